"""A whole replay of a pglib-uc day, for each interval, beside nempy pricing one interval."""

import json
from collections.abc import Iterator
from itertools import pairwise
from statistics import median
from typing import Any, NamedTuple

from benchmarks.bench import PGLIB_CASE, Bench, check, say
from benchmarks.replays import INTERVALS_PER_DAY, Cost, replay, results, typical
from benchmarks.table import Row, Target, duration, figure

_ALL, _INTERVALS = "default tables", "`--tables intervals`"
_TARGETS = {_ALL: Target("at least", 40, "times"), _INTERVALS: Target("at least", 80, "times")}
_HOURS = range(0, 24, 3)
_HALF_CENT = 0.005


class Band(NamedTuple):
    mw: float
    price: float


class Market(NamedTuple):
    bands: dict[str, list[Band]]
    demand_mw: float


def measure(bench: Bench) -> Iterator[Row]:
    case, log = json.loads(bench.data_file(PGLIB_CASE).read_bytes()), bench.pglib_log()
    markets = [_market(case, hour) for hour in _HOURS]
    costs: dict[str, list[Cost]] = {tables: [] for tables in _TARGETS}
    nempy_s = []
    for _ in range(bench.runs):
        costs[_ALL].append(replay(bench, log))
        costs[_INTERVALS].append(replay(bench, log, 1, "--tables=intervals"))
        answer = bench.peer("nempy_interval.py", markets)
        nempy_s += answer["seconds"]
        for market, price in zip(markets, answer["prices"], strict=True):
            due = _merit_order_price(market)
            check(abs(price - due) < _HALF_CENT, f"nempy gave {price}, and the stack {due}")
    ours = [each["energy_price"] for each in results(bench, "intervals")]
    say(f"  median $/MWh: nempy {median(answer['prices']):.2f}, offerstream {median(ours):.2f}")
    for tables, target in _TARGETS.items():
        cost = typical(costs[tables])
        ratio = median(nempy_s) / (interval_s := cost.seconds / INTERVALS_PER_DAY)
        yield Row(
            f"Replay a pglib-uc day of {len(case['thermal_generators'])} units and wind, {tables}",
            f"{duration(interval_s)} an interval (the day: {cost})",
            f"nempy {answer['version']}: {duration(median(nempy_s))} an interval",
            f"{figure(ratio)} times as fast",
            *target.judge(ratio),
        )


def _market(case: dict[str, Any], hour: int) -> Market:
    thermal, renewable = case["thermal_generators"], case["renewable_generators"]
    bands = {name: _bands(unit["piecewise_production"]) for name, unit in thermal.items()}
    for name, unit in renewable.items():
        bands[name] = [Band(unit["power_output_maximum"][hour], 0.0)]
    return Market(bands, case["demand"][hour])


def _bands(points: list[dict[str, float]]) -> list[Band]:
    """Total costs as price bands. The first band reaches down to 0 MW: nothing is committed."""
    first, bands = points[0], []
    for low, high in pairwise(points):
        price = (high["cost"] - low["cost"]) / (high["mw"] - low["mw"])
        if bands:  # nempy refuses a price that falls, if only by a rounding error.
            bands.append(Band(high["mw"] - low["mw"], max(price, bands[-1].price)))
        else:
            bands.append(Band(high["mw"], price))
    return bands or [Band(first["mw"], first["cost"] / first["mw"])]


def _merit_order_price(market: Market) -> float:
    stack = [band for bands in market.bands.values() for band in bands]
    unmet_mw = market.demand_mw
    for band in sorted(stack, key=lambda band: band.price):
        if (unmet_mw := unmet_mw - band.mw) <= 0:
            return band.price
    raise ValueError("the case's units cannot meet its demand")
