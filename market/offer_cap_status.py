"""When a resource is offer capped, for how long, and on which schedule (6.4.1(a), (g), (h))."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from msgspec.structs import replace

from offerstream.events import Offer, ResourceRegistered
from offerstream.events.fields import Temperature
from offerstream.market.calendar import NEVER, Hour, day_at, day_end, hour_of, hours_between
from offerstream.market.mitigation.dispatch_cost import Choice, cheapest, total_dispatch_cost
from offerstream.market.offers.book import Book
from offerstream.market.offers.price_caps import fixed_costs
from offerstream.market.offers.terms import Terms, available_terms
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Commitment, OfferCap, Resource, Run

_AT_COMMITMENT = "It had the lowest Total Dispatch cost at commitment (6.4.1(g)(i))"
_NAMED_DAY_AHEAD = "It is the schedule of the capped day-ahead commitment (6.4.1(a))"
_HOURLY = "Capped, it has the lowest dispatch cost for the hour (6.4.1(g), (h))"
_UPDATED = "Capped and updated, it has the lowest dispatch cost for the hour (6.4.1(g)(ii))"
_HELD_ON_COST = "Once dispatched on cost, it stays on cost while capped (6.4.1(g)(iii))"


def cap_at_commitment(
    resource: Resource,
    unit: ResourceRegistered,
    commitment: Commitment,
    candidates: Sequence[Terms],
    temperature: Temperature,
    events: tuple[str, ...],
    rules: Rulebook,
) -> OfferCap:
    event, now = commitment.event, commitment.received
    constraint, day_ahead = event.constraint or "", event.market == "day_ahead"
    ends = NEVER if day_ahead else _real_time_end(resource, now, event.start)
    if day_ahead and event.schedule in [each.offer.schedule for each in candidates]:
        return OfferCap(constraint, ends, events, event.schedule, decided=now)

    def total(first: Offer) -> float:
        def later(hour: Hour) -> Offer | None:
            offers = (each.offer for each in available_terms(commitment.book, hour, unit, rules))
            return next((each for each in offers if each.schedule == first.schedule), None)

        end = event.end if day_ahead else None
        return total_dispatch_cost(first, later, event.start, end, unit.kind, temperature)

    choice = cheapest(candidates, "", total)
    return OfferCap(constraint, ends, events, choice.terms.offer.schedule, choice.costs, now)


def cap_while_running(
    resource: Resource, constraint: str, test: str, now: datetime, rules: Rulebook
) -> OfferCap | None:
    """The cap that a failed test puts on a resource, if it is past its protected hours."""
    if resource.run is None or _is_protected(resource, resource.run, now, rules):
        return None
    return OfferCap(constraint, _real_time_end(resource, now, now), (test,), decided=now)


def extend_caps(resource: Resource, withdrawn: Commitment) -> None:
    """A real-time cap that was to end when a commitment starts goes on if that one never does."""

    def extended(cap: OfferCap | None, start: datetime) -> OfferCap | None:
        if cap is None or cap.ends != withdrawn.event.start:
            return cap
        return replace(cap, ends=_real_time_end(resource, cap.decided, start))

    for each in resource.commitments:
        each.cap = extended(each.cap, each.event.start)
    if cap := resource.running_cap:
        resource.running_cap = extended(cap, cap.decided)


def end_running_caps(resource: Resource, now: datetime) -> None:
    """A release ends the caps that no commitment in progress carries."""
    resource.running_cap = None
    for each in resource.commitments:
        if each.cap and (each.event.end or NEVER) <= now < each.cap.ends:
            each.cap = replace(each.cap, ends=now)


def cap_at(
    resource: Resource, present: Commitment | None, moment: datetime, rules: Rulebook
) -> tuple[OfferCap | None, Commitment | None]:
    """The cap in force, and the commitment that brought it unless a later test did."""
    capping = None
    for each in resource.commitments:
        if each.cap and moment < each.cap.ends and _holds(resource, each, present, moment, rules):
            # A day-ahead cap keeps its schedule in real time (Manual 11 2.3.6.1).
            outranked = capping and capping.event.market == "day_ahead" != each.event.market
            capping = capping if outranked else each
    cap = resource.running_cap
    if cap and moment < cap.ends and (capping is None or capping.received <= cap.decided):
        return cap, None
    return (capping.cap if capping else None), capping


def capped_choice(
    resource: Resource,
    candidates: Sequence[Terms],
    cap: OfferCap,
    commitment: Commitment | None,
    hour: Hour,
) -> Choice:
    schedule, again = cap.schedule, _HOURLY
    if commitment and _updated(commitment.book, resource.book, hour):
        schedule, again = None, _UPDATED
    costs = [each for each in candidates if each.offer.basis == "cost"]
    if costs and (resource.held_on_cost or (commitment is None and _ran_on_cost(resource, hour))):
        candidates, again = costs, _HELD_ON_COST
    for terms in candidates:
        if terms.offer.schedule == schedule:
            return Choice(terms, _AT_COMMITMENT if cap.costs else _NAMED_DAY_AHEAD, cap.costs)
    return cheapest(candidates, again)


def _is_protected(resource: Resource, run: Run, now: datetime, rules: Rulebook) -> bool:
    """Whether it is within its committed hours, its minimum run, or on its own its first hour."""
    if present := resource.commitment_at(now):
        behind = [present]
    else:
        since_start = hours_between(run.closed, now)
        behind = [each for each in resource.commitments if _overlap(each.hours, since_start)]
    covering = resource.covering(hour_of(now))
    committed = [each.event for each in covering if each.event.end and each.released is None]
    free_from = run.min_run_ends or run.closed
    if all(each.event.self_scheduled and each.event.market == "real_time" for each in behind):
        free_from = run.closed + timedelta(hours=rules.mitigation.self_scheduled_grace_h)
        committed = [each for each in committed if each.market == "day_ahead"]
    seen_to_start = run.temperature is not None
    return bool(committed) or (seen_to_start and now < free_from)


def _holds(
    resource: Resource,
    capped: Commitment,
    present: Commitment | None,
    moment: datetime,
    rules: Rulebook,
) -> bool:
    """Whether a commitment's cap applies, though another commitment may be in force."""
    if capped is present:
        return True
    event = capped.event
    if not event.start <= moment < (capped.released or NEVER):
        return False
    if event.end and moment >= event.end:
        # 6.4.1(a) ends a real-time cap at release, and so not while the unit just runs on.
        runs_on = resource.run is not None and resource.run.closed < event.end
        return runs_on and event.market == "real_time"
    # A pool-scheduled turbine that PJM calls on in real time is tested again (Manual 11 2.3.6.1).
    return not (
        resource.unit
        and resource.unit.kind in rules.mitigation.retested_kinds
        and present
        and (event.market, present.event.market) == ("day_ahead", "real_time")
        and not (event.self_scheduled or present.event.self_scheduled)
    )


def _ran_on_cost(resource: Resource, hour: Hour) -> bool:
    """Whether a test found it on cost, where a cap may not take it off (6.4.1(g)(iii))."""
    final = resource.final
    return final is not None and final.hour >= hour - 1 and final.used.basis == "cost"


def _real_time_end(resource: Resource, decided: datetime, start: datetime) -> datetime:
    """The end of the Operating Day, or the start of the next pre-existing commitment."""
    since = max(decided, start)
    earlier = (each for each in resource.commitments if each.hours and each.received <= decided)
    starts = (each.event.start for each in earlier if each.event.start > since)
    return min([day_end(day_at(since)), *starts])


def _updated(then: Book, now: Book, hour: Hour) -> bool:
    return then is not now and _costs(then, hour) != _costs(now, hour)


def _costs(book: Book, hour: Hour) -> dict[str, object]:
    offers = (entry.offer for entry in book.entries(hour) if entry.offer.available)
    return {each.schedule: (each.curve, each.sloped, fixed_costs(each)) for each in offers}


def _overlap(first: range, second: range) -> bool:
    return max(first.start, second.start) < min(first.stop, second.stop)
