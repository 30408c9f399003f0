"""Dispatches the committed units every five minutes, within their limits and ramp rates."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from math import ceil
from typing import NamedTuple, TypeAlias

import numpy as np

from offerstream.events.offer import soak_at
from offerstream.market.calendar import INTERVALS_PER_HOUR
from offerstream.sources.reconstruction.fleet import PlannedDay
from offerstream.sources.reconstruction.runs import temperature_of
from offerstream.sources.reconstruction.stack import (
    Flags,
    Floats,
    Segments,
    Stack,
    cheapest_fill,
    has_ramp_rates,
)
from offerstream.sources.reconstruction.summary import Departures, Summary

# From the segments in reach, each unit's lowest MW, the load and the hour, to each segment's MW.
Solver: TypeAlias = Callable[[Segments, Floats, float, int], Floats]

# Less than this is rounding, and not worth a warning.
_NOTICEABLE_MW = 0.01


class Setpoint(NamedTuple):
    """One interval's dispatch. The arrays are by unit."""

    target: datetime
    online: Flags
    previous_mw: Floats
    mw: Floats
    # For the units that are held down ahead of a stop, or of a fall in their maximum.
    range_mw: dict[str, tuple[float, float]]


def least_cost(segments: Segments, low_mw: Floats, load_mw: float, _hour: int) -> Floats:
    return cheapest_fill(segments, load_mw - low_mw.sum())[0]


class Dispatcher:
    """Takes the days in order, and remembers each unit's output across midnight."""

    def __init__(self, summary: Summary) -> None:
        self._summary = summary
        self._last_mw: dict[str, float] = {}
        # Those of the day last dispatched.
        self.departures = Departures()

    def setpoints(
        self, planned: PlannedDay, stacks: Sequence[Stack], solve: Solver = least_cost
    ) -> Iterator[Setpoint]:
        """Every interval of the day, on `stacks`: the offers in use in each hour."""
        self.departures = Departures()
        online, soaks = planned.online, _soak_mw(planned)
        last_mw = np.array([self._last_mw.get(name, np.nan) for name in planned.names])
        last_mw[~planned.plan.online_before & bool(self._last_mw)] = 0.0
        stops, falls = _stops(planned, stacks), _falls_mw(stacks)
        stop = np.full(len(last_mw), np.inf)
        for interval, load_mw in enumerate(planned.load_mw.ravel().tolist()):
            hour, elapsed = divmod(interval, INTERVALS_PER_HOUR)
            stack, target = stacks[hour], planned.at(interval + 1)
            floor, ceiling = stack.low_mw * online[interval], stack.high_mw * online[interval]
            for unit, soak_mw in soaks.pop(interval, ()):
                floor[unit] = ceiling[unit] = soak_mw
            # `fmax` and `fmin` pass over NaN: an unknown output limits no move.
            low = np.fmax(last_mw - stack.ramp_mw, floor).clip(max=ceiling)
            high = np.fmin(last_mw + stack.ramp_mw, ceiling).clip(min=floor)
            for unit, planned_stop in stops.pop(interval, ()):
                stop[unit] = planned_stop
            steps_left = np.maximum(stop - interval, 1)
            to_stop = floor + np.maximum(stack.ramp_mw, 1e-9) * steps_left
            to_next_hour = ceiling - falls[hour] * (elapsed + 1) / INTERVALS_PER_HOUR
            held = np.minimum(to_stop, to_next_hour).clip(low, high)
            low, top = self._reaching(target, load_mw, (floor, low, held, high, ceiling))
            segments = stack.segments.within(low, top)
            mw = np.round(segments.output(low, solve(segments, low, load_mw, hour)), 6)
            ranges = {
                planned.names[unit]: (round(float(low[unit]), 6), round(float(top[unit]), 6))
                for unit in np.flatnonzero((held < high) & (top == held)).tolist()
            }
            previous_mw = np.where(np.isnan(last_mw), mw, last_mw)
            yield Setpoint(target, online[interval], previous_mw, mw, ranges)
            last_mw = mw
            self._summary.hours_done += elapsed == INTERVALS_PER_HOUR - 1
        self._last_mw = dict(zip(planned.names, last_mw.tolist(), strict=True))
        self._summary.departures.include(self.departures)
        self._summary.days.append(planned.day)

    def _reaching(
        self, target: datetime, load_mw: float, levels: tuple[Floats, ...]
    ) -> tuple[Floats, Floats]:
        """The bounds that hold the load. Ramp rates give way first, then Economic Minimum."""
        floor, low, held, high, ceiling = levels
        if load_mw > high.sum() + _NOTICEABLE_MW:
            self.departures.beyond_ramp.add(target, min(load_mw, ceiling.sum()) - high.sum())
            self.departures.shortfall.add(target, round(load_mw - ceiling.sum(), 2))
            return high, ceiling
        if load_mw > held.sum():
            return held, high
        if load_mw >= low.sum() - _NOTICEABLE_MW:
            return low, held
        self.departures.beyond_ramp.add(target, low.sum() - max(load_mw, floor.sum()))
        if load_mw >= floor.sum() - _NOTICEABLE_MW:
            return floor, low
        self.departures.below_minimum.add(target, floor.sum() - load_mw)
        shared = np.round(floor * load_mw / floor.sum(), 3)
        return shared, shared


def _soak_mw(planned: PlannedDay) -> dict[int, list[tuple[int, float]]]:
    """For each interval, the units in soak and the MW of their Soak MWh Output Profile."""
    by_interval = defaultdict(list)
    for run in planned.runs:
        offer = planned.first_offer(run)
        if run.offline_h is None or offer is None:
            continue
        soak = soak_at(offer.soak, temperature_of(planned.source.units[run.unit], run.offline_h))
        for elapsed in range(int(soak.time_h * INTERVALS_PER_HOUR + 1e-9)):
            hour = elapsed // INTERVALS_PER_HOUR
            mw = offer.eco_min_mw
            if hour < min(len(soak.profile_mwh), ceil(soak.time_h)):
                mw = soak.profile_mwh[hour] / min(soak.time_h - hour, 1.0)
            by_interval[run.intervals.start + elapsed].append((run.unit, mw))
    return by_interval


def _falls_mw(stacks: Sequence[Stack]) -> Floats:
    """By hour and unit, the fall to next hour's maximum, to be made gradually during this one.

    Only for a unit with no ramp rate among others that have one, as wind is: they could not make
    up for it in a single step.
    """
    high = np.array([stack.high_mw for stack in stacks])
    unlimited = np.array([np.isinf(stack.ramp_mw) for stack in stacks])
    falls = np.maximum(-np.diff(high, axis=0, append=high[-1:]), 0.0)
    return np.where(unlimited & has_ramp_rates(stacks), falls, 0.0)


def _stops(planned: PlannedDay, stacks: Sequence[Stack]) -> dict[int, list[tuple[int, float]]]:
    """For each interval, the runs that begin and when they end. An outage gives no warning."""
    by_interval = defaultdict(list)
    for unit, hours, intervals, _ in planned.runs:
        foreseen = hours.stop < len(stacks) and stacks[hours.stop].high_mw[unit] > 0
        by_interval[intervals.start].append((unit, intervals.stop if foreseen else np.inf))
    return by_interval
