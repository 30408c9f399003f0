"""Feeds a recorded log to the journal or a sender's topic, at once or at a pace."""

import asyncio
import uuid
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from offerstream.events import ClockTicked, Event, ScedSolved, encode_event
from offerstream.streams.broker.cluster import connect
from offerstream.streams.broker.writer import BATCH_BYTES, writing
from offerstream.streams.clients.destination import open_destination
from offerstream.streams.settings import Settings
from offerstream.streams.stages.intake import MAX_LEAP
from offerstream.streams.topics import Message, Write


def with_confirming_tick(events: Iterable[Event], longest_silence: timedelta) -> Iterator[Event]:
    """The events, followed by a tick if a worker would hold the last one as a leap of the clock.

    The tick has the same receipt, so it changes no record. A leap beyond `longest_silence` is
    probably a wrong date, and stays held.
    """
    before = last = None
    for event in events:
        if last is None or event.id != last.id:
            before = last
        yield (last := event)
    if before and last and MAX_LEAP < last.receipt - before.receipt <= longest_silence:
        yield ClockTicked(id=f"tick-{uuid.uuid4()}", at=last.receipt)


async def feed(
    settings: Settings,
    events: Iterable[Event],
    speed: float | None = None,
    sender: str | None = None,
) -> None:
    """With `speed`, events from the first SCED case on come that many times as fast as recorded."""
    async with connect(settings) as cluster:
        topic = (await open_destination(cluster, sender)).topic
    now = asyncio.get_running_loop().time
    origin: tuple[datetime, float] | None = None
    batch: list[Message] = []
    size = 0
    async with writing(settings) as writer:
        for event in events:
            if speed and not origin and isinstance(event, ScedSolved):
                origin = event.receipt, now()
            due = 0.0
            if speed and origin:
                due = origin[1] + (event.receipt - origin[0]).total_seconds() / speed
            if size >= BATCH_BYTES or due > now():
                await writer.append(Write(topic, 0, batch))
                batch, size = [], 0
                await asyncio.sleep(due - now())
            batch.append((None, value := encode_event(event), None))
            size += len(value)
        await writer.append(Write(topic, 0, batch))
