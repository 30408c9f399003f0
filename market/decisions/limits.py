"""Judges a seller's MW limits, reserve offers and parameter limits."""

from datetime import datetime
from math import inf

from msgspec.structs import asdict, replace

from offerstream.events import (
    LimitsUpdated,
    ParameterLimitsSet,
    ResourceRegistered,
    SynchronizedReserveOffered,
)
from offerstream.market.amounts import mw_above, number
from offerstream.market.calendar import Hour, day_at, hour_ending, hour_start, show_time
from offerstream.market.decisions.verdict import Verdict, accepted, judged, rejected
from offerstream.market.offers.book import NO_LIMITS, Book, ReserveOffer, UnitLimits
from offerstream.market.offers.form import invalid, limit_faults, named_hours
from offerstream.market.offers.other_bids import check_synchronized_reserve
from offerstream.market.offers.parameters import values_set
from offerstream.market.offers.terms import available_terms
from offerstream.market.offers.verification import inputs_for
from offerstream.market.offers.windows import Timing
from offerstream.market.reasons import Findings, reason
from offerstream.market.state import Resource

_IN_HOUR = "1.10.9A(b)"
_RESERVE_LIMITS = ("synchronized_reserve_max_mw", "secondary_reserve_max_mw")
_OFFER_LIMITS = (
    "eco_min_mw",
    "eco_max_mw",
    "emergency_min_mw",
    "emergency_max_mw",
    *_RESERVE_LIMITS,
)
_UNIT_STATUS = ("effective_eco_max_mw", "fixed_output", "available")


def update_limits(
    resource: Resource, unit: ResourceRegistered, event: LimitsUpdated, timing: Timing
) -> Verdict:
    faults, book = Findings(), resource.book
    hours, amiss = named_hours(event.day, event.hours, timing.now, timing.rules)
    faults.add(amiss)
    if ended := [hour for hour in hours if hour < hour_ending(timing.now)]:
        clause = (
            f"The update arrived at {show_time(timing.now)}, but limits are due by the end of the "
            "hour"
        )
        faults.add([reason("past_deadline", _IN_HOUR, clause)], ended)
    for name in (*_RESERVE_LIMITS, "effective_eco_max_mw"):
        if mw_above(0, getattr(event, name) or 0):
            clause = f"`{name}` is {number(getattr(event, name))}, and may not be below 0"
            faults.add([invalid(clause, _IN_HOUR)], hours)
    updated = {
        hour: _updated(book.limits.get(hour, NO_LIMITS), event, hour, timing.now) for hour in hours
    }
    # An outage is taken even where an earlier update and a later offer are at odds.
    if any(getattr(event, name) is not None for name in _OFFER_LIMITS):
        for hour, limits in updated.items():
            offers = [asdict(each.offer) for each in book.entries(hour) if each.offer.available]
            for fields in offers or [{}]:
                faults.add(limit_faults(fields | limits.mw), [hour])
    if faults:
        return rejected(faults)
    resource.book = replace(book, limits=book.limits | updated)
    return accepted(_new_caps(book, resource.book, hours, unit, timing))


def offer_reserve(
    resource: Resource, _: ResourceRegistered, event: SynchronizedReserveOffered, timing: Timing
) -> Verdict:
    cost = inputs_for(resource.cost_inputs, None).synchronized_reserve_cost
    faults, offers = check_synchronized_reserve(event, cost, timing), resource.book.reserve_offers
    if not faults:
        offer = ReserveOffer(event.mw, event.price, event.id, hourly=event.hours is not None)
        hours, _amiss = named_hours(event.day, event.hours, timing.now, timing.rules)
        taken = [
            hour for hour in hours if offer.hourly or not (hour in offers and offers[hour].hourly)
        ]
        resource.book = replace(resource.book, reserve_offers=offers | dict.fromkeys(taken, offer))
    return judged(faults)


def set_parameter_limits(
    resource: Resource, _: ResourceRegistered, event: ParameterLimitsSet, timing: Timing
) -> Verdict:
    faults, values = Findings(), values_set(event)
    faults.add(named_hours(event.day, None, timing.now, timing.rules)[1])
    if event.source == "real_time_values":
        event = replace(event, last_day=event.last_day or event.day)
        if values.keys() & {"max_daily_starts", "max_weekly_starts"}:
            clause = "Real Time Values cannot change the maximum daily or weekly starts"
            faults.add([invalid(clause, "Manual 11 2.3.4.4")])
    if not values:
        faults.add([invalid("The event sets no parameter", "6.6(c)")])
    if event.last_day and event.last_day < event.day:
        faults.add([invalid(f"`last_day`, {event.last_day}, is before {event.day}", "6.6(c)")])
    elif event.last_day and event.last_day < day_at(timing.now):
        faults.add([reason("past_deadline", "6.6(c)", f"`last_day`, {event.last_day}, has passed")])
    if not faults:
        kept = (each for each in resource.book.parameter_limits if not _hides(event, each))
        resource.book = replace(resource.book, parameter_limits=(*kept, event))
    return judged(faults)


def _hides(new: ParameterLimitsSet, old: ParameterLimitsSet) -> bool:
    lasts = new.last_day is None or (old.last_day is not None and old.last_day <= new.last_day)
    same = new.source == old.source and values_set(old).keys() <= values_set(new).keys()
    return same and lasts and new.day <= old.day


def _updated(old: UnitLimits, event: LimitsUpdated, hour: Hour, now: datetime) -> UnitLimits:
    mw, status = (
        {name: value for name in names if (value := getattr(event, name)) is not None}
        for names in (_OFFER_LIMITS, _UNIT_STATUS)
    )
    sources = old.sources | dict.fromkeys([*mw, *status], event.id)
    begun = hour_start(hour) < now
    return replace(
        old,
        updated_at=old.updated_at or (now if begun else None),
        at_first=old.at_first or (old if begun else None),
        mw=old.mw | mw,
        sources=sources,
        earlier_max_mw=old.least_max_mw if begun and old.least_max_mw < inf else None,
        earlier_min_mw=old.greatest_min_mw if begun and old.greatest_min_mw > -inf else None,
        was_fixed=begun and old.is_ever_fixed,
        **status,
    )


def _new_caps(
    old: Book, new: Book, hours: list[Hour], unit: ResourceRegistered, timing: Timing
) -> Findings:
    """Higher limits lengthen a curve's last segment, which is then screened again."""
    found, rules = Findings(), timing.rules
    for hour in hours:
        if any(e.offer.curve[-1][1] > rules.caps.verification_threshold for e in new.entries(hour)):
            before = {
                cap for terms in available_terms(old, hour, unit, rules) for cap in terms.caps
            }
            for terms in available_terms(new, hour, unit, rules):
                prefix = f"On schedule {terms.offer.schedule!r}: "
                caps = (cap for cap in terms.caps if cap not in before)
                found.add((replace(cap, message=prefix + cap.message) for cap in caps), [hour])
    return found
