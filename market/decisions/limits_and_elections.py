"""What a seller files beside its schedules: limits, elections and parameter limits."""

from datetime import time

from msgspec.structs import asdict, replace

from offerstream.events import (
    CostScheduleElected,
    LimitsUpdated,
    ParameterLimitsSet,
    ResourceRegistered,
    StartupBasisElected,
)
from offerstream.market.amounts import number
from offerstream.market.calendar import DAY, day_at, eastern, hour_ending, show_time
from offerstream.market.decisions.verdict import Verdict, accepted, judged, rejected
from offerstream.market.offers.book import NO_LIMITS, UnitLimits
from offerstream.market.offers.form import invalid, limit_faults, named_hours
from offerstream.market.offers.parameters import values_set
from offerstream.market.offers.windows import Timing, enrolment_closes, enrolment_period
from offerstream.market.reasons import Findings, reason
from offerstream.market.state import Resource

_IN_HOUR = "1.10.9A(b)"
_SWITCH = "Manual 11 2.3.3.2"
_OFFER_LIMITS = (
    "eco_min_mw",
    "eco_max_mw",
    "emergency_min_mw",
    "emergency_max_mw",
    "synchronized_reserve_max_mw",
)
_UNIT_STATUS = ("effective_eco_max_mw", "fixed_output", "available")


def update_limits(
    resource: Resource, _: ResourceRegistered, event: LimitsUpdated, timing: Timing
) -> Verdict:
    faults, book = Findings(), resource.book
    hours, amiss = named_hours(event.day, event.hours, timing.now, timing.rules)
    faults.add(amiss)
    if ended := [hour for hour in hours if hour < hour_ending(timing.now)]:
        clause = f"It came at {show_time(timing.now)}, and limits are due by the end of the hour"
        faults.add([reason("past_deadline", _IN_HOUR, clause)], ended)
    for name in ("synchronized_reserve_max_mw", "effective_eco_max_mw"):
        if (getattr(event, name) or 0) < 0:
            clause = f"`{name}` is {number(getattr(event, name))}, and may not be below 0"
            faults.add([invalid(clause, _IN_HOUR)], hours)
    updated = {hour: _updated(book.limits.get(hour, NO_LIMITS), event) for hour in hours}
    # An outage is taken even where an earlier update and a later offer are at odds.
    if any(getattr(event, name) is not None for name in _OFFER_LIMITS):
        for hour, limits in updated.items():
            offers = [asdict(each.offer) for each in book.entries(hour) if each.offer.available]
            for fields in offers or [{}]:
                faults.add(limit_faults(fields | limits.mw), [hour])
    if faults:
        return rejected(faults)
    resource.book = replace(book, limits=book.limits | updated)
    return accepted()


def switch_to_cost(
    resource: Resource, _: ResourceRegistered, event: CostScheduleElected, timing: Timing
) -> Verdict:
    """It takes the rest of the day, but for hours whose update deadline has passed."""
    faults, book, windows = Findings(), resource.book, timing.windows(event.day)
    hours, amiss = named_hours(event.day, None, timing.now, timing.rules)
    faults.add(amiss)
    opens = eastern(event.day - DAY, time())
    if timing.now < opens:
        faults.add([timing.closed("Switch to Cost", None, opens, _SWITCH)], hours)
    elif timing.window(event.day) in ("closed", "rebidding"):
        closed, opens = windows.day_ahead_closes, windows.updates_open
        faults.add([timing.closed("Switch to Cost", closed, opens, _SWITCH)], hours)
    remaining = [hour for hour in hours if hour >= timing.first_open_hour()]
    if not remaining:
        timing.check_deadline(hours, faults)
    bases = {h: {e.offer.basis for e in book.entries(h) if e.offer.available} for h in remaining}
    bare = [h for h in remaining if bases[h] == {"price"}] if any(bases.values()) else remaining
    if bare:
        clause = "There is no available cost schedule to switch to"
        faults.add([reason("no_cost_schedule", "1.10.9A(a)(i)", clause)], bare)
    if not faults and book.switch_to_cost(remaining[0]) is None:
        resource.book = replace(book, switches=book.switches | {remaining[0]: event.id})
    return judged(faults)


def elect_startup_basis(
    resource: Resource, _: ResourceRegistered, event: StartupBasisElected, timing: Timing
) -> Verdict:
    faults, rules = Findings(), timing.rules
    faults.add(named_hours(event.day, None, timing.now, rules)[1])
    period = enrolment_period(event.day, rules)
    closes = enrolment_closes(period, rules)
    if event.day != period:
        faults.add([invalid(f"{event.day} is in the period that begins on {period}", "1.9.7(b)")])
    elif timing.now > closes:
        clause = f"It came at {show_time(timing.now)}, and enrolment closed at {show_time(closes)}"
        faults.add([reason("enrolment_closed", rules.sections["windows.enrolment_closes"], clause)])
    if not faults:
        resource.startup_basis[period] = event.basis
    return judged(faults)


def set_parameter_limits(
    resource: Resource, _: ResourceRegistered, event: ParameterLimitsSet, timing: Timing
) -> Verdict:
    faults, values = Findings(), values_set(event)
    faults.add(named_hours(event.day, None, timing.now, timing.rules)[1])
    if event.source == "real_time_values":
        event = replace(event, last_day=event.last_day or event.day)
        if values.keys() & {"max_daily_starts", "max_weekly_starts"}:
            faults.add([invalid("Real Time Values cannot change starts", "Manual 11 2.3.4.4")])
    if not values:
        faults.add([invalid("It sets no parameter", "6.6(c)")])
    if event.last_day and event.last_day < event.day:
        faults.add([invalid(f"`last_day`, {event.last_day}, is before {event.day}", "6.6(c)")])
    elif event.last_day and event.last_day < day_at(timing.now):
        faults.add([reason("past_deadline", "6.6(c)", f"Its last day, {event.last_day}, is over")])
    if not faults:
        kept = (each for each in resource.book.parameter_limits if not _hides(event, each))
        resource.book = replace(resource.book, parameter_limits=(*kept, event))
    return judged(faults)


def _hides(new: ParameterLimitsSet, old: ParameterLimitsSet) -> bool:
    lasts = new.last_day is None or (old.last_day is not None and old.last_day <= new.last_day)
    same = new.source == old.source and values_set(old).keys() <= values_set(new).keys()
    return same and lasts and new.day <= old.day


def _updated(old: UnitLimits, event: LimitsUpdated) -> UnitLimits:
    mw, status = (
        {name: value for name in names if (value := getattr(event, name)) is not None}
        for names in (_OFFER_LIMITS, _UNIT_STATUS)
    )
    sources = old.sources | dict.fromkeys([*mw, *status], event.id)
    return replace(old, mw=old.mw | mw, sources=sources, **status)
