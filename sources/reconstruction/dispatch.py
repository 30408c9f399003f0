"""Dispatches the committed units every five minutes, within their limits and ramp rates."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import NamedTuple, TypeAlias

import numpy as np

from offerstream.market.calendar import INTERVALS_PER_HOUR
from offerstream.sources.reconstruction.look_ahead import look_ahead
from offerstream.sources.reconstruction.output_limits import Interval, OutputLimits
from offerstream.sources.reconstruction.stack import (
    Flags,
    Floats,
    Segments,
    cheapest_fill,
    has_ramp_rates,
)
from offerstream.sources.reconstruction.summary import Departures, Summary

# From the segments in reach, each unit's lowest MW and the interval, to each segment's MW.
Solver: TypeAlias = Callable[[Segments, Floats, Interval], Floats]

# Less than this is rounding, and not worth a note.
_NOTICEABLE_MW = 0.01


class Setpoint(NamedTuple):
    """One interval's dispatch. The arrays are by unit."""

    target: datetime
    online: Flags
    previous_mw: Floats
    mw: Floats
    # For the units whose range is not what their offer and their last reading imply.
    range_mw: dict[str, tuple[float, float]]


class _Range(NamedTuple):
    low_mw: Floats
    high_mw: Floats


def least_cost(segments: Segments, low_mw: Floats, interval: Interval) -> Floats:
    return cheapest_fill(segments, interval.load_mw - low_mw.sum())[0]


class Dispatcher:
    """Takes the days in order, and remembers each unit's output across midnight."""

    def __init__(self, summary: Summary) -> None:
        self._summary = summary
        self._last_mw: dict[str, float] = {}
        self._latest: OutputLimits | None = None
        # Those of the day last dispatched.
        self.departures = Departures()

    def setpoints(self, limits: OutputLimits, solve: Solver = least_cost) -> Iterator[Setpoint]:
        """Every interval of a day, made lazily. Add the next day first, to look ahead into it."""
        if self._latest:
            self._latest.join(limits)
        self._latest = limits
        return self._dispatched(limits, solve)

    def _dispatched(self, limits: OutputLimits, solve: Solver) -> Iterator[Setpoint]:
        planned, self.departures = limits.planned, Departures()
        last_mw = np.array([self._last_mw.get(name, np.nan) for name in planned.names])
        last_mw[~planned.plan.online_before & bool(self._last_mw)] = 0.0
        ramps, plan = has_ramp_rates(limits.stacks), list[Floats]()
        for number in range(limits.intervals):
            if ramps and not number % INTERVALS_PER_HOUR:
                plan = look_ahead(limits, number, last_mw)
            interval, target = limits.at(number), planned.at(number + 1)
            reach = _Range(*interval.reach(last_mw, last_mw))
            held = _Range(reach.low_mw, interval.stoppable_mw.clip(*reach))
            if plan := plan[1:]:
                held = _towards(plan[0], limits.at(number + 1), interval, held)
            low_mw, high_mw = self._holding_load(target, interval, reach, held)
            segments = interval.segments.within(low_mw, high_mw)
            mw = np.round(segments.output(low_mw, solve(segments, low_mw, interval)), 6)
            online = planned.online[number]
            stated = _held_back(mw, held, reach) | planned.has_own_range
            bounds = np.round([np.minimum(held.low_mw, mw), np.maximum(held.high_mw, mw)], 6).T
            ranges = {
                planned.names[unit]: (low, high)
                for unit in np.flatnonzero(stated & online).tolist()
                for low, high in [bounds[unit].tolist()]
            }
            yield Setpoint(target, online, np.where(np.isnan(last_mw), mw, last_mw), mw, ranges)
            last_mw = mw
            self._summary.hours_done += not (number + 1) % INTERVALS_PER_HOUR
        self._last_mw = dict(zip(planned.names, last_mw.tolist(), strict=True))
        self._summary.departures.include(self.departures)
        self._summary.days.append(planned.day)

    def _holding_load(
        self, target: datetime, interval: Interval, reach: _Range, held: _Range
    ) -> _Range:
        """Bounds that can meet the load. It relaxes the plan, then ramp rates, then minimums."""
        load_mw, floor, ceiling = interval.load_mw, interval.floor_mw, interval.ceiling_mw
        low, high = reach
        if load_mw > high.sum() + _NOTICEABLE_MW:
            self.departures.beyond_ramp.add(target, min(load_mw, ceiling.sum()) - high.sum())
            self.departures.shortfall.add(target, round(load_mw - ceiling.sum(), 2))
            return _Range(high, ceiling)
        if load_mw > held.high_mw.sum():
            return _Range(held.high_mw, high)
        if load_mw >= held.low_mw.sum():
            return held
        if load_mw >= low.sum() - _NOTICEABLE_MW:
            return _Range(low, held.low_mw)
        self.departures.beyond_ramp.add(target, low.sum() - max(load_mw, floor.sum()))
        if load_mw >= floor.sum() - _NOTICEABLE_MW:
            return _Range(floor, low)
        self.departures.below_minimum.add(target, floor.sum() - load_mw)
        shared = np.round(floor * load_mw / floor.sum(), 3)
        return _Range(shared, shared)


def _towards(planned_mw: Floats, following: Interval, interval: Interval, held: _Range) -> _Range:
    """The part of each unit's range from which it can reach its plan for the next interval."""
    continues = (interval.ceiling_mw > 0) & (following.ceiling_mw > 0)
    ramp_mw = np.where(continues, following.ramp_mw, np.inf)
    low_mw, high_mw = (np.round(planned_mw + each, 3).clip(*held) for each in (-ramp_mw, ramp_mw))
    return _Range(low_mw, high_mw)


def _held_back(mw: Floats, held: _Range, reach: _Range) -> Flags:
    """The units that the look-ahead plan, and not their ramp rate, holds at a bound."""
    held_up = (held.low_mw > reach.low_mw + 1e-6) & (mw <= held.low_mw + 1e-6)
    return held_up | (held.high_mw < reach.high_mw - 1e-6) & (mw >= held.high_mw - 1e-6)
