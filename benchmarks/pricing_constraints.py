"""How the pricing run's time grows with the monitored constraints."""

import random
import time
from collections.abc import Iterator
from functools import partial

from msgspec.structs import replace

from benchmarks.bench import Bench, check
from benchmarks.pricing_run import RULES, TARGET, make_case
from benchmarks.table import Row, Target, duration, figure
from offerstream.events import Constraint
from offerstream.market.pricing.run import price_interval

_LINEAR = Target("at most", 10, "times")
_BUSES_PER_CONSTRAINT = 100
_TURNS_PER_RUN = 3


def measure(bench: Bench) -> Iterator[Row]:
    """Ten constraints are overloaded. The others could be, but have 30 to 300 MW of room."""
    supplies, buses, conditions = make_case(bench.resources, sloped=False)
    rng = random.Random(2)
    idle = [
        Constraint(
            f"M{number}",
            flow_mw=1000,
            limit_mw=1000 + rng.uniform(30, 300),
            dfax={
                bus: rng.uniform(-0.1, 0.1)
                for bus in rng.sample(buses, min(_BUSES_PER_CONSTRAINT, len(buses)))
            },
        )
        for number in range(10_000 - len(conditions.constraints))
    ]
    constraints = (*conditions.constraints, *idle)
    few_s, many_s = _least_times_s(
        bench,
        (supplies, buses, replace(conditions, constraints=constraints[:1_000])),
        (supplies, buses, replace(conditions, constraints=constraints)),
    )
    yield Row(
        "The pricing run with 10,000 monitored constraints",
        duration(many_s),
        f"With 1,000: {duration(few_s)}",
        f"{figure(many_s / few_s)} times as long",
        *_LINEAR.judge(many_s / few_s, trial=bench.trial),
    )


def _least_times_s(bench: Bench, *cases: tuple) -> list[float]:
    """Each case's least CPU time. They take turns, so that noise falls on all of them."""
    runs = [partial(price_interval, TARGET, *case, RULES) for case in cases]
    least_s = [float("inf")] * len(runs)
    for _ in range(_TURNS_PER_RUN * bench.runs):
        for place, run in enumerate(runs):
            began_s = time.process_time()
            fallback = run().interval.fallback
            least_s[place] = min(least_s[place], time.process_time() - began_s)
            check(fallback is None, f"the run fell back: {fallback}")
    return least_s
