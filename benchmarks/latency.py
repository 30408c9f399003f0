"""From the event that closes an interval to its record at a subscriber, beside a bare echo."""

import asyncio
import gc
import math
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import aclosing
from statistics import median
from typing import NamedTuple

import msgspec
import psutil

from benchmarks.bench import Bench, check, say
from benchmarks.live_day import LiveDay, live_day
from benchmarks.table import Row, Target, duration, figure
from offerstream.events import Interval
from offerstream.streams import Settings
from offerstream.streams.broker.cluster import connect
from offerstream.streams.broker.reader import Reader, reading
from offerstream.streams.broker.writer import Writer, writing
from offerstream.streams.subscriber import follow_values
from offerstream.streams.topics import Write, journal_topic
from tests.streams.service import Service, replayed

_TARGET = Target("under", 250, "ms")
# A worker is at rest once it has used under `_REST_CPU_S` in `_REST_S`: one tick, and not two.
_REST_S, _REST_CPU_S = 0.05, 0.015
_PATIENCE_S = 60
_SLOWEST_SHOWN = 8


class _Interval(NamedTuple):
    before: list[bytes]
    closing: bytes
    record: bytes


def measure(bench: Bench) -> Iterator[Row]:
    with bench.service() as service:
        day = bench.once(live_day)
        service.wait_until_shared([worker := service.start_worker()])
        intervals = _open_day(service, day)
        gc.freeze()  # Or a collection of the day that this process holds would pass for a delay.
        process = psutil.Process(worker.process.pid)
        ours_s, echo_s = asyncio.run(_play(service.settings, intervals, process))
    slowest = sorted(enumerate(ours_s, 1), key=lambda each: -each[1])[:_SLOWEST_SHOWN]
    say(f"  slowest intervals: {', '.join(f'{n} ({duration(s)})' for n, s in slowest)}")
    p99_s = _p99(ours_s)
    yield Row(
        f"Closing event to subscriber, {bench.resources:,} resources, 99th percentile",
        _spread(ours_s),
        f"the broker's round trip: {_spread(echo_s)}",
        f"{duration(p99_s)}, {figure(p99_s / _p99(echo_s))} times as long",
        *_TARGET.judge(p99_s * 1000, trial=bench.trial),
    )


def _p99(seconds: list[float]) -> float:
    return sorted(seconds)[math.ceil(0.99 * len(seconds)) - 1]


def _spread(seconds: list[float]) -> str:
    middle, worst = duration(median(seconds)), duration(max(seconds))
    return f"{duration(_p99(seconds))} (median {middle}, worst {worst})"


def _open_day(service: Service, day: LiveDay) -> list[_Interval]:
    """Has the worker decide the offers that come before the day. Gives what is left to send."""
    first, *rest = _intervals(day)
    service.produce(first.before)
    service.table("decisions", at_least=len(replayed(day.events[: len(first.before)])["decisions"]))
    return [first._replace(before=[]), *rest]


def _intervals(day: LiveDay) -> Iterator[_Interval]:
    start = 0
    for record in day.tables["intervals"]:
        target, closing = msgspec.json.decode(record, type=Interval).target, start
        while day.events[closing].receipt < target:
            closing += 1
        yield _Interval(day.lines[start:closing], day.lines[closing], record)
        start = closing + 1


async def _play(
    settings: Settings, intervals: list[_Interval], worker: psutil.Process
) -> tuple[list[float], list[float]]:
    journal, echo = journal_topic(settings.prefix), journal_topic(f"{settings.prefix}.echo")
    async with connect(settings) as cluster:
        await cluster.ensure([echo])
    ours_s, echo_s = [], []
    async with (
        writing(settings) as writer,
        reading(settings, echo.name) as reader,
        aclosing(_values(reader)) as echoes,
        aclosing(follow_values("intervals", settings)) as records,
    ):
        # The subscriber connects when it is first awaited, so each is awaited ahead of time.
        for before, closing, record in intervals:
            echoed, published = (asyncio.ensure_future(anext(each)) for each in (echoes, records))
            await writer.append(Write(journal.name, 0, [(None, line, None) for line in before]))
            await _at_rest(worker)
            check(not published.done(), "an interval was published before its closing event")
            echo_s.append(await _delay_s(writer, echo.name, closing, echoed))
            ours_s.append(await _delay_s(writer, journal.name, closing, published))
            check(published.result() == [record], "an interval differs from the replay's")
    return ours_s, echo_s


async def _values(reader: Reader) -> AsyncIterator[list[bytes]]:
    while True:
        if batch := await reader.poll():
            yield [message.value for message in batch]


async def _delay_s(writer: Writer, topic: str, value: bytes, answer: asyncio.Future) -> float:
    began = time.perf_counter()
    sending = asyncio.create_task(writer.append(Write(topic, 0, [(None, value, None)])))
    await asyncio.wait_for(answer, _PATIENCE_S)
    seconds = time.perf_counter() - began
    await sending
    return seconds


async def _at_rest(worker: psutil.Process) -> None:
    """Stands in for the minute that passes, in a real day, between one solution and the next."""
    async with asyncio.timeout(_PATIENCE_S):
        used_s, before_s = sum(worker.cpu_times()[:2]), -math.inf
        while used_s - before_s > _REST_CPU_S:
            await asyncio.sleep(_REST_S)
            used_s, before_s = sum(worker.cpu_times()[:2]), used_s
