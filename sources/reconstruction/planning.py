"""Plans a fleet one day at a time, carrying each unit's status across midnight."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from math import inf

import numpy as np

from offerstream.events import InputError, Offer
from offerstream.events.fields import FIRST_YEAR, LAST_YEAR, MAX_FLEET
from offerstream.market.calendar import INTERVAL, INTERVALS_PER_HOUR, day_start, hours_of
from offerstream.sources.reconstruction.commitment import commit
from offerstream.sources.reconstruction.inputs import Day, Unit
from offerstream.sources.reconstruction.requirements import Demand
from offerstream.sources.reconstruction.runs import Plan, Runs, Status
from offerstream.sources.reconstruction.smoothing import (
    Neighbours,
    Renewables,
    interval_load,
    renewables,
)
from offerstream.sources.reconstruction.stack import Flags, Floats, OfferTable
from offerstream.sources.reconstruction.timetable import Run, timetable

# Headroom where the source gives none: for the loss of the largest unit and half as much again,
# but no more than a tenth of the load, which only a small fleet would reach.
_LARGEST_UNIT_MULTIPLE, _MAX_RESERVE_SHARE = 1.5, 0.1


@dataclass(frozen=True)
class PlannedDay:
    source: Day
    names: list[str]
    offers: OfferTable
    # By hour and interval.
    load_mw: Floats
    renewables: Renewables
    before: list[Status]
    plan: Plan
    runs: list[Run]

    @property
    def day(self) -> date:
        return self.source.day

    def at(self, interval: int) -> datetime:
        """When an interval begins."""
        return day_start(self.day) + interval * INTERVAL

    @cached_property
    def online(self) -> Flags:
        """By interval and unit."""
        online = np.zeros((self.load_mw.size, len(self.names)), bool)
        for run in self.runs:
            online[run.intervals.start : run.shutdown.stop, run.unit] = True
        return online

    @cached_property
    def has_own_range(self) -> Flags:
        """The units whose offers do not give their range, so that every case states it."""
        return np.array(
            [unit.follows_weather or unit.kept_from_pumping for unit in self.source.units]
        )

    def first_offer(self, run: Run) -> Offer | None:
        return self.offers.offer(run.intervals.start // INTERVALS_PER_HOUR, run.unit)


class Planner:
    """`statuses` has every unit seen, as it stands at the end of the last day planned."""

    def __init__(self) -> None:
        self.statuses: dict[str, Status] = {}
        self._last: date | None = None

    def plan(self, day: Day, neighbours: Neighbours, compelled: Flags | None = None) -> PlannedDay:
        """Commits the day's units. `compelled` says, by hour and unit, which must run if able."""
        self._check(day)
        load_mw, weather = interval_load(day, neighbours), renewables(day, neighbours)
        table = OfferTable([unit.offers for unit in day.units])
        before = [self.statuses.get(unit.name) or _first_status(unit) for unit in day.units]
        runs = Runs(day.units, table, before)
        must_run = np.array([unit.must_run for unit in day.units])
        if compelled is not None:
            must_run = must_run | compelled
        stacks = table.stacks()
        plan = commit(
            stacks, runs, must_run, _demand(load_mw, weather, _reserve_mw(day, table, load_mw))
        )
        timed = timetable(plan, before, stacks, runs.down_h, load_mw)
        names = [unit.name for unit in day.units]
        absent = dict.fromkeys(self.statuses, Status(online=False))
        self.statuses = absent | dict(
            zip(names, _lingered(runs.after(plan, before), timed), strict=True)
        )
        self._last = day.day
        return PlannedDay(day, names, table, load_mw, weather, before, plan, timed)

    def _check(self, day: Day) -> None:
        if self._last and day.day <= self._last:
            raise InputError(f"days must be in order, and {day.day} comes after {self._last}")
        if not 1 <= len(day.units) <= MAX_FLEET:
            raise InputError(
                f"{day.day} has {len(day.units):,} units, and must have 1 to {MAX_FLEET:,}"
            )
        name, count = Counter(unit.name for unit in day.units).most_common(1)[0]
        if count > 1:
            raise InputError(f"{day.day} has {count} units named {name!r}")
        hours = len(hours_of(day.day))
        lengths = {f"the offers of {unit.name!r}": len(unit.offers) for unit in day.units}
        lengths["the reserves"] = hours if day.reserve_mw is None else len(day.reserve_mw)
        for what, length in lengths.items():
            if length != hours:
                raise InputError(f"{day.day} has {hours} hours, and {what} are for {length}")


def check_day(day: date) -> None:
    """Refuses the calendar's first and last year, since a day's log has events on other days."""
    if not FIRST_YEAR < day.year < LAST_YEAR:
        raise InputError(f"{day} is not in the years {FIRST_YEAR + 1} to {LAST_YEAR - 1}")


def _lingered(statuses: list[Status], runs: list[Run]) -> list[Status]:
    """Shortens the time offline of each unit whose stop was moved past the hour."""
    for run in {run.unit: run for run in runs}.values():
        if late_h := run.shutdown.stop / INTERVALS_PER_HOUR - run.hours.stop:
            status = statuses[run.unit]
            statuses[run.unit] = Status(False, status.for_h - late_h, status.held_h + late_h)
    return statuses


def _first_status(unit: Unit) -> Status:
    offer = next(filter(None, unit.offers), None)
    min_run_h, min_down_h = (offer.min_run_h, offer.min_down_h) if offer else (0.0, 0.0)
    if unit.online_h is not None:
        return Status(True, unit.online_h, min_run_h - unit.online_h)
    if unit.offline_h is not None:
        return Status(False, unit.offline_h, min_down_h - unit.offline_h)
    return Status(None, inf)


def _demand(load_mw: Floats, weather: Renewables, reserve_mw: Floats) -> Demand:
    most_mw, least_mw = (
        each.sum(axis=1).reshape(load_mw.shape) for each in (weather.high_mw, weather.low_mw)
    )
    net_mw = load_mw - most_mw
    # Over each quarter of an hour, so that one noisy reading does not set the pace.
    line = np.pad(net_mw.ravel(), (2, 1), mode="edge")
    quarterly_rise_mw = (line[3:] - line[:-3]).reshape(load_mw.shape)
    return Demand(
        mean_mw=load_mw.mean(axis=1),
        peak_mw=net_mw.max(axis=1) + most_mw.mean(axis=1),
        trough_mw=(load_mw - least_mw).min(axis=1) + least_mw.mean(axis=1),
        rise_mw=4 * quarterly_rise_mw.max(axis=1),
        reserve_mw=reserve_mw,
    )


def _reserve_mw(day: Day, table: OfferTable, load_mw: Floats) -> Floats:
    if day.reserve_mw is not None:
        return np.array(day.reserve_mw, float)
    largest = table.column(lambda offer: offer.eco_max_mw).max(axis=1)
    reserve_mw: Floats = np.minimum(
        _LARGEST_UNIT_MULTIPLE * largest, _MAX_RESERVE_SHARE * load_mw.mean(axis=1)
    )
    return reserve_mw
