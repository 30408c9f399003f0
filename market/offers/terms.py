"""An offer as the market may use it in one hour: after caps, limits and Real Time Values."""

from collections.abc import Sequence
from datetime import date
from math import inf
from typing import NamedTuple

from msgspec.structs import replace

from offerstream.events import Offer, Reason, ResourceRegistered
from offerstream.market.calendar import Hour, day_of
from offerstream.market.offers.book import Book, Entry, UnitLimits
from offerstream.market.offers.kinds import has_soak
from offerstream.market.offers.parameters import in_force, with_real_time_values
from offerstream.market.offers.price_caps import capped, ceiling_on, reference_of, under_limits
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
            offer, caps = capped(entry, entries, unit, rules)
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
        offer = _within(offer, limits)
    if book.parameter_limits:
        offer = with_real_time_values(
            offer, in_force(book.parameter_limits, "real_time_values", day)
        )
    if offer.soak and not has_soak(unit, rules):
        offer = replace(offer, soak=None)
    return offer


def _within(offer: Offer, limits: UnitLimits) -> Offer:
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
