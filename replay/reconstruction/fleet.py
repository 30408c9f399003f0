"""Plans a fleet one day at a time, carrying each unit's status across midnight."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from math import inf
from typing import NamedTuple

import numpy as np

from offerstream.events import InputError
from offerstream.events.fields import FIRST_YEAR, LAST_YEAR, MAX_FLEET
from offerstream.market.calendar import HOUR, day_start, hours_of
from offerstream.replay.reconstruction.commitment import commit
from offerstream.replay.reconstruction.inputs import Day, Unit
from offerstream.replay.reconstruction.load import interval_load
from offerstream.replay.reconstruction.runs import Plan, Runs, Status
from offerstream.replay.reconstruction.stack import Flags, Floats, OfferTable

# Headroom where the source gives none: for the loss of the largest unit and half as much again,
# but no more than a tenth of the load, which only a small fleet would reach.
_LARGEST_UNIT_MULTIPLE, _MAX_RESERVE_SHARE = 1.5, 0.1


class Run(NamedTuple):
    """A unit's unbroken hours online within one day, counted from 0; `stop` is the first off."""

    unit: int
    first: int
    stop: int
    # None if the unit was online already.
    offline_h: float | None


@dataclass(frozen=True)
class PlannedDay:
    source: Day
    names: list[str]
    offers: OfferTable
    # By hour and interval.
    load_mw: Floats
    before: list[Status]
    plan: Plan

    @property
    def day(self) -> date:
        return self.source.day

    def time(self, hour: float) -> datetime:
        return day_start(self.day) + hour * HOUR

    def runs(self) -> Iterator[Run]:
        """In order of unit, then of time."""
        units, hours = np.nonzero(np.diff(self.plan.online.T, prepend=False, append=False))
        previous = Run(-1, 0, 0, None)
        for unit, (first, stop) in zip(
            units[::2].tolist(), hours.reshape(-1, 2).tolist(), strict=True
        ):
            offline_h: float | None
            if unit == previous.unit:
                offline_h = first - previous.stop
            elif self.plan.online_before[unit]:
                offline_h = first or None
            else:
                offline_h = self.before[unit].for_h + first
            previous = Run(unit, first, stop, offline_h)
            yield previous


class Planner:
    """`statuses` has every unit seen, as it stands at the end of the last day planned."""

    def __init__(self) -> None:
        self.statuses: dict[str, Status] = {}
        self._last: date | None = None

    def plan(self, day: Day, compelled: Flags | None = None) -> PlannedDay:
        """Commits the day's units. Those `compelled`, by hour and unit, run then if they can."""
        self._check(day)
        load_mw = interval_load(day)
        table = OfferTable([unit.offers for unit in day.units])
        before = [self.statuses.get(unit.name) or _first_status(unit) for unit in day.units]
        runs = Runs(day.units, table, before)
        must_run = np.array([unit.must_run for unit in day.units])
        if compelled is not None:
            must_run = must_run | compelled
        plan = commit(table.stacks(), runs, must_run, load_mw, _reserve_mw(day, table, load_mw))
        names = [unit.name for unit in day.units]
        absent = dict.fromkeys(self.statuses, Status(online=False))
        self.statuses = absent | dict(zip(names, runs.after(plan, before), strict=True))
        self._last = day.day
        return PlannedDay(day, names, table, load_mw, before, plan)

    def _check(self, day: Day) -> None:
        check_day(day.day)
        if self._last and day.day <= self._last:
            raise InputError(f"days must be in order, and {day.day} comes after {self._last}")
        if not 1 <= len(day.units) <= MAX_FLEET:
            raise InputError(f"{day.day} has {len(day.units):,} units, not 1 to {MAX_FLEET:,}")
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
    """A day's log reaches into the days around it, so the calendar's end years are out."""
    if not FIRST_YEAR < day.year < LAST_YEAR:
        raise InputError(f"{day} is not in the years {FIRST_YEAR + 1} to {LAST_YEAR - 1}")


def _first_status(unit: Unit) -> Status:
    offer = next(filter(None, unit.offers), None)
    min_run_h, min_down_h = (offer.min_run_h, offer.min_down_h) if offer else (0.0, 0.0)
    if unit.online_h is not None:
        return Status(True, unit.online_h, max(min_run_h - unit.online_h, 0.0))
    if unit.offline_h is not None:
        return Status(False, unit.offline_h, max(min_down_h - unit.offline_h, 0.0))
    return Status(None, inf)


def _reserve_mw(day: Day, table: OfferTable, load_mw: Floats) -> Floats:
    if day.reserve_mw is not None:
        return np.array(day.reserve_mw, float)
    largest = table.column(lambda offer: offer.eco_max_mw).max(axis=1)
    reserve_mw: Floats = np.minimum(
        _LARGEST_UNIT_MULTIPLE * largest, _MAX_RESERVE_SHARE * load_mw.mean(axis=1)
    )
    return reserve_mw
