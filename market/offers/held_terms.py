"""Holds the offers on file to the Committed Offer of their hour (1.10.9A(a)(i); Manual 11 9.1).

Updates that break these limits are rejected. But an offer may have been raised before the
commitment was known, or its cost schedule lowered since, and the 2015 rules reject no update.
"""

from collections.abc import Sequence

from msgspec.structs import replace

from offerstream.events import ByTemperature, Offer, ResourceRegistered, SoakOffer
from offerstream.events.fields import TEMPERATURES
from offerstream.events.offer import all_values, soak_at
from offerstream.market.calendar import Hour
from offerstream.market.offers.book import Book
from offerstream.market.offers.curve import excess
from offerstream.market.offers.kinds import LOAD_RESPONSE
from offerstream.market.offers.price_caps import cost_offer_beside, held_costs
from offerstream.market.offers.terms import Terms, available_terms, operating, terms_of
from offerstream.market.rules.rulebook import Rulebook


def held_to(
    committed: Terms,
    then: Book,
    candidates: Sequence[Terms],
    book: Book,
    hour: Hour,
    unit: ResourceRegistered,
    rules: Rulebook,
) -> list[Terms]:
    """The candidates from `book` that may be selected. `then` is the book at commitment."""

    def at_present_limits(terms: Terms) -> Terms:
        return terms._replace(offer=operating(terms.offer, book, hour, unit, rules))

    before = {each.offer.schedule: each for each in available_terms(then, hour, unit, rules)}
    before[committed.offer.schedule] = committed
    kept = []
    for terms in candidates:
        offer, own = terms.entry.offer, before.get(terms.offer.schedule)
        # Beside a committed cost schedule, a price schedule is held to its own earlier curve.
        held = own if own and committed.offer.basis == "cost" else committed
        if offer.basis == "price" and offer is not held.entry.offer:
            if excess(offer, held.entry.offer):
                kept += [as_it_stands(held, book, hour, unit, rules)] if held is own else []
                continue
            cost = cost_offer_beside(offer, book.entries(hour))
            if cost := cost or cost_offer_beside(offer, then.entries(hour)):
                terms = terms._replace(offer=_costs_held(terms.offer, held.entry.offer, cost))
        if own is None or offer is not own.entry.offer:
            locked = _parameters_held(terms.offer, (own or committed).entry.offer, unit, rules)
            terms = at_present_limits(terms._replace(offer=locked))
        kept.append(terms)
    return kept or ([as_it_stands(committed, book, hour, unit, rules)] if candidates else [])


def as_it_stands(
    held: Terms, book: Book, hour: Hour, unit: ResourceRegistered, rules: Rulebook
) -> Terms:
    """An offer from the time of commitment, with today's limits and any cap that is new since."""
    present = terms_of(held.entry, book, hour, unit, rules)
    if not set(present.caps) <= set(held.caps):
        return present._replace(reference=held.reference)
    return held._replace(offer=operating(held.offer, book, hour, unit, rules))


def _parameters_held(offer: Offer, held: Offer, unit: ResourceRegistered, rules: Rulebook) -> Offer:
    """Minimum run is locked, and a committed offer does not become one for emergencies only."""
    if rules.locks.min_run and unit.kind in LOAD_RESPONSE:
        offer = replace(offer, min_down_h=held.min_down_h)
    elif rules.locks.min_run:
        offer = replace(offer, min_run_h=held.min_run_h)
    return offer if held.maximum_emergency else replace(offer, maximum_emergency=None)


def _costs_held(offer: Offer, held: Offer, cost: Offer) -> Offer:
    """Start-up, soak and no-load costs count up to those at commitment or the cost schedule's."""
    own, *limits = (held_costs(each) for each in (offer, held, cost))
    lesser = {
        part: tuple(map(min, own[part], map(max, limits[0][part], limits[1][part]))) for part in own
    }
    if lesser["no-load"] != own["no-load"]:
        offer = replace(offer, no_load_cost=lesser["no-load"][0])
    if lesser["shutdown"] != own["shutdown"]:
        offer = replace(offer, shutdown_cost=lesser["shutdown"][0])
    if lesser["start-up"] != all_values(offer.startup_cost):
        offer = replace(offer, startup_cost=ByTemperature(*lesser["start-up"]))
    if lesser["soak"] != own["soak"]:
        hot, warm, cold = (
            replace(soak_at(offer.soak, each), cost=amount)
            for each, amount in zip(TEMPERATURES, lesser["soak"], strict=True)
        )
        offer = replace(offer, soak=SoakOffer(hot=hot, warm=warm, cold=cold))
    return offer
