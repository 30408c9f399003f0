"""An offer as the market may use it in one hour: after caps, limits and Real Time Values."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from math import inf
from typing import Any, NamedTuple

from msgspec.structs import replace

from offerstream.events import Offer, Reason, ResourceRegistered
from offerstream.market.amounts import mw_above, number
from offerstream.market.calendar import Hour, day_of
from offerstream.market.offers.book import NO_LIMITS, Book, Entry, UnitLimits
from offerstream.market.offers.kinds import has_soak
from offerstream.market.offers.parameters import in_force, with_real_time_values
from offerstream.market.offers.price_caps import capped, ceiling_on, reference_of, under_limits
from offerstream.market.reasons import reason
from offerstream.market.rules.rulebook import Rulebook


class Terms(NamedTuple):
    entry: Entry
    offer: Offer
    # Why `offer` has lower prices than `entry.offer`.
    caps: tuple[Reason, ...]
    reference: Offer | None


def available_terms(
    book: Book, hour: Hour, unit: ResourceRegistered, rules: Rulebook
) -> Sequence[Terms]:
    """The schedules that the resource may be dispatched on in this hour."""
    cost_only = bool(book.switches) and book.switch_to_cost(hour) is not None
    facts = book.entries(hour), cost_only, book.limits.get(hour), day_of(hour), unit, rules
    return book.recall(_available, *facts)


def operating(
    offer: Offer, book: Book, hour: Hour, unit: ResourceRegistered, rules: Rulebook
) -> Offer:
    """The offer with the unit's present limits and times, and no soak where none applies."""
    return _operating(offer, book, book.limits.get(hour), day_of(hour), unit, rules)


def terms_of(
    entry: Entry, book: Book, hour: Hour, unit: ResourceRegistered, rules: Rulebook
) -> Terms:
    """One offer's terms, whether or not it is available."""
    through_mw = updated_max_mw(book.limits.get(hour))
    offer, caps = capped(entry, book.entries(hour), unit, rules, through_mw)
    return Terms(entry, operating(offer, book, hour, unit, rules), caps, None)


def updated_max_mw(limits: UnitLimits | None) -> float:
    """The highest MW that a limits update names, or 0."""
    names = ("eco_min_mw", "eco_max_mw", "emergency_min_mw", "emergency_max_mw")
    return max(limits.mw.get(name, 0.0) for name in names) if limits else 0.0


def outranked(fields: Mapping[str, Any], book: Book, hour: Hour) -> Iterator[Reason]:
    """The fields of an offer that have no effect in an hour (1.10.9A(b))."""
    limits = book.limits.get(hour, NO_LIMITS)
    ruling = {name: (mw, limits.sources[name]) for name, mw in limits.mw.items()}
    if separate := book.reserve_offers.get(hour):
        ruling.setdefault("synchronized_reserve_max_mw", (separate.mw, separate.event))
        ruling["synchronized_reserve_price"] = separate.price, separate.event
    for name, (value, event) in ruling.items():
        if fields.get(name) is not None and mw_above(abs(fields[name] - value), 0):
            clause = (
                f"The offer's `{name}` of {number(fields[name])} has no effect. Event {event!r} "
                f"set it to {number(value)}, and outranks every offer"
            )
            yield reason("limits_outrank_offer", "1.10.9A(b)", clause)
    if fields.get("available") and not limits.available:
        clause = (
            "The offer's `available` has no effect. Event "
            f"{limits.sources['available']!r} declared an outage, and outranks every offer"
        )
        yield reason("limits_outrank_offer", "1.10.9A(b)", clause)


def hydro_optimized(terms: Terms, rules: Rulebook) -> Terms:
    """Pumped storage that PJM schedules day-ahead offers no more than $0 (1.10.1A(d)(xi))."""
    limit = ceiling_on(terms.entry.offer.curve[-1][1], "pumped_storage", rules)
    offer, caps = under_limits(terms.offer, [limit])
    return terms._replace(offer=offer, caps=terms.caps + caps)


def _available(
    book: Book,
    entries: list[Entry],
    cost_only: bool,
    limits: UnitLimits | None,
    day: date,
    unit: ResourceRegistered,
    rules: Rulebook,
) -> tuple[Terms, ...]:
    found = []
    for entry in entries:
        is_price = entry.offer.basis == "price"
        if entry.offer.available and not (cost_only and is_price):
            offer, caps = capped(entry, entries, unit, rules, updated_max_mw(limits))
            reference = reference_of(offer, entries) if is_price else None
            offer = _operating(offer, book, limits, day, unit, rules)
            found.append(Terms(entry, offer, caps, reference.offer if reference else None))
    return tuple(found)


def _operating(
    offer: Offer,
    book: Book,
    limits: UnitLimits | None,
    day: date,
    unit: ResourceRegistered,
    rules: Rulebook,
) -> Offer:
    if limits:
        offer = within_limits(offer, limits)
    if book.parameter_limits:
        offer = with_real_time_values(
            offer, in_force(book.parameter_limits, "real_time_values", day)
        )
    if offer.soak and not has_soak(unit, rules):
        offer = replace(offer, soak=None)
    return offer


def within_limits(offer: Offer, limits: UnitLimits) -> Offer:
    """A later offer may clash with an earlier update, and then gives way to it."""
    if not limits.mw:
        return offer
    offer = replace(offer, **limits.mw)
    floor_mw = limits.mw.get("eco_min_mw", limits.mw.get("emergency_min_mw", -inf))
    top_mw = limits.mw.get("eco_max_mw", limits.mw.get("emergency_max_mw", inf))
    low_mw, high_mw = (
        min(max(mw, floor_mw), top_mw) for mw in (offer.eco_min_mw, offer.eco_max_mw)
    )
    return replace(offer, eco_min_mw=low_mw, eco_max_mw=high_mw)
