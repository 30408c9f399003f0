"""Follows a table, each record once."""

import logging
import math
from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import TypeVar

import msgspec

from offerstream.events import DeadLetter, InputError, Record
from offerstream.events.results import TABLES
from offerstream.streams.cluster import connect
from offerstream.streams.reader import Fetched, reading
from offerstream.streams.repeats import Repeats
from offerstream.streams.settings import Settings
from offerstream.streams.topics import DEAD_LETTERS, SEQUENCE_HEADER, result_topic

_Row = TypeVar("_Row", bound=Record | DeadLetter)
_TABLE_OF: dict[type, str] = {table.record: name for name, table in TABLES.items()}
_TABLE_OF[DeadLetter] = DEAD_LETTERS

_log = logging.getLogger(__name__)


async def follow(
    record: type[_Row], settings: Settings, *, last: int | None = None, wait: bool = True
) -> AsyncGenerator[_Row, None]:
    """The records of one table, such as `Interval`, as they are published and without repeats.

    It starts at the beginning, or `last` messages before the end. Without `wait` it stops at the
    present end. Raises `ConnectionError` if the broker cannot be reached at first; later outages
    are waited out.
    """
    if record not in _TABLE_OF:
        raise InputError(f"{record!r} is not the record type of any table")
    decode = msgspec.json.Decoder(record).decode
    batches = follow_values(_TABLE_OF[record], settings, last=last, wait=wait)
    async with aclosing(batches):
        async for values in batches:
            for value in values:
                yield decode(value)


async def follow_values(
    table: str, settings: Settings, *, last: int | None = None, wait: bool = True
) -> AsyncGenerator[list[bytes], None]:
    """As `follow`, but the bytes as they were published, in batches."""
    topic = result_topic(settings.prefix, table).name
    async with connect(settings) as cluster:
        if wait:
            await cluster.wait_for(topic)
        elif topic not in await cluster.partition_counts():
            raise InputError(f"there is no topic {topic}: no worker has run with this prefix")
    repeats = Repeats()
    async with reading(settings, topic) as reader:
        if last is not None:
            reader.seek(max(reader.start, await reader.end() - max(last, 0)))
        end = math.inf if wait else await reader.end()
        while reader.position < end:
            batch = await reader.poll()
            values = [m.value or b"" for m in batch if m.offset < end and _is_new(m, repeats)]
            if values:
                yield values


def _is_new(message: Fetched, repeats: Repeats) -> bool:
    for name, value in message.headers:
        if name == SEQUENCE_HEADER and value and value.rpartition(b":")[2].isdigit():
            return repeats.is_new(value)
    _log.warning("left out offset %d of %s: no worker wrote it", message.offset, message.topic)
    return False
