"""All that a seller has on file for one resource, by clock hour.

A book is never changed: an update makes a new one that shares the rest. So a commitment keeps the
offers of its moment by keeping the book, and a rejected update leaves nothing to undo.
"""

from collections.abc import Callable, Mapping
from datetime import datetime
from math import inf
from typing import TypeVar

from msgspec import Struct, field
from msgspec.structs import replace

from offerstream.events import Offer, ParameterLimitsSet, Reason
from offerstream.events.fields import Basis, Temperature
from offerstream.market.amounts import mw_above
from offerstream.market.calendar import Hour, day_of, hours_of
from offerstream.market.offers.curve import Points

_Result = TypeVar("_Result")


class Screen(Struct, frozen=True, omit_defaults=True):
    """The parts of a cost-based offer that failed verification (6.4.3)."""

    energy_cap: float | None = None
    energy_reason: Reason | None = None
    soak_reasons: dict[Temperature, Reason] = field(default_factory=dict)


class ScreenInputs(Struct, frozen=True, omit_defaults=True):
    """The cost inputs that were on file when a cost-based offer was submitted."""

    hub_fuel_price: float | None = None
    performance_factor: float = 1.0
    heat_input: Points | None = None
    soak_heat_rate: float | None = None


class Entry(Struct, frozen=True, omit_defaults=True):
    """An offer as filed."""

    offer: Offer
    # For each field that was ever given, the id of the event that last gave it.
    sources: dict[str, str]
    # The verdict on an offer that has no `screen_inputs`, as state format 1 stored it.
    screen: Screen | None = None
    # The fields that an hourly submission set, which a daily one leaves standing.
    overridden: tuple[str, ...] = ()
    screen_inputs: ScreenInputs | None = None
    # For a daily offer, the fields given for its own day, which no earlier day's offer replaces.
    # None stands for all of them.
    given: tuple[str, ...] | None = None


class Schedule(Struct, frozen=True, omit_defaults=True):
    basis: Basis
    # Each daily offer with the first hour of its day, in order. None is a withdrawal.
    daily: tuple[tuple[Hour, Entry | None], ...] = ()
    hourly: dict[Hour, Entry] = field(default_factory=dict)
    # The schedule as it was before a cancellation in real time. Its locks still hold that day.
    cancelled: "Schedule | None" = None

    def daily_at(self, hour: Hour) -> Entry | None:
        for first, entry in reversed(self.daily):
            if first <= hour:
                return entry
        return None

    def at(self, hour: Hour) -> Entry | None:
        return self.hourly.get(hour) or self.daily_at(hour)

    def with_day_from(self, other: "Schedule", hours: range) -> "Schedule":
        """This schedule, but with `other`'s offers in the hours of one Operating Day."""
        daily = dict(self.daily) | {
            hours.start: other.daily_at(hours.start),
            hours.stop: self.daily_at(hours.stop),
        }
        hourly = {hour: entry for hour, entry in self.hourly.items() if hour not in hours}
        hourly |= {hour: entry for hour, entry in other.hourly.items() if hour in hours}
        return Schedule(self.basis, tuple(sorted(daily.items())), hourly)


class ReserveOffer(Struct, frozen=True):
    """One hour of a `synchronized_reserve_offered` event."""

    mw: float
    price: float
    event: str
    # Whether the event named its hours. A later offer for the whole day leaves those standing.
    hourly: bool


class UnitLimits(Struct, frozen=True, omit_defaults=True):
    """One hour's updates under 1.10.9A(b). They outrank the limits of every schedule."""

    # Offer fields by name.
    mw: dict[str, float] = field(default_factory=dict)
    effective_eco_max_mw: float | None = None
    fixed_output: bool = False
    available: bool = True
    sources: dict[str, str] = field(default_factory=dict)
    # The tightest limits earlier in the hour, under updates that have been replaced.
    earlier_max_mw: float | None = None
    earlier_min_mw: float | None = None
    was_fixed: bool = False
    # The first update that arrived during the hour, and the limits that the hour had until then.
    updated_at: datetime | None = None
    at_first: "UnitLimits | None" = None

    def in_interval(self, ends: datetime) -> "UnitLimits":
        is_before = self.updated_at is not None and ends <= self.updated_at
        return self.at_first if self.at_first and is_before else self

    @property
    def least_max_mw(self) -> float:
        """The least that these updates have allowed it to make at any time in the hour."""
        top_mw = self.mw.get("eco_max_mw", self.mw.get("emergency_max_mw", inf))
        earlier_mw = inf if self.earlier_max_mw is None else self.earlier_max_mw
        return min(top_mw if self.available else 0.0, earlier_mw)

    @property
    def greatest_min_mw(self) -> float:
        """The most that these updates have required it to make at any time in the hour."""
        floor_mw = self.mw.get("eco_min_mw", self.mw.get("emergency_min_mw", -inf))
        return max(floor_mw, -inf if self.earlier_min_mw is None else self.earlier_min_mw)

    @property
    def is_ever_fixed(self) -> bool:
        return self.fixed_output or self.was_fixed

    @property
    def has_outage(self) -> bool:
        return not mw_above(self.least_max_mw, 0)


NO_LIMITS = UnitLimits()


class Book(Struct, frozen=True, omit_defaults=True, dict=True):
    schedules: dict[str, Schedule] = field(default_factory=dict)
    limits: dict[Hour, UnitLimits] = field(default_factory=dict)
    # Switch to Cost Schedule: the first hour that it holds for, and the election's id.
    switches: dict[Hour, str] = field(default_factory=dict)
    parameter_limits: tuple[ParameterLimitsSet, ...] = ()
    reserve_offers: dict[Hour, ReserveOffer] = field(default_factory=dict)

    def recall(self, work: Callable[..., _Result], *facts: object) -> _Result:
        """`work(self, *facts)`, done again only when the facts differ from the last time's."""
        last: tuple[tuple[object, ...], _Result] | None = self.__dict__.get(work.__name__)
        if last is None or last[0] != facts:
            last = self.__dict__[work.__name__] = facts, work(self, *facts)
        return last[1]

    def entries(self, hour: Hour) -> list[Entry]:
        """Every schedule's offer for the hour, available or not."""
        return [entry for schedule in self.schedules.values() if (entry := schedule.at(hour))]

    def entry(self, schedule: str, hour: Hour) -> Entry | None:
        found = self.schedules.get(schedule)
        return found.at(hour) if found else None

    def switch_to_cost(self, hour: Hour) -> str | None:
        """The id of the election that takes the price schedules out of this hour."""
        for first, event in self.switches.items():
            if first <= hour < hours_of(day_of(first)).stop:
                return event
        return None

    def next_change(self, hour: Hour) -> Hour:
        """The first later hour in which anything on file may differ, or else the day's end."""
        stop = hours_of(day_of(hour)).stop
        hourly: list[Mapping[Hour, object]] = [each.hourly for each in self.schedules.values()]
        for by_hour in filter(None, [*hourly, self.limits, self.reserve_offers]):
            held = by_hour.get(hour)
            stop = next((h for h in range(hour, stop) if by_hour.get(h) is not held), stop)
        return min([stop, *(first for first in self.switches if first > hour)])

    def with_schedule(self, name: str, schedule: Schedule) -> "Book":
        return replace(self, schedules=self.schedules | {name: schedule})

    def since(self, first: Hour) -> "Book":
        """The book without the days before the one that begins with `first`."""
        schedules = {}
        for name, schedule in self.schedules.items():
            past = [each for each in schedule.daily if each[0] <= first]
            daily = (*(each for each in past[-1:] if each[1]), *schedule.daily[len(past) :])
            hourly = {hour: entry for hour, entry in schedule.hourly.items() if hour >= first}
            # A cancellation in real time is for tomorrow at the latest.
            cancelled = schedule.cancelled if any(each[0] == first for each in past) else None
            if hourly or cancelled or any(entry for _, entry in daily):
                schedules[name] = Schedule(schedule.basis, daily, hourly, cancelled)
        day = day_of(first)
        return Book(
            schedules,
            {hour: limits for hour, limits in self.limits.items() if hour >= first},
            {hour: event for hour, event in self.switches.items() if hour >= first},
            tuple(each for each in self.parameter_limits if (each.last_day or day) >= day),
            {hour: offer for hour, offer in self.reserve_offers.items() if hour >= first},
        )
