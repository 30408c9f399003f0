"""Which schedule a resource is on: the Committed Offer, and the offer in use."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from offerstream.events import ResourceRegistered
from offerstream.market.calendar import Hour, hour_of, hour_start
from offerstream.market.mitigation.dispatch_cost import Choice, cheapest
from offerstream.market.offer_cap_status import cap_at, capped_choice
from offerstream.market.offers.book import Book
from offerstream.market.offers.curve import excess
from offerstream.market.offers.price_caps import capped
from offerstream.market.offers.terms import Terms, available_terms, hydro_optimized, operating
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Commitment, OfferCap, Resource


class Committed(NamedTuple):
    """The Committed Offer for an hour, the commitment that made it so, and the book it is from."""

    terms: Terms
    commitment: Commitment
    book: Book


class InUse(NamedTuple):
    choice: Choice | None
    commitment: Commitment | None
    committed: Committed | None
    cap: OfferCap | None


def committed_offer(resource: Resource, hour: Hour, rules: Rulebook) -> Committed | None:
    commitment = resource.firm_commitment(hour)
    if commitment:
        return committed_under(resource, commitment, commitment.book, hour, rules)
    # An open commitment takes each further hour as it begins, when its offers are already final.
    covering = resource.covering(hour)
    return committed_under(resource, covering[-1], resource.book, hour, rules) if covering else None


def committed_under(
    resource: Resource, commitment: Commitment, book: Book, hour: Hour, rules: Rulebook
) -> Committed | None:
    if resource.unit is None:
        return None
    cap = commitment.cap
    named = cap.schedule if cap and hour_start(hour) < cap.ends else commitment.event.schedule
    candidates = _candidates(resource.unit, book, commitment, hour, rules)
    choice = uncapped_choice(candidates, named, book.switch_to_cost(hour) is not None)
    return Committed(choice.terms, commitment, book) if choice else None


def offer_in_use(resource: Resource, moment: datetime, rules: Rulebook) -> InUse:
    unit, hour = resource.unit, hour_of(moment)
    if unit is None:
        return InUse(None, None, None, None)
    commitment = resource.commitment_at(moment)
    committed = committed_offer(resource, hour, rules)
    candidates = _candidates(unit, resource.book, commitment, hour, rules)
    if committed and (len(candidates) > 1 or committed.book is not resource.book):
        candidates = _not_raised(candidates, committed, resource.book, hour, unit, rules)
    switched = resource.book.switch_to_cost(hour) is not None
    cap, capped_by = cap_at(resource, commitment, moment, rules)
    if cap and candidates and not switched:
        if resource.held_on_cost and all(each.offer.basis == "price" for each in candidates):
            candidates = _withdrawn_cost(resource, unit, hour, rules) or candidates
        choice: Choice | None = capped_choice(resource, candidates, cap, capped_by, hour)
    else:
        named = commitment.event.schedule if commitment else None
        choice = uncapped_choice(candidates, named, switched)
    return InUse(choice, commitment, committed, cap)


def uncapped_choice(
    candidates: Sequence[Terms], named: str | None, switched: bool
) -> Choice | None:
    if not candidates:
        return None
    if switched:
        why = "Switch to Cost leaves the cost schedule of lowest dispatch cost (1.10.9A(a)(i))"
        return cheapest(candidates, why)
    for terms in candidates:
        if terms.offer.schedule == named:
            return Choice(terms, "It is the schedule that the commitment names (2.4(b))", {})
    if len(candidates) == 1:
        return Choice(candidates[0], "It is the only available schedule", {})
    ordinary = [each for each in candidates if not each.offer.maximum_emergency] or candidates
    prices = [each for each in ordinary if each.offer.basis == "price"]
    if not prices:
        return cheapest(ordinary, "It is the cost schedule of lowest dispatch cost (6.4.1(g))")
    unlimited = [each for each in prices if not each.offer.parameter_limited] or prices
    return cheapest(unlimited, "An available price schedule goes before any cost schedule")


def _candidates(
    unit: ResourceRegistered, book: Book, commitment: Commitment | None, hour: Hour, rules: Rulebook
) -> Sequence[Terms]:
    candidates = available_terms(book, hour, unit, rules)
    if commitment and is_hydro_optimized(unit, commitment):
        return [hydro_optimized(each, rules) for each in candidates]
    return candidates


def _withdrawn_cost(
    resource: Resource, unit: ResourceRegistered, hour: Hour, rules: Rulebook
) -> list[Terms]:
    """Making its cost schedule unavailable takes no capped unit off it (6.4.1(g)(iii))."""
    book, final = resource.book, resource.final
    entry = book.entry(final.used.schedule, hour) if final else None
    if entry is None or entry.offer.basis != "cost":
        return []
    offer, caps = capped(entry, book.entries(hour), unit, rules)
    return [Terms(entry, operating(offer, book, hour, unit, rules), caps, None)]


def is_hydro_optimized(unit: ResourceRegistered, commitment: Commitment) -> bool:
    event = commitment.event
    return (
        unit.kind == "pumped_storage" and event.market == "day_ahead" and not event.self_scheduled
    )


def _not_raised(
    candidates: Sequence[Terms],
    committed: Committed,
    book: Book,
    hour: Hour,
    unit: ResourceRegistered,
    rules: Rulebook,
) -> list[Terms]:
    """No price-based offer above the Committed Offer is selected (1.10.9A(a)(i))."""
    held = committed.terms
    kept = []
    for terms in candidates:
        offer = terms.entry.offer
        if offer.basis == "cost":
            kept.append(terms)
            continue
        then = held
        if held.offer.basis == "cost":  # A price schedule beside it is held to its own curve.
            others = available_terms(committed.book, hour, unit, rules)
            then = next((each for each in others if each.offer.schedule == offer.schedule), held)
        if not excess(offer, then.entry.offer):
            kept.append(terms)
        elif then.offer.schedule == offer.schedule:
            kept.append(then._replace(offer=operating(then.offer, book, hour, unit, rules)))
    if candidates and not kept:
        kept.append(held._replace(offer=operating(held.offer, book, hour, unit, rules)))
    return kept
