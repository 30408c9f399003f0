"""Offer-cap status: when a resource is capped, for how long, and on which schedule (6.4.1).

A resource whose supplier has local market power is "offer capped". It is then dispatched on
whichever of its schedules is cheapest, so its price-based offer cannot raise the price.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from msgspec.structs import replace

from offerstream.events import Offer, ResourceRegistered
from offerstream.events.fields import Temperature
from offerstream.market.amounts import exact_mw
from offerstream.market.calendar import NEVER, Hour, day_at, day_end, hour_of
from offerstream.market.mitigation.dispatch_cost import Choice, cheapest, total_dispatch_cost
from offerstream.market.mitigation.protection import (
    is_tested_again,
    is_within_commitment,
    protected_until,
)
from offerstream.market.offers.book import Book
from offerstream.market.offers.price_caps import held_costs
from offerstream.market.offers.terms import Terms, available_terms
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Commitment, OfferCap, Resource, Run

_AT_COMMITMENT = "It had the lowest Total Dispatch cost at commitment (6.4.1(g)(i))"
_KEPT = "It is the schedule that the resource was already capped on (6.4.1(a))"
_HOURLY = "The resource is capped, and it has the lowest dispatch cost for the hour (6.4.1(g), (h))"
_UPDATED = (
    "The resource is capped and its offers were updated, and it has the lowest dispatch cost for "
    "the hour (6.4.1(g)(ii))"
)
_HELD_ON_COST = "A capped resource that was dispatched on cost stays on cost (6.4.1(g)(iii))"


class CapStatus(NamedTuple):
    """The cap in force, and its commitment. A cap from a later test has no commitment."""

    cap: OfferCap | None
    commitment: Commitment | None


def cap_at(resource: Resource, moment: datetime, rules: Rulebook) -> CapStatus:
    capping, cap = capping_commitment(resource, moment, rules), resource.running_cap
    if (
        cap
        and has_running_cap(resource, moment)
        and not (capping and capping.received > cap.decided)
    ):
        return CapStatus(cap, None)
    return CapStatus(capping.cap if capping else None, capping)


def has_running_cap(resource: Resource, moment: datetime) -> bool:
    cap = resource.running_cap
    return cap is not None and _lasts(resource, cap, cap.decided, moment)


def capping_commitment(resource: Resource, moment: datetime, rules: Rulebook) -> Commitment | None:
    capping = None
    for each in resource.commitments:
        if each.cap and _holds(resource, each, each.cap, moment, rules):
            # A day-ahead cap keeps its schedule in real time (Manual 11 2.3.6.1).
            outranked = capping and capping.event.market == "day_ahead" != each.event.market
            capping = capping if outranked else each
    return capping


def cap_at_commitment(
    resource: Resource,
    commitment: Commitment,
    candidates: Sequence[Terms],
    temperature: Temperature,
    events: tuple[str, ...],
    rules: Rulebook,
) -> OfferCap | None:
    """The cap on a commitment whose supplier is pivotal, or None if it is protected throughout."""
    event, now, unit = commitment.event, commitment.received, resource.unit
    assert unit, "only a registered resource is committed"
    day_ahead = event.market == "day_ahead"
    ends = NEVER if day_ahead else _real_time_end(resource, now, event.start)
    cap = _after_protection(
        resource, commitment, OfferCap(event.constraint or "", ends, events, decided=now), rules
    )
    if cap is None:
        return None
    kept = event.schedule if day_ahead else _day_ahead_cap(resource, unit, commitment, rules)
    if kept in [each.offer.schedule for each in candidates]:
        return replace(cap, schedule=kept)
    if _stays_on_cost(resource, now, event.start, rules):
        candidates = _on_cost(candidates) or candidates

    def total(first: Offer) -> float:
        def later(hour: Hour) -> Offer | None:
            offers = (each.offer for each in available_terms(commitment.book, hour, unit, rules))
            return next((each for each in offers if each.schedule == first.schedule), None)

        end = event.end if day_ahead else None
        return total_dispatch_cost(first, later, event.start, end, unit.kind, temperature)

    choice = cheapest(candidates, _AT_COMMITMENT, total)
    return replace(cap, schedule=choice.terms.offer.schedule, costs=choice.costs)


def cap_while_running(
    resource: Resource, run: Run, constraint: str, test: str, now: datetime, rules: Rulebook
) -> OfferCap | None:
    """The cap that a failed test puts on a running resource, unless it is protected (6.4.1(h))."""
    if is_within_commitment(resource, run, now, rules):
        return None
    return OfferCap(constraint, _real_time_end(resource, now, now), (test,), decided=now)


def capped_choice(
    resource: Resource, candidates: Sequence[Terms], status: CapStatus, moment: datetime
) -> Choice:
    """The choice is among all available schedules, whatever the seller has marked them as."""
    (cap, commitment), hour = status, hour_of(moment)
    assert cap, "the resource is capped"
    schedule, again = cap.schedule, _HOURLY
    if commitment and _updated(commitment.book, resource.book, hour):
        schedule, again = None, _UPDATED
    held = resource.is_held_on_cost(moment) or (commitment is None and _ran_on_cost(resource, hour))
    if held and (costs := _on_cost(candidates)):
        candidates, again = costs, _HELD_ON_COST
    for terms in candidates:
        if terms.offer.schedule == schedule:
            return Choice(terms, _AT_COMMITMENT if cap.costs else _KEPT, cap.costs)
    return cheapest(candidates, again)


def after_release(resource: Resource, released: Commitment | None, now: datetime) -> None:
    """Updates the caps after a release. `released` is None if it ended no commitment."""
    if released and not released.hours:
        _outlast(resource, released)
    if released is None or released.event.start <= now:
        resource.running_cap = None
        for run in resource.runs[-1:]:
            run.pending_cap = None
        min_run_ends = (resource.run and resource.run.min_run_ends) or now
        for each in resource.commitments:
            if each.cap and each.event.end and each.event.end <= now < each.cap.ends:
                each.cap = replace(each.cap, ends=now)
            elif each.cap and each.cap.begins and released and not released.cap:
                each.cap = replace(each.cap, begins=min(each.cap.begins, max(now, min_run_ends)))


def after_dropout(resource: Resource, run: Run, since: datetime, rules: Rulebook) -> None:
    """The commitments and tests that arrived during a dropout found the resource running."""
    for index, each in enumerate(resource.commitments):
        if each.received >= since and not each.found_running:
            each.found_running, each.offline_since = True, None
            before = replace(resource, commitments=resource.commitments[:index])
            each.cap = each.cap and _after_protection(before, each, each.cap, rules)
    cap, run.pending_cap = run.pending_cap, None
    if cap and not has_running_cap(resource, cap.decided):
        resource.running_cap = cap


def _after_protection(
    resource: Resource, new: Commitment, cap: OfferCap, rules: Rulebook
) -> OfferCap | None:
    """The cap from when the protection of 6.4.1(f)(v) ends, or None if that outlasts it."""
    assert resource.unit, "only a registered resource is committed"
    already = cap_at(resource, max(new.received, new.event.start), rules).cap
    begins = None if already else protected_until(resource, resource.unit, new, rules)
    return None if begins and begins >= min(cap.ends, new.until) else replace(cap, begins=begins)


def _outlast(resource: Resource, withdrawn: Commitment) -> None:
    """A real-time cap that was to end when a commitment starts goes on if that one never does."""

    def extended(cap: OfferCap | None, start: datetime) -> OfferCap | None:
        if cap is None or cap.ends != withdrawn.event.start:
            return cap
        return replace(cap, ends=_real_time_end(resource, cap.decided, start))

    for each in resource.commitments:
        each.cap = extended(each.cap, each.event.start)
    if cap := resource.running_cap:
        resource.running_cap = extended(cap, cap.decided)


def _holds(
    resource: Resource, capped: Commitment, cap: OfferCap, moment: datetime, rules: Rulebook
) -> bool:
    """Whether a commitment's cap applies, though another commitment may be in force."""
    if moment >= cap.ends or (cap.begins and moment < cap.begins):
        return False
    present, event = resource.commitment_at(moment), capped.event
    if capped is present:
        return True
    if not event.start <= moment < (capped.released or NEVER):
        return False
    if event.end and moment >= event.end:
        # 6.4.1(a) ends a real-time cap at release, and so not while the unit just runs on.
        ran = any(run.closed < event.end for run in resource.runs)
        return ran and event.market == "real_time" and _lasts(resource, cap, event.end, moment)
    return not (
        present and resource.unit and is_tested_again(resource.unit, capped, present, rules)
    )


def _lasts(resource: Resource, cap: OfferCap, since: datetime, moment: datetime) -> bool:
    """A seller's own stop and restart does not end a cap. A new start for PJM does."""
    run = resource.run
    if run is None or moment >= cap.ends:
        return False
    return run.closed <= since or not any(
        not each.event.self_scheduled
        and each.event.start >= since
        and run.closed < each.until
        and hour_of(moment) >= each.hours.start
        for each in resource.commitments
    )


def _day_ahead_cap(
    resource: Resource, unit: ResourceRegistered, call: Commitment, rules: Rulebook
) -> str | None:
    """The schedule of a day-ahead cap that a real-time commitment falls under."""
    for each in reversed(resource.commitments):
        holds = each.event.start <= call.event.start < min(each.until, each.scheduled_until)
        if each.cap and holds and not is_tested_again(unit, each, call, rules):
            return each.cap.schedule
    return None


def _stays_on_cost(resource: Resource, now: datetime, start: datetime, rules: Rulebook) -> bool:
    """Whether it is held on cost, and is committed to run on under that cap until `start`."""
    moment = max(now, start)
    if not resource.is_held_on_cost(moment):
        return False
    cap, capping = cap_at(resource, moment, rules)
    return cap is not None and (capping is None or moment <= max(now, capping.until))


def _on_cost(candidates: Sequence[Terms]) -> list[Terms]:
    return [each for each in candidates if each.offer.basis == "cost"]


def _ran_on_cost(resource: Resource, hour: Hour) -> bool:
    """Whether it ran on cost in this hour or the last, so must stay there (6.4.1(g)(iii))."""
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
    return {
        each.schedule: (
            [(exact_mw(mw), price) for mw, price in each.curve],
            each.sloped,
            held_costs(each),
        )
        for each in offers
    }
