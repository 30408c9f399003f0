"""A second `explain` in a month's log, beside one at the end of a one-day log."""

import json
import shutil
import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.bench import DAYS, Bench, check, output_of
from benchmarks.replays import with_bytecode
from benchmarks.table import Row, Target, duration, figure
from tests.streams.service import OFFERSTREAM

_TARGET = Target("at most", 1.5, "times")
_FIRST_DAY = date(2026, 7, 15)


class _Explained(NamedTuple):
    seconds: float
    printed: str


def second_explain(bench: Bench) -> Iterator[Row]:
    day, month = (bench.simulated_log(bench.resources, days) for days in (1, bench.days))
    cache = bench.scratch / "cache"
    shutil.rmtree(cache, ignore_errors=True)
    first = _explain(bench, month, bench.days, cache)
    # The end of a day is the furthest from a snapshot.
    ends = sorted({1, (bench.days + 1) // 2, bench.days})
    yardstick, seconds = [], {end: [] for end in ends}
    for _ in range(bench.runs):
        yardstick.append(_explain(bench, day, 1, "off").seconds)
        for end in ends:
            again = _explain(bench, month, end, cache)
            seconds[end].append(again.seconds)
        check(again.printed == first.printed, "the snapshot gave another explanation")
    slowest_s, day_s = max(map(median, seconds.values())), median(yardstick)
    cache_mb = sum(each.stat().st_size for each in cache.glob("*/*")) / 1e6
    yield Row(
        f"A second `explain` in {bench.days} days of {bench.resources:,} resources",
        f"{duration(slowest_s)} (first: {duration(first.seconds)}; cache {figure(cache_mb)} MB)",
        f"the end of a one-day log, with no cache: {duration(day_s)}",
        f"{figure(slowest_s / day_s)} times as long",
        *_TARGET.judge(slowest_s / day_s, trial=bench.trial or bench.days != DAYS),
    )


def _explain(bench: Bench, log: Path, days: int, cache: Path | str) -> _Explained:
    """Times the whole process, for the last interval of the log's first `days` days."""
    target = f"--target={_FIRST_DAY + timedelta(days=days)} 00:00"
    environment = bench.once(with_bytecode) | {"OFFERSTREAM_CACHE": str(cache)}
    began = time.perf_counter()
    printed = output_of(*OFFERSTREAM, "explain", log, target, "--json", env=environment)
    seconds = time.perf_counter() - began
    check(json.loads(printed)["interval"]["energy_price"] is not None, "the target has no price")
    return _Explained(seconds, printed)
