"""Publish events to the live service and follow its tables.

The names in `__all__` are public; the submodules are not.
"""

from offerstream.market.resource_view import ResourceView
from offerstream.streams.broker.rights import MissingRightError
from offerstream.streams.clients.following.cursor import Cursor
from offerstream.streams.publisher import Publisher
from offerstream.streams.settings import Settings
from offerstream.streams.subscriber import follow

__all__ = ["Cursor", "MissingRightError", "Publisher", "ResourceView", "Settings", "follow"]
