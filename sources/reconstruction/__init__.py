"""Commitment, telemetry and dispatch for a source that has only offers and load.

`reconstruct(days, summary)` yields the whole log, in time order.
"""

from offerstream.sources.reconstruction.inputs import Day, Note, Unit
from offerstream.sources.reconstruction.log import reconstruct
from offerstream.sources.reconstruction.summary import Summary

__all__ = ["Day", "Note", "Summary", "Unit", "reconstruct"]
