"""How a replay's time and memory grow with the fleet and the days, and fall with the cores."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import DAYS, Bench
from benchmarks.replays import Cost, replay, typical, typical_replay
from benchmarks.table import Row, Target, duration, figure

_FLEET_FACTOR = 10
_DAY_MEMORY = Target("under", 400, "MB")
_FLEET_TIME = Target("at most", 11, "times")
_MONTH_TIME = Target("at most", 33, "times")
_MONTH_MEMORY = Target("at most", 1.3, "times")


def plain_day(bench: Bench) -> Iterator[Row]:
    plain = typical_replay(bench, bench.simulated_log(bench.resources))
    yield Row(
        f"Replay a day of {bench.resources:,} resources",
        str(plain),
        "",
        f"{figure(plain.peak_mb)} MB",
        *_DAY_MEMORY.judge(plain.peak_mb, trial=bench.trial),
    )


def larger_fleet(bench: Bench) -> Iterator[Row]:
    resources = _FLEET_FACTOR * bench.resources
    cost, plain = _between_plain_days(bench, bench.simulated_log(resources), 1, bench.runs)
    ratio = cost.seconds / plain.seconds
    yield Row(
        f"Replay a day of {resources:,} resources",
        str(cost),
        f"{bench.resources:,} resources: {plain}",
        f"{figure(ratio)} times as long",
        *_FLEET_TIME.judge(ratio, trial=bench.trial),
    )


def more_days(bench: Bench) -> Iterator[Row]:
    log = bench.simulated_log(bench.resources, bench.days)
    cost, plain = _between_plain_days(bench, log, bench.days, 1)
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


def other_formats(bench: Bench) -> Iterator[Row]:
    day, month = (bench.simulated_log(bench.resources, days) for days in (1, bench.days))
    for form in ("csv", "parquet"):
        one = typical([replay(bench, day, 1, form=form) for _ in range(bench.runs)])
        cost = replay(bench, month, bench.days, form=form)
        ratio = cost.peak_mb / one.peak_mb
        yield Row(
            f"Replay {bench.days} days of {bench.resources:,} resources as `{form}`: memory",
            f"{figure(cost.peak_mb)} MB",
            f"one day: {figure(one.peak_mb)} MB",
            f"{figure(ratio)} times as much",
            *_MONTH_MEMORY.judge(ratio, trial=bench.trial or bench.days != DAYS),
        )


def more_cores(bench: Bench) -> Iterator[Row]:
    for kind in ("normal", "congested"):
        log = bench.simulated_log(bench.resources, scenario=kind)
        turns = [(replay(bench, log), replay(bench, log, 1, "--jobs=1")) for _ in range(bench.runs)]
        several, one = map(typical, zip(*turns, strict=True))
        yield Row(
            f"Replay a {kind} day of {bench.resources:,} resources, on every core",
            str(several),
            f"`--jobs 1`: {one}",
            f"{figure(one.seconds / several.seconds)} times as fast",
        )


def _between_plain_days(bench: Bench, log: Path, days: int, turns: int) -> tuple[Cost, Cost]:
    """A long replay's cost, and the plain day's just before and after: a machine's speed drifts."""
    plain_log = bench.simulated_log(bench.resources)

    def plain_days() -> list[Cost]:
        return [replay(bench, plain_log) for _ in range(2 * bench.runs)]

    costs, plain = [], plain_days()
    for _ in range(turns):
        costs.append(replay(bench, log, days))
        plain += plain_days()
    return typical(costs), typical(plain)
