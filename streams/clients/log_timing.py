"""Compares events' times with a market's clock, to keep a recorded day off the wall clock."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from typing import TypeVar

import msgspec

from offerstream.events import Event, ScedSolved, StateEstimated
from offerstream.events.fields import OPERATOR, Time
from offerstream.streams.broker.cluster import Cluster
from offerstream.streams.broker.reader import Fetched, reading
from offerstream.streams.broker.rights import MissingRightError
from offerstream.streams.clients.destination import input_topic
from offerstream.streams.stages.provenance import provenance_header
from offerstream.streams.topics import journal_topic, result_topic

# A live feed's cases and readings arrive within minutes of their own times.
LIVE_WITHIN = timedelta(hours=1)
BEHIND = timedelta(days=1)
_Row = TypeVar("_Row")
_LAST_MESSAGES = 20
_STEP_MESSAGES = 2_000
_MAX_SEARCH_BYTES = 2**29


class _Heading(msgspec.Struct, frozen=True):
    id: str
    at: Time
    received: Time | None = None
    sender: str | None = None


class _Priced(msgspec.Struct, frozen=True):
    """An interval, or a SCED case."""

    target: Time


def first_not_live(events: Iterable[Event], now: datetime, speed: float | None) -> Event | None:
    """The first case or reading that would arrive over an hour from its own time."""
    paced_from = None
    for event in events:
        if not isinstance(event, ScedSolved | StateEstimated):
            continue
        if isinstance(event, ScedSolved):
            paced_from = paced_from or event.receipt
        sent_in_s = (
            (event.receipt - paced_from).total_seconds() / speed if speed and paced_from else 0
        )
        if abs((event.receipt - now).total_seconds() - sent_in_s) > LIVE_WITHIN.total_seconds():
            return event
    return None


async def topic_with_recording(cluster: Cluster) -> str | None:
    """The input topic, if any, whose latest cases all came over an hour from their target times."""
    for sender in (None, OPERATOR):
        topic = input_topic(cluster.settings.prefix, sender).name
        gaps_s = [
            abs(case.target.timestamp() - message.timestamp / 1000)
            for message in await _last_messages(cluster, topic)
            if not provenance_header(message.headers)  # A seeded event keeps its own receipt.
            for case in _decoded([message], _Priced)
        ]
        if gaps_s and min(gaps_s) > LIVE_WITHIN.total_seconds():
            return topic
    return None


async def event_clock(cluster: Cluster) -> datetime | None:
    """About where the market clock of an event-clock market is, from the ends of two topics."""
    prefix = cluster.settings.prefix
    headings = await _last_decoded(cluster, journal_topic(prefix).name, _Heading)
    receipts = sorted(e.received or e.at for e in headings if e.sender in (None, OPERATOR))
    if len(receipts) > 1 and receipts[-1] - receipts[-2] > BEHIND:
        receipts.pop()  # One far date does not move the clock.
    # The journal may end with an old log that was sent again.
    priced = await _last_decoded(cluster, result_topic(prefix, "intervals").name, _Priced)
    return max([*receipts, *(each.target for each in priced)], default=None)


async def count_new(cluster: Cluster, sender: str | None, events: Iterable[Event]) -> int:
    """How many of the events have an id that the topic's latest 512 MiB do not hold."""
    unseen = {(sender or event.sender, event.id) for event in events}
    topic = input_topic(cluster.settings.prefix, sender).name
    if not unseen or not await _can_read(cluster, topic):
        return len(unseen)
    async with reading(cluster.settings, topic) as reader:
        end, searched = await reader.end(), 0
        while unseen and end > reader.start and searched < _MAX_SEARCH_BYTES:
            reader.seek(start := max(reader.start, end - _STEP_MESSAGES))
            async for batch in reader.until(end):
                unseen -= {(sender or each.sender, each.id) for each in _decoded(batch, _Heading)}
                searched += sum(len(each.value or b"") for each in batch)
            end = start
    return len(unseen)


async def _last_decoded(cluster: Cluster, topic: str, kind: type[_Row]) -> list[_Row]:
    return _decoded(await _last_messages(cluster, topic), kind)


async def _last_messages(cluster: Cluster, topic: str) -> list[Fetched]:
    if not await _can_read(cluster, topic):
        return []
    async with reading(cluster.settings, topic) as reader:
        reader.seek(max(reader.start, (end := await reader.end()) - _LAST_MESSAGES))
        return [message async for batch in reader.until(end) for message in batch]


async def _can_read(cluster: Cluster, topic: str) -> bool:
    try:
        return bool(await cluster.partitions(topic))
    except MissingRightError:
        return False


def _decoded(batch: list[Fetched], kind: type[_Row]) -> list[_Row]:
    rows = []
    for message in batch:
        with suppress(ValueError, RecursionError):  # The workers make a dead letter of it.
            rows.append(msgspec.json.decode(message.value or b"", type=kind))
    return rows
