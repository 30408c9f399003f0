"""Follows a table, each record once."""

import logging
import math
from collections.abc import AsyncGenerator
from typing import TypeVar

import msgspec

from offerstream.events import DeadLetter, InputError, Record
from offerstream.events.results import TABLES
from offerstream.streams.cluster import connect
from offerstream.streams.reader import Fetched, Reader, reading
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
    # Not through `follow_values`: when a program ends, asyncio closes nested generators all at
    # once, and they trip over each other.
    async with await _reader(_TABLE_OF[record], settings, wait) as reader:
        end, repeats = await _place(reader, last, wait), Repeats()
        while reader.position < end:
            for value in await _next_values(reader, end, repeats):
                yield decode(value)


async def follow_values(
    table: str, settings: Settings, *, last: int | None = None, wait: bool = True
) -> AsyncGenerator[list[bytes], None]:
    """As `follow`, but the bytes as they were published, in batches."""
    async with await _reader(table, settings, wait) as reader:
        end, repeats = await _place(reader, last, wait), Repeats()
        while reader.position < end:
            if values := await _next_values(reader, end, repeats):
                yield values


async def _reader(table: str, settings: Settings, wait: bool) -> Reader:
    topic = result_topic(settings.prefix, table).name
    async with connect(settings) as cluster:
        if wait:
            await cluster.wait_for(topic)
        elif topic not in await cluster.partition_counts():
            raise InputError(f"there is no topic {topic}: no worker has run with this prefix")
    return reading(settings, topic)


async def _place(reader: Reader, last: int | None, wait: bool) -> float:
    """Moves to where following begins, and gives the offset at which it ends."""
    if last is not None:
        reader.seek(max(reader.start, await reader.end() - max(last, 0)))
    return math.inf if wait else await reader.end()


async def _next_values(reader: Reader, end: float, repeats: Repeats) -> list[bytes]:
    batch = await reader.poll()
    return [each.value or b"" for each in batch if each.offset < end and _is_new(each, repeats)]


def _is_new(message: Fetched, repeats: Repeats) -> bool:
    for name, value in message.headers:
        if name == SEQUENCE_HEADER and value and value.rpartition(b":")[2].isdigit():
            return repeats.is_new(value)
    _log.warning("left out offset %d of %s: no worker wrote it", message.offset, message.topic)
    return False
