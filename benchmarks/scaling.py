"""How a replay's time and memory grow with the fleet and with the days."""

import shutil
from collections.abc import Iterator

from benchmarks.bench import DAYS, Bench
from benchmarks.replays import Cost, replay, results_folder, typical_replay
from benchmarks.table import Row, Target, duration, figure

_FLEET_FACTOR = 10
_DAY_MEMORY = Target("under", 400, "MB")
_FLEET_TIME = Target("at most", 11, "times")
_MONTH_TIME = Target("at most", 33, "times")
_MONTH_MEMORY = Target("at most", 1.3, "times")


def plain_day(bench: Bench) -> Iterator[Row]:
    plain = bench.once(_plain)
    yield Row(
        f"Replay a day of {bench.resources:,} resources",
        str(plain),
        "",
        f"{figure(plain.peak_mb)} MB",
        *_DAY_MEMORY.judge(plain.peak_mb, trial=bench.trial),
    )


def larger_fleet(bench: Bench) -> Iterator[Row]:
    resources = _FLEET_FACTOR * bench.resources
    log, plain = bench.simulated_log(resources), bench.once(_plain)
    cost = replay(bench, log)
    ratio = cost.seconds / plain.seconds
    yield Row(
        f"Replay a day of {resources:,} resources",
        str(cost),
        f"{bench.resources:,} resources: {plain}",
        f"{figure(ratio)} times as long",
        *_FLEET_TIME.judge(ratio, trial=bench.trial),
    )


def more_days(bench: Bench) -> Iterator[Row]:
    log, plain = bench.simulated_log(bench.resources, bench.days), bench.once(_plain)
    cost = replay(bench, log, bench.days)
    shutil.rmtree(results_folder(bench))  # Or its way to the disk would slow the next benchmark.
    work = f"Replay {bench.days} days of {bench.resources:,} resources"
    trial = bench.trial or bench.days != DAYS
    time_ratio, memory_ratio = cost.seconds / plain.seconds, cost.peak_mb / plain.peak_mb
    yield Row(
        f"{work}: time",
        duration(cost.seconds),
        f"one day: {duration(plain.seconds)}",
        f"{figure(time_ratio)} times as long",
        *_MONTH_TIME.judge(time_ratio, trial=trial),
    )
    yield Row(
        f"{work}: memory",
        f"{figure(cost.peak_mb)} MB",
        f"one day: {figure(plain.peak_mb)} MB",
        f"{figure(memory_ratio)} times as much",
        *_MONTH_MEMORY.judge(memory_ratio, trial=trial),
    )


def _plain(bench: Bench) -> Cost:
    return typical_replay(bench, bench.simulated_log(bench.resources))
