"""Commitment, telemetry and dispatch for a source that has only offers and load.

`reconstruct(days, summary)` yields the whole log, in time order.
"""

from offerstream.replay.reconstruction.inputs import Day, Unit
from offerstream.replay.reconstruction.log import reconstruct
from offerstream.replay.reconstruction.summary import Summary

__all__ = ["Day", "Summary", "Unit", "reconstruct"]
