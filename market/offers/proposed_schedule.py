"""The schedule that a submission or a cancellation would give, before any rule is checked."""

from bisect import bisect_right
from collections.abc import Iterable
from datetime import date
from typing import Any, TypeAlias

from msgspec import UNSET
from msgspec.structs import replace

from offerstream.events import Offer, OfferSubmitted, SoakOffer
from offerstream.events.fields import TEMPERATURES, Kind
from offerstream.events.offer import soak_at
from offerstream.market.calendar import Hour, hours_of
from offerstream.market.offers.book import Entry, Schedule, ScreenInputs
from offerstream.market.offers.kinds import LOAD_RESPONSE

Fields: TypeAlias = dict[str, Any]

FIRST_NEEDS = ("basis", "curve", "eco_max_mw")
_FIELDS = tuple(name for name in Offer.__struct_fields__ if name != "schedule")
# Naming one of these runs the screen again (Manual 11 2.3.6.2).
_SCREENED = frozenset({"curve", "sloped", "no_load_cost", "soak"})
_ENROLLED = ("startup_cost", "soak", "no_load_cost")


def fields_of(event: OfferSubmitted) -> Fields:
    return {name: value for name in _FIELDS if (value := getattr(event, name)) is not UNSET}


def with_daily(
    schedule: Schedule, event: OfferSubmitted, fields: Fields, inputs: ScreenInputs, carries: bool
) -> Schedule:
    """A whole-day offer, under the hourly overrides.

    If it `carries`, each field holds on later days until that field is replaced (1.10.1A(g)).
    Otherwise the next day goes on from the offer that it would have had.
    """
    hours, daily = hours_of(event.day), dict(schedule.daily)
    old = schedule.daily_at(hours.start)
    if old and not carries:
        daily.setdefault(hours.stop, replace(old, given=()))
    given = old.given if old and hours.start in daily else ()
    daily[hours.start] = replace(
        _amended(old, event, fields, inputs),
        given=None if given is None else tuple(dict.fromkeys((*given, *fields))),
    )
    # By the first hour of each daily offer, the fields that reach it.
    reaching, carried = {hours.start: fields}, fields if carries or not old else {}
    for first in sorted(each for each in daily if each > hours.start):
        later = daily[first]
        if later is None or later.given is None:
            break
        reaching[first] = carried = {k: v for k, v in carried.items() if k not in later.given}
        daily[first] = _amended(later, event, carried, inputs) if carried else later
    firsts, hourly = sorted(daily), dict(schedule.hourly)
    for hour, entry in schedule.hourly.items():
        if hour >= hours.start and (new := reaching.get(firsts[bisect_right(firsts, hour) - 1])):
            hourly[hour] = _amended(entry, event, _not_overridden(new, entry), inputs)
    return replace(schedule, daily=tuple(sorted(daily.items())), hourly=hourly)


def _not_overridden(fields: Fields, hourly: Entry) -> Fields:
    exposed = {name: value for name, value in fields.items() if name not in hourly.overridden}
    if "soak" in fields and "soak" in hourly.overridden:
        exposed |= _daily_soak(fields["soak"], hourly.offer.soak)
    return exposed


def with_hourly(
    schedule: Schedule,
    event: OfferSubmitted,
    fields: Fields,
    hours: Iterable[Hour],
    kind: Kind,
    inputs: ScreenInputs,
) -> Schedule:
    hourly = dict(schedule.hourly)
    # Restating a daily value in some hours does not cut them off from the daily offer.
    daily_values = ("startup_h",) if kind in LOAD_RESPONSE else ("startup_h", "min_down_h")
    given = [name for name in fields if name not in daily_values]
    made: dict[int, Entry] = {}  # Hours that shared an entry go on sharing one.
    for hour in hours:
        old = schedule.at(hour)
        if id(old) not in made:
            overridden = tuple(dict.fromkeys((*(old.overridden if old else ()), *given)))
            made[id(old)] = replace(_amended(old, event, fields, inputs), overridden=overridden)
        hourly[hour] = made[id(old)]
    return replace(schedule, hourly=hourly)


def with_enrolled_costs(
    schedule: Schedule, event: OfferSubmitted, fields: Fields, period: range
) -> Schedule:
    """Price-based costs hold for a whole period (1.9.7(b)), over what is on file for its hours."""
    costs = {name: fields[name] for name in _ENROLLED if name in fields}

    def enrolled(hour: Hour, entry: Entry) -> Entry:
        return _amended(entry, event, costs, ScreenInputs()) if hour in period else entry

    return Schedule(
        schedule.basis,
        tuple((first, entry and enrolled(first, entry)) for first, entry in schedule.daily),
        {hour: enrolled(hour, entry) for hour, entry in schedule.hourly.items()},
    )


def withdrawn(schedule: Schedule, day: date, in_real_time: bool) -> Schedule:
    first = hours_of(day).start
    remembered = in_real_time and any(map(schedule.at, hours_of(day)))
    return Schedule(
        schedule.basis,
        (*(each for each in schedule.daily if each[0] < first), (first, None)),
        {hour: entry for hour, entry in schedule.hourly.items() if hour < first},
        replace(schedule, cancelled=None) if remembered else schedule.cancelled,
    )


def without_overrides(schedule: Schedule, hours: Iterable[Hour]) -> Schedule:
    cleared = set(hours)
    hourly = {hour: entry for hour, entry in schedule.hourly.items() if hour not in cleared}
    return replace(schedule, hourly=hourly)


def _daily_soak(daily: SoakOffer | None, hourly: SoakOffer | None) -> Fields:
    """An hour keeps its own soak costs, and follows the day's times and profiles."""
    if daily is None:
        return {"soak": None}
    hot, warm, cold = (
        replace(soak_at(daily, each), cost=soak_at(hourly, each).cost) for each in TEMPERATURES
    )
    if [hot, warm, cold] == [soak_at(hourly, each) for each in TEMPERATURES]:
        return {}
    return {"soak": SoakOffer(hot=hot, warm=warm, cold=cold)}


def _amended(
    old: Entry | None, event: OfferSubmitted, fields: Fields, inputs: ScreenInputs
) -> Entry:
    sources = dict.fromkeys(fields, event.id)
    if old is None:
        entry = Entry(Offer(event.schedule, **fields), sources)
    else:
        entry = replace(old, offer=replace(old.offer, **fields), sources=old.sources | sources)
    if entry.offer.basis == "cost" and not _SCREENED.isdisjoint(fields):
        return replace(entry, screen=None, screen_inputs=inputs)
    return entry
