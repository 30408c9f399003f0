"""Quix Streams on the day's readings, and the proof that it stored them."""

import asyncio
import json
from collections.abc import Iterable
from typing import NamedTuple

import msgspec

from benchmarks.bench import Bench, check
from benchmarks.live_day import LiveDay
from offerstream.events import encode_event
from offerstream.streams import Settings
from offerstream.streams.broker.cluster import connect
from offerstream.streams.broker.reader import reading
from offerstream.streams.broker.writer import writing
from offerstream.streams.topics import Message, TopicSpec, Write


class QuixRun(NamedTuple):
    version: str
    seconds: float


def by_reading(bench: Bench, day: LiveDay) -> QuixRun:
    """Each reading is a message, keyed by its resource."""
    batches = (
        [(name.encode(), msgspec.json.encode({"mw": {name: mw}}), None) for name, mw in readings]
        for readings in (solution.mw.items() for solution in day.solutions)
    )
    return _run(bench, day, batches)


def by_solution(bench: Bench, day: LiveDay) -> QuixRun:
    """Each solution is a message, with the same bytes as in the journal."""
    return _run(bench, day, ([(b"fleet", encode_event(each), None)] for each in day.solutions))


def _run(bench: Bench, day: LiveDay, batches: Iterable[list[Message]]) -> QuixRun:
    settings = bench.service().settings
    topic = f"{settings.prefix}.readings"
    asyncio.run(_fill(settings, topic, batches))
    task = {"broker": settings.broker, "topic": topic, "readings": day.readings}
    run = QuixRun(**bench.peer("quix_state.py", task))
    last_mw = {name: mw for solution in day.solutions for name, mw in solution.mw.items()}
    stored = asyncio.run(_stored(settings, f"changelog__{topic}--{topic}--default"))
    check(stored == last_mw, "Quix Streams' changelog does not end with the last readings")
    return run


async def _fill(settings: Settings, topic: str, batches: Iterable[list[Message]]) -> None:
    async with connect(settings) as cluster:
        await cluster.ensure([TopicSpec(topic, 1, {})])
    async with writing(settings) as writer:
        for messages in batches:
            await writer.append(Write(topic, 0, messages))


async def _stored(settings: Settings, changelog: str) -> dict[str, float]:
    """A changelog's key is the message's key, `|`, and the state's key as JSON."""
    async with reading(settings, changelog) as reader:
        return {
            json.loads(message.key.partition(b"|")[2]): json.loads(message.value)
            async for batch in reader.until(await reader.end())
            for message in batch
        }
