"""When each unit would choose to run, given what each hour would earn it.

One dynamic programme over the hours, for all units at once. Arrays are by hour, then unit.
"""

from collections.abc import Sequence
from functools import partial
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from offerstream.events import Offer
from offerstream.events.fields import TEMPERATURES, Temperature
from offerstream.events.offer import soak_at, value_at
from offerstream.market.clocks import temperature_after
from offerstream.sources.reconstruction.inputs import Unit
from offerstream.sources.reconstruction.stack import Flags, Floats, Ints, OfferTable

# Added to an hour's profit, it outweighs any cost: the unit runs then if it possibly can.
COMPELLED = 1e10


class Status(NamedTuple):
    """Whether a unit is online at midnight, for how long, and how much longer it must stay."""

    online: bool | None = None
    for_h: float = inf
    held_h: float = 0.0


class Plan(NamedTuple):
    """The hours with the breaker closed, and those of them that are surely past soak."""

    online: Flags
    ready: Flags
    online_before: Flags
    # By unit: what its state at the two midnights is worth, from the days on either side.
    worth_outside: Floats

    def starts(self) -> Flags:
        return self.online & ~self.an_hour_earlier()

    def an_hour_earlier(self) -> Flags:
        return np.vstack([self.online_before, self.online[:-1]])

    def of(self, units: Ints) -> "Plan":
        online, ready, before, outside = self
        return Plan(online[:, units], ready[:, units], before[units], outside[units])


class Runs:
    """The starts and stops that minimum run, minimum down, soak and availability allow.

    The day is followed by a copy of itself, so that no unit acts as if time ended at midnight.
    """

    def __init__(self, units: Sequence[Unit], table: OfferTable, before: Sequence[Status]) -> None:
        available = table.column(lambda _: 1.0) > 0
        self._hours, count = available.shape
        self._available = _twice(available)
        horizon = len(self._available)
        hour = np.arange(horizon)[:, None]
        outage = np.minimum.accumulate(np.where(self._available, horizon, hour)[::-1])[::-1]

        self._unknown = np.array([each.online is None for each in before])
        self._was_online = np.array([bool(each.online) for each in before])
        held = _whole_hours(np.array([max(each.held_h, 0) for each in before], float))
        self._held = np.minimum(held, np.where(self._was_online, outage[0], horizon))

        self.soak_h = _whole_hours(table.column(_longest_soak_h))
        self.run_h = np.maximum(_whole_hours(table.column(lambda offer: offer.min_run_h)), 1)
        down_h = table.column(lambda offer: offer.min_down_h).max(axis=0)
        self.down_h = np.maximum(_whole_hours(down_h), 1)
        self.start_cost = _start_costs(units, table, before, down_h)

        # For a start in each hour: when the unit is past soak, and when it is free to stop.
        ready = hour + _twice(self.soak_h)
        free = ready + _twice(self.run_h)
        # An offer too short for its own minimum run can still be taken whole.
        first_offered = ~np.vstack([np.zeros(count, bool), self._available[:-1]])
        can_start = (ready < outage) & ((free <= outage) | (outage == horizon) | first_offered)
        can_start[: self._hours] &= ready[: self._hours] < self._hours
        self._max_starts = np.where(available, table.column(_max_starts), inf).min(axis=0)
        can_start &= self._max_starts > 0
        self._entry = np.where(can_start, -_twice(self.start_cost), -inf)
        self._ready, self._free = np.minimum(ready, horizon), np.minimum(free, outage)
        self._rested = np.minimum(hour + self.down_h, horizon)

    def best(self, profit: Floats, compelled: Flags, other_days: Floats) -> Plan:
        """Each unit's most profitable plan. It runs in as many `compelled` hours as it can.

        `other_days` is the profit of each hour on the day before and on the day after.
        """
        horizon, count = self._available.shape
        unit = np.arange(count)
        hourly = np.vstack([profit + COMPELLED * compelled, other_days])
        total = np.vstack([np.zeros(count), hourly.cumsum(axis=0)])
        first_run = self._entry + total[self._free, unit] - total[self._ready, unit]
        hourly[~self._available] = -inf

        # What the rest of the horizon is worth to a unit that is free to change its state.
        if_on, if_off = np.zeros((2, horizon + 1, count))
        keeps, starts = np.zeros((2, horizon, count), bool)
        for hour in reversed(range(horizon)):
            keep, stop = hourly[hour] + if_on[hour + 1], if_off[self._rested[hour], unit]
            start, wait = first_run[hour] + if_on[self._free[hour], unit], if_off[hour + 1]
            keeps[hour], starts[hour] = keep >= stop, start > wait
            if_on[hour], if_off[hour] = np.maximum(keep, stop), np.maximum(start, wait)

        was_online, arrival = self._was_online, np.zeros(count)
        if self._unknown.any():
            # The cent settles the tie of a start that costs nothing.
            arrival = (self._arrival(other_days) + 0.01) * self._unknown
            carry_on = hourly[0] + if_on[1] + arrival
            was_online = np.where(self._unknown, carry_on >= if_off[0], was_online)
        online, ready, free_from = self._followed(was_online, keeps, starts)
        free = np.maximum(free_from, self._hours)
        held_on = total[free, unit] - total[self._hours] + if_on[free, unit]
        outside = arrival * was_online + np.where(online[-1], held_on, if_off[free, unit])
        return self._within_daily_starts(Plan(online, ready, was_online, outside))

    def _arrival(self, profit: Floats) -> Floats:
        """The cost of being online at midnight, assuming that the day before was like this one."""
        to_midnight = profit[::-1].cumsum(axis=0)[::-1]
        best_start = (to_midnight - self.start_cost).max(axis=0)
        return np.where(to_midnight[0] > 0, 0.0, np.minimum(best_start, 0.0))

    def _followed(
        self, was_online: Flags, keeps: Flags, starts: Flags
    ) -> tuple[Flags, Flags, Ints]:
        """The hours online and ready, and the hour from which each unit may next change."""
        online, ready = np.zeros((2, self._hours, len(was_online)), bool)
        running, free_from, ready_from = was_online, self._held, np.zeros_like(self._held)
        for hour in range(self._hours):
            free = free_from <= hour
            stop, start = free & running & ~keeps[hour], free & ~running & starts[hour]
            running = running ^ stop ^ start
            free_from = np.where(stop, self._rested[hour], free_from)
            free_from = np.where(start, self._free[hour], free_from)
            ready_from = np.where(start, self._ready[hour], ready_from)
            online[hour], ready[hour] = running, running & (ready_from <= hour)
        return online, ready, free_from

    def _within_daily_starts(self, plan: Plan) -> Plan:
        """A unit with too many starts stays online through its shortest stops instead."""
        online, ready, starts = plan.online.copy(), plan.ready.copy(), plan.starts()
        excess = starts.sum(axis=0) - self._max_starts
        for unit in np.flatnonzero(excess > 0).tolist():
            was_on = np.append(plan.online_before[unit], online[:-1, unit])
            stops = np.flatnonzero(was_on & ~online[:, unit])
            restarts = np.flatnonzero(starts[:, unit])[0 if plan.online_before[unit] else 1 :]
            gaps = [
                (start - stop, stop, self._ready[start, unit])
                for stop, start in zip(stops, restarts, strict=False)
                if self._available[stop:start, unit].all()
            ]
            for _, first, last in sorted(gaps)[: int(excess[unit])]:
                online[first:last, unit] = ready[first:last, unit] = True
        return plan._replace(online=online, ready=ready)

    def after(self, plan: Plan, before: Sequence[Status]) -> list[Status]:
        """Each unit's status at the midnight that ends the day."""
        changes = plan.online != plan.an_hour_earlier()
        since = changes[::-1].argmax(axis=0) + 1
        last = self._hours - since, np.arange(len(since))
        lasts = np.where(plan.online[-1], self.soak_h[last] + self.run_h[last], self.down_h)
        columns = plan.online[-1], changes.any(axis=0), since, lasts - since
        return [
            Status(online, for_h, held_h)
            if changed
            else Status(online, old.for_h + self._hours, old.held_h - self._hours)
            for old, online, changed, for_h, held_h in zip(
                before, *(each.tolist() for each in columns), strict=True
            )
        ]


def temperature_of(unit: Unit, offline_h: float) -> Temperature:
    return temperature_after(offline_h, unit.hot_to_warm_h, unit.hot_to_cold_h)


def _start_costs(
    units: Sequence[Unit], table: OfferTable, before: Sequence[Status], down_h: Floats
) -> Floats:
    """Start-up and soak cost, at the temperature of the unit's earliest start in that hour."""
    costs = np.array([table.column(partial(_start_cost, each)) for each in TEMPERATURES])
    chosen: Floats = costs[0].copy()
    hours = range(len(chosen))
    for unit in np.flatnonzero((costs != chosen).any(axis=(0, 1))).tolist():
        status = before[unit]
        off_h = [down_h[unit] if status.online else status.for_h + hour for hour in hours]
        states = [TEMPERATURES.index(temperature_of(units[unit], each)) for each in off_h]
        chosen[:, unit] = costs[states, hours, unit]
    return chosen


def _start_cost(temperature: Temperature, offer: Offer) -> float:
    soak = soak_at(offer.soak, temperature)
    soak_cost = soak.cost * sum(soak.profile_mwh[: ceil(soak.time_h)])
    return value_at(offer.startup_cost, temperature) + offer.shutdown_cost + soak_cost


def _longest_soak_h(offer: Offer) -> float:
    return max(soak_at(offer.soak, each).time_h for each in TEMPERATURES) if offer.soak else 0.0


def _max_starts(offer: Offer) -> float:
    return inf if offer.max_daily_starts is None else offer.max_daily_starts


def _whole_hours(hours: Floats) -> Ints:
    return np.ceil(hours - 1e-9).astype(np.intp)


def _twice(by_hour: np.ndarray) -> np.ndarray:
    return np.vstack([by_hour, by_hour])
