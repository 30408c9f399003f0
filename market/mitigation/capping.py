"""When a resource is offer capped, for how long, and on which schedule (6.4.1(a), (g), (h))."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from offerstream.events import Offer, ResourceRegistered
from offerstream.events.fields import Temperature
from offerstream.market.calendar import NEVER, Hour, day_at, day_end, hour_of, hours_between
from offerstream.market.mitigation.dispatch_cost import Choice, cheapest, total_dispatch_cost
from offerstream.market.offers.book import Book
from offerstream.market.offers.caps import fixed_costs
from offerstream.market.offers.terms import Terms, available_terms
from offerstream.market.resources.state import Commitment, OfferCap, Resource
from offerstream.market.rules.rulebook import Rulebook


def cap_at_commitment(
    resource: Resource,
    unit: ResourceRegistered,
    commitment: Commitment,
    candidates: Sequence[Terms],
    temperature: Temperature,
    events: tuple[str, ...],
    rules: Rulebook,
) -> OfferCap:
    event = commitment.event
    constraint, day_ahead = event.constraint or "", event.market == "day_ahead"
    ends = NEVER if day_ahead else _real_time_end(resource, max(event.start, commitment.received))
    if day_ahead and event.schedule in [each.offer.schedule for each in candidates]:
        return OfferCap(constraint, ends, events, event.schedule)

    def total(first: Offer) -> float:
        def later(hour: Hour) -> Offer | None:
            offers = (each.offer for each in available_terms(commitment.book, hour, unit, rules))
            return next((each for each in offers if each.schedule == first.schedule), None)

        end = event.end if day_ahead else None
        return total_dispatch_cost(first, later, event.start, end, unit.kind, temperature)

    choice = cheapest(candidates, "", total)
    return OfferCap(constraint, ends, events, choice.terms.offer.schedule, choice.costs)


def cap_while_running(
    resource: Resource, constraint: str, test: str, now: datetime, rules: Rulebook
) -> OfferCap | None:
    """The cap that a failed test puts on a resource, if it is past its protected hours."""
    run = resource.run
    if run is None:
        return None
    present = resource.commitment_at(now)
    since_start = hours_between(run.closed, now)
    ours = [each for each in resource.commitments if _overlap(each.hours, since_start)]
    if present:
        by_itself = present.event.self_scheduled and present.event.market == "real_time"
    else:
        by_itself = all(e.event.self_scheduled and e.event.market == "real_time" for e in ours)
    protecting = [
        each.event
        for each in resource.covering(hour_of(now))
        if each.event.end and each.released is None
    ]
    if by_itself:
        free_from = run.closed + timedelta(hours=rules.mitigation.self_scheduled_grace_h)
        protecting = [each for each in protecting if each.market == "day_ahead"]
    else:
        free_from = run.min_run_ends or run.closed
    if protecting or (run.temperature and now < free_from):
        return None
    return OfferCap(constraint, _real_time_end(resource, now), (test,))


def cap_at(
    resource: Resource, present: Commitment | None, moment: datetime, rules: Rulebook
) -> tuple[OfferCap | None, Commitment | None]:
    """The cap in force, and the commitment that brought it unless a later test did."""
    hour = hour_of(moment)
    for each in reversed(resource.commitments):
        cap = each.cap
        if cap is None or hour not in each.hours or moment >= min(cap.ends, each.released or NEVER):
            continue
        if each is present:
            return cap, each
        # A turbine that is called on again in real time is tested again (Manual 11 2.3.6.1).
        retested = (
            resource.unit is not None
            and resource.unit.kind in rules.mitigation.retested_kinds
            and each.event.market == "day_ahead"
            and present is not None
            and present.event.market == "real_time"
        )
        if each.event.start <= moment < (each.event.end or NEVER) and not retested:
            return cap, each
    cap = resource.running_cap
    return (cap if cap and moment < cap.ends else None), None


def capped_choice(
    resource: Resource,
    candidates: Sequence[Terms],
    cap: OfferCap,
    commitment: Commitment | None,
    hour: Hour,
) -> Choice:
    schedule, why = (
        cap.schedule,
        "It had the lowest Total Dispatch cost at commitment (6.4.1(g)(i))",
    )
    if not cap.costs:
        why = "It is the schedule of the capped day-ahead commitment (6.4.1(a))"
    again = "Capped, it has the lowest dispatch cost for the hour (6.4.1(g), (h))"
    if commitment and _updated(commitment.book, resource.book, hour):
        schedule = None
        again = "Capped and updated, it has the lowest dispatch cost for the hour (6.4.1(g)(ii))"
    costs = [each for each in candidates if each.offer.basis == "cost"]
    if resource.held_on_cost and costs:
        candidates = costs
        if schedule not in [each.offer.schedule for each in costs]:
            again = "Once dispatched on cost, it stays on cost while capped (6.4.1(g)(iii))"
    for terms in candidates:
        if terms.offer.schedule == schedule:
            return Choice(terms, why, cap.costs)
    return cheapest(candidates, again)


def _real_time_end(resource: Resource, since: datetime) -> datetime:
    """The end of the Operating Day, or the start of the next pre-existing commitment."""
    starts = (each.event.start for each in resource.commitments if each.hours)
    return min([day_end(day_at(since)), *(start for start in starts if start > since)])


def _updated(then: Book, now: Book, hour: Hour) -> bool:
    return then is not now and _costs(then, hour) != _costs(now, hour)


def _costs(book: Book, hour: Hour) -> dict[str, object]:
    offers = (entry.offer for entry in book.entries(hour) if entry.offer.available)
    return {each.schedule: (each.curve, each.sloped, fixed_costs(each)) for each in offers}


def _overlap(first: range, second: range) -> bool:
    return max(first.start, second.start) < min(first.stop, second.stop)
