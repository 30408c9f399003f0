"""The offer in use at a moment, and the Final Offer: the last one dispatched on in an hour."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from offerstream.events import ResourceRegistered
from offerstream.market.calendar import Hour, hour_of
from offerstream.market.committed_offer import (
    Committed,
    candidates_for,
    committed_offer,
    committed_under,
    uncapped_choice,
)
from offerstream.market.mitigation.dispatch_cost import Choice
from offerstream.market.offer_cap_status import CapStatus, cap_at, capped_choice
from offerstream.market.offers.book import Book
from offerstream.market.offers.held_terms import as_it_stands, held_to
from offerstream.market.offers.terms import Terms, terms_of
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Commitment, FinalOffer, OfferCap, Resource


class InUse(NamedTuple):
    """The schedule that a resource is on, or None if it has no offer, and what decided it."""

    choice: Choice | None
    commitment: Commitment | None
    committed: Committed | None
    cap: OfferCap | None


def offer_in_use(resource: Resource, moment: datetime, rules: Rulebook) -> InUse:
    hour, book = hour_of(moment), resource.book
    unit = resource.unit_in(hour)
    if unit is None:
        return InUse(None, None, None, None)
    commitment = resource.commitment_at(moment)
    committed = committed_offer(resource, hour, rules)
    candidates = candidates_for(unit, book, commitment, hour, rules)
    binding = _binding_offers(resource, committed, hour, rules)
    for held in binding if candidates else ():
        if _was_withdrawn(held, candidates, book, hour, rules):
            candidates = [*candidates, as_it_stands(held.terms, book, hour, unit, rules)]
    for held in binding:
        if len(candidates) > 1 or held.book is not book:
            candidates = held_to(held.terms, held.book, candidates, book, hour, unit, rules)
    status = cap_at(resource, moment, rules)
    if status.cap and (candidates := _with_cost(resource, unit, candidates, status, moment, rules)):
        choice: Choice | None = capped_choice(resource, candidates, status, moment)
    else:
        named = commitment.event.schedule if commitment else None
        choice = uncapped_choice(candidates, named, book.switch_to_cost(hour) is not None)
    return InUse(choice, commitment, committed, status.cap)


def record_final_offer(
    resource: Resource, in_use: InUse, hour: Hour, *, online: bool, commitment_over: bool
) -> None:
    """Notes what a case dispatched the resource on."""
    choice = in_use.choice
    # What it ran on stays its Final Offer after it stops, or after a release has ended its cap.
    replaces = online and not (commitment_over and in_use.cap is None)
    if choice and (replaces or resource.final is None or resource.final.hour != hour):
        resource.final = FinalOffer(hour, choice.terms.entry.offer, choice.terms.offer)
    resource.dispatched_hour = hour
    if online:
        record_hold_on_cost(resource, in_use)


def record_hold_on_cost(resource: Resource, in_use: InUse) -> None:
    """Once it has run on cost under a cap, it stays there until the cap ends (6.4.1(g)(iii))."""
    if in_use.cap is None:
        resource.held_on_cost = False
    elif in_use.choice and in_use.choice.terms.offer.basis == "cost":
        capping = next((each for each in resource.commitments if each.cap is in_use.cap), None)
        is_day_ahead = capping is not None and capping.event.market == "day_ahead"
        resource.held_on_cost = True
        resource.held_until = capping.until if capping and is_day_ahead else in_use.cap.ends


def _binding_offers(
    resource: Resource, committed: Committed | None, hour: Hour, rules: Rulebook
) -> list[Committed]:
    """The Committed Offer, and that of an earlier day-ahead commitment for the hour.

    An offer that was raised between the close and the day-ahead results is not used, even if a
    later commitment finds it on file.
    """
    if committed is None:
        return []
    found = [committed]
    for each in resource.commitments:
        if each is committed.commitment:
            break
        is_day_ahead = each.event.market == "day_ahead" and hour in each.firm_hours
        if is_day_ahead and not _is_moved(committed, each, hour):
            earlier = committed_under(resource, each, each.book, hour, rules)
            found += [earlier] if earlier and earlier.terms.offer.basis == "price" else []
    return found


def _is_moved(committed: Committed, day_ahead: Commitment, hour: Hour) -> bool:
    """Whether PJM has named a schedule whose offer is still the one on file at the close."""
    latest = committed.commitment.event
    if latest.self_scheduled or not latest.schedule:
        return False
    then = day_ahead.book.entry(latest.schedule, hour)
    return then is not None and then.offer == committed.terms.entry.offer


def _was_withdrawn(
    held: Committed, candidates: Sequence[Terms], book: Book, hour: Hour, rules: Rulebook
) -> bool:
    """A schedule that cleared day-ahead stays available (Manual 11 9.1).

    Its seller may have withdrawn it before the results arrived, when that could not be rejected.
    """
    offer = held.terms.offer
    return (
        held.book is not book
        and rules.locks.availability
        and held.commitment.event.market == "day_ahead"
        and all(each.offer.schedule != offer.schedule for each in candidates)
        and (offer.basis == "cost" or book.switch_to_cost(hour) is None)
    )


def _with_cost(
    resource: Resource,
    unit: ResourceRegistered,
    candidates: Sequence[Terms],
    status: CapStatus,
    moment: datetime,
    rules: Rulebook,
) -> Sequence[Terms]:
    """The candidates, with a capped resource's cost schedule restored if it was withdrawn.

    Once on cost, it stays on cost (6.4.1(g)(iii)).
    """
    if not candidates or any(each.offer.basis == "cost" for each in candidates):
        return candidates
    final, (cap, commitment), hour = resource.final, status, hour_of(moment)
    is_held = resource.is_held_on_cost(moment)
    name = final.used.schedule if final and is_held else cap and cap.schedule
    books = (resource.book, commitment.book) if commitment else (resource.book,)
    for entry in (book.entry(name or "", hour) for book in books):
        if entry and entry.offer.basis == "cost":
            return [terms_of(entry, resource.book, hour, unit, rules)]
    return candidates
