"""Follows a table, each record once."""

from collections.abc import AsyncGenerator
from typing import TypeVar

import msgspec

from offerstream.events import DeadLetter, InputError, Record
from offerstream.events.results import TABLES
from offerstream.market.resource_view import ResourceView
from offerstream.streams.clients.following.cursor import Cursor
from offerstream.streams.clients.following.selection import select
from offerstream.streams.clients.following.subscription import Subscription
from offerstream.streams.settings import Settings
from offerstream.streams.topics import DEAD_LETTERS, RESOURCE_STATES

_Row = TypeVar("_Row", bound=Record | DeadLetter | ResourceView)
_TABLE_OF: dict[type, str] = {table.record: name for name, table in TABLES.items()}
_TABLE_OF |= {DeadLetter: DEAD_LETTERS, ResourceView: RESOURCE_STATES}


async def follow(
    record: type[_Row],
    settings: Settings,
    *,
    last: int | None = None,
    wait: bool = True,
    sender: str | None = None,
    cursor: Cursor | None = None,
) -> AsyncGenerator[_Row, None]:
    """The records of one table, such as `Interval`, as they are published and without repeats.

    It starts at the beginning, or `last` messages before the end, or where `cursor` stopped.
    Without `wait` it stops at the present end. With `sender` it reads that sender's own topic.

    Raises `ConnectionError` if the broker cannot be reached at first. It waits out later outages.
    """
    if record not in _TABLE_OF:
        raise InputError(f"{record!r} is not the record type of any table")
    decode = msgspec.json.Decoder(record).decode
    selection = select(settings.prefix, _TABLE_OF[record], sender)
    # This does not call `follow_values`. When a program ends, asyncio closes nested generators
    # all at once, and they fail.
    async with Subscription(settings, selection, cursor or Cursor(), last=last, wait=wait) as table:
        while (batch := await table.next_batch()) is not None:
            for message in batch:
                yield decode(message.value)


async def follow_values(
    name: str, settings: Settings, *, last: int | None = None, wait: bool = True
) -> AsyncGenerator[list[bytes], None]:
    """As `follow`, but the bytes as they were published, in batches."""
    selection = select(settings.prefix, name)
    async with Subscription(settings, selection, Cursor(), last=last, wait=wait) as table:
        while (batch := await table.next_batch()) is not None:
            if values := [message.value for message in batch]:
                yield values
