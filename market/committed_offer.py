"""The Committed Offer: the offer on which PJM scheduled a resource for a clock hour.

It is what the seller may not exceed for that hour afterwards, and what its credits are based on.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from msgspec.structs import replace

from offerstream.events import ResourceCommitted, ResourceRegistered
from offerstream.market.calendar import Hour, hour_of, hour_start, hours_of
from offerstream.market.mitigation.dispatch_cost import Choice, cheapest
from offerstream.market.offer_cap_status import capping_commitment
from offerstream.market.offers.book import Book, Schedule
from offerstream.market.offers.terms import Terms, available_terms, hydro_optimized
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Commitment, OfferCap, Resource


class Committed(NamedTuple):
    """The Committed Offer for an hour, with its commitment and the book that it comes from."""

    terms: Terms
    commitment: Commitment
    book: Book


def committed_offer(resource: Resource, hour: Hour, rules: Rulebook) -> Committed | None:
    if commitment := resource.firm_commitment(hour):
        book = commitment.book
    elif covering := resource.covering(hour):
        # An open commitment takes each further hour as it begins, when its offers are final.
        commitment, book = covering[-1], resource.book
    else:
        return None
    cap = None
    if any(each.cap for each in resource.commitments):
        capping = capping_commitment(resource, _first_moment(commitment, hour), rules)
        cap = capping.cap if capping else None
    return committed_under(resource, commitment, book, hour, rules, cap)


def committed_under(
    resource: Resource,
    commitment: Commitment,
    book: Book,
    hour: Hour,
    rules: Rulebook,
    cap: OfferCap | None = None,
) -> Committed | None:
    """The offer that a commitment was made on. `cap` is another's cap, if that outranks it."""
    unit, own = commitment.unit or resource.unit, commitment.cap
    if unit is None:
        return None
    if cap is None and own and not (own.begins and own.begins >= hour_start(hour + 1)):
        cap = own if hour_start(hour) < own.ends else None
    candidates = candidates_for(unit, book, commitment, hour, rules)
    if cap and candidates:
        named = [each for each in candidates if each.offer.schedule == cap.schedule]
        return Committed(cheapest(named or candidates, "").terms, commitment, book)
    switched = book.switch_to_cost(hour) is not None
    choice = uncapped_choice(candidates, commitment.event.schedule, switched)
    return Committed(choice.terms, commitment, book) if choice else None


def book_for(resource: Resource, event: ResourceCommitted) -> Book:
    """The offers that a new commitment is made on. Day-ahead, those are the offers at the close."""
    book = resource.book
    for day, then in resource.schedules_at_close.items() if event.market == "day_ahead" else ():
        hours = hours_of(day)
        first = max(hour_of(event.start), hours.start)
        offered = [
            name for name in then if (entry := then[name].at(first)) and entry.offer.available
        ]
        if first in hours and offered and event.schedule in (None, *offered):
            # A schedule that was added since has no offer for that day.
            schedules = {
                name: now.with_day_from(then.get(name) or Schedule(now.basis), hours)
                for name, now in book.schedules.items()
            }
            book = replace(book, schedules=schedules)
    return book


def uncapped_choice(
    candidates: Sequence[Terms], named: str | None, switched: bool
) -> Choice | None:
    """The schedule of a resource that is not offer capped."""
    if not candidates:
        return None
    for terms in candidates if not switched else ():
        if terms.offer.schedule == named:
            return Choice(terms, "It is the schedule that the commitment names (2.4(b))", {})
    if len(candidates) == 1 and not switched:
        return Choice(candidates[0], "It is the only available schedule", {})
    # A Maximum Emergency offer is the last resort.
    ordinary = [each for each in candidates if not each.offer.maximum_emergency] or candidates
    if switched:
        why = "Switch to Cost leaves the cost schedule of lowest dispatch cost (1.10.9A(a)(i))"
        return cheapest(ordinary, why)
    prices = [each for each in ordinary if each.offer.basis == "price"]
    if not prices:
        return cheapest(ordinary, "It is the cost schedule of lowest dispatch cost (6.4.1(g))")
    unlimited = [each for each in prices if not each.offer.parameter_limited] or prices
    return cheapest(unlimited, "An available price schedule goes before any cost schedule")


def candidates_for(
    unit: ResourceRegistered, book: Book, commitment: Commitment | None, hour: Hour, rules: Rulebook
) -> Sequence[Terms]:
    candidates = available_terms(book, hour, unit, rules)
    if commitment and is_hydro_optimized(unit, commitment):
        return [hydro_optimized(each, rules) for each in candidates]
    return candidates


def is_hydro_optimized(unit: ResourceRegistered, commitment: Commitment) -> bool:
    event = commitment.event
    return (
        unit.kind == "pumped_storage" and event.market == "day_ahead" and not event.self_scheduled
    )


def _first_moment(commitment: Commitment, hour: Hour) -> datetime:
    return max(hour_start(hour), commitment.event.start)
