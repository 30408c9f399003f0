"""Publish events to the live service and follow its tables.

The names in `__all__` are public; the submodules are not.
"""

from offerstream.streams.publisher import Publisher
from offerstream.streams.settings import Settings
from offerstream.streams.subscriber import follow

__all__ = ["Publisher", "Settings", "follow"]
