"""What a submission or a cancellation would make of a schedule, before any rule is asked."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import Any, TypeAlias

from msgspec import UNSET
from msgspec.structs import replace

from offerstream.events import Offer, OfferSubmitted, SoakOffer
from offerstream.events.fields import TEMPERATURES, Kind
from offerstream.events.offer import soak_at
from offerstream.market.calendar import Hour, hours_of
from offerstream.market.offers.book import Entry, Schedule, Screen
from offerstream.market.offers.kinds import LOAD_RESPONSE

Fields: TypeAlias = dict[str, Any]
Screener: TypeAlias = Callable[[Offer], Screen | None]

FIRST_NEEDS = ("basis", "curve", "eco_max_mw")
_FIELDS = tuple(name for name in Offer.__struct_fields__ if name != "schedule")
# Naming one of these runs the screen again (Manual 11 2.3.6.2).
_SCREENED = frozenset({"curve", "sloped", "no_load_cost", "soak"})
_ENROLLED = ("startup_cost", "soak", "no_load_cost")


def fields_of(event: OfferSubmitted) -> Fields:
    return {name: value for name in _FIELDS if (value := getattr(event, name)) is not UNSET}


def with_daily(
    schedule: Schedule, event: OfferSubmitted, fields: Fields, screener: Screener
) -> Schedule:
    """A daily offer holds until a later day's (1.10.1A(g)), under the hourly overrides."""
    first = hours_of(event.day).start
    entry = _amended(schedule.daily_at(first), event, fields, screener)
    daily = sorted([*(each for each in schedule.daily if each[0] != first), (first, entry)])
    result = Schedule(schedule.basis, tuple(daily), dict(schedule.hourly))
    for hour, old in schedule.hourly.items():
        if result.daily_at(hour) is entry:
            exposed = {name: value for name, value in fields.items() if name not in old.overridden}
            if "soak" in fields and "soak" in old.overridden:
                exposed |= _daily_soak(fields["soak"], old.offer.soak)
            result.hourly[hour] = _amended(old, event, exposed, screener)
    return result


def with_hourly(
    schedule: Schedule,
    event: OfferSubmitted,
    fields: Fields,
    hours: Iterable[Hour],
    kind: Kind,
    screener: Screener,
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
            made[id(old)] = replace(_amended(old, event, fields, screener), overridden=overridden)
        hourly[hour] = made[id(old)]
    return Schedule(schedule.basis, schedule.daily, hourly)


def with_enrolled_costs(
    schedule: Schedule, event: OfferSubmitted, fields: Fields, period: range
) -> Schedule:
    """Price-based costs hold for a whole period (1.9.7(b)), over what is on file for its hours."""
    costs = {name: fields[name] for name in _ENROLLED if name in fields}

    def enrolled(hour: Hour, entry: Entry) -> Entry:
        return _amended(entry, event, costs, lambda _: None) if hour in period else entry

    return Schedule(
        schedule.basis,
        tuple((first, entry and enrolled(first, entry)) for first, entry in schedule.daily),
        {hour: enrolled(hour, entry) for hour, entry in schedule.hourly.items()},
    )


def withdrawn(schedule: Schedule, day: date) -> Schedule:
    first = hours_of(day).start
    return Schedule(
        schedule.basis,
        (*(each for each in schedule.daily if each[0] < first), (first, None)),
        {hour: entry for hour, entry in schedule.hourly.items() if hour < first},
    )


def without_overrides(schedule: Schedule, hours: Iterable[Hour]) -> Schedule:
    cleared = set(hours)
    hourly = {hour: entry for hour, entry in schedule.hourly.items() if hour not in cleared}
    return Schedule(schedule.basis, schedule.daily, hourly)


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


def _amended(old: Entry | None, event: OfferSubmitted, fields: Fields, screener: Screener) -> Entry:
    sources = dict.fromkeys(fields, event.id)
    if old is None:
        offer = Offer(event.schedule, **fields)
        return Entry(offer, sources, screener(offer))
    offer = replace(old.offer, **fields)
    screen = old.screen if _SCREENED.isdisjoint(fields) else screener(offer)
    return Entry(offer, old.sources | sources, screen, old.overridden)
