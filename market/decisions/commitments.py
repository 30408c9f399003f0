"""Commitments and releases."""

from collections.abc import Iterator
from datetime import datetime

from offerstream.events import Reason, ResourceCommitted, ResourceRegistered, ResourceReleased
from offerstream.market.amounts import dollars
from offerstream.market.calendar import (
    DAY,
    NEVER,
    hour_ending,
    hour_of,
    hour_start,
    hours_between,
    show_time,
)
from offerstream.market.clocks import clock_ends, temperature_at
from offerstream.market.committed_offer import is_hydro_optimized, uncapped_choice
from offerstream.market.decisions.verdict import Verdict, accepted, rejected
from offerstream.market.offer_cap_status import cap_at_commitment, end_running_caps, extend_caps
from offerstream.market.offers.terms import Terms, available_terms, hydro_optimized
from offerstream.market.reasons import CONTRACT, Findings, reason
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Commitment, OfferCap, Resource


def commit(
    resource: Resource,
    unit: ResourceRegistered,
    event: ResourceCommitted,
    capped_by: tuple[str, ...],
    now: datetime,
    rules: Rulebook,
) -> Verdict:
    """`capped_by` has the ids of the events that make it offer capped, if any do."""
    findings = Findings()
    findings.add(_form_faults(event, now, rules))
    if findings:
        return rejected(findings)
    book, start = resource.book, event.start
    # An open commitment may begin just before the day of its offers does.
    hours = (
        hours_between(start, event.end) if event.end else range(hour_of(start), hour_of(start) + 2)
    )
    offered = ((hour, available_terms(book, hour, unit, rules)) for hour in hours)
    first, candidates = next((each for each in offered if each[1]), (hours[0], []))
    if not candidates:
        findings.add([reason("no_offer", "1.10.2(a)", "It has no available offer")], hours)
    if event.schedule and not any(book.entry(event.schedule, hour) for hour in hours):
        clause = f"It has no schedule {event.schedule!r}"
        findings.add([reason("unknown_schedule", "1.10.2(a)", clause)], hours)
    if findings:
        return rejected(findings)

    commitment = Commitment(event, now, book, event.end or start)
    temperature, named = temperature_at(resource, start), event.schedule
    if capped_by:
        cap = cap_at_commitment(
            resource, unit, commitment, candidates, temperature, capped_by, rules
        )
        commitment.cap, named = cap, cap.schedule
    choice = uncapped_choice(candidates, named, book.switch_to_cost(first) is not None)
    assert choice, "there are candidates"
    if event.end is None:
        _, min_run_ends = clock_ends(choice.terms.offer, unit, temperature, start)
        award_ends = hour_start(hour_of(start) + len(event.award or ()))
        commitment.firm_until = max(min_run_ends, award_ends)
    resource.commitments.append(commitment)
    findings.add(_remarks(unit, commitment, choice.terms, rules), commitment.firm_hours)
    return accepted(findings)


def release(resource: Resource, event: ResourceReleased, now: datetime) -> Commitment | None:
    """Ends the commitment that is named, else the one in progress, else the next."""
    live = [each for each in resource.commitments if each.released is None]
    live = [each for each in live if hour_ending(now) < each.hours.stop]
    if event.commitment:
        found = next((each for each in live if each.event.id == event.commitment), None)
    else:
        found = _in_progress(resource, live, now) or min(
            (each for each in reversed(live) if each.event.start > now),
            key=lambda each: each.event.start,
            default=None,
        )
    if found is None:
        # A unit that runs on after its commitment may be released from a cap alone.
        known = not event.commitment or is_late(resource, event, now)
        if known and resource.commitment_at(now) is None:
            end_running_caps(resource, now)
        return None
    start, end = max(found.event.start, found.received), found.event.end or NEVER
    synchronized = any((run.opened or NEVER) > start for run in resource.runs)
    found.release(now, called_off=now < end and not synchronized)
    if not found.hours:
        extend_caps(resource, found)
    if found.event.start <= now:
        end_running_caps(resource, now)
    return found


def is_late(resource: Resource, event: ResourceReleased, now: datetime) -> bool:
    """Whether a release that found nothing to end is of a commitment that is already over."""
    if event.commitment:
        return any(each.event.id == event.commitment for each in resource.commitments)
    return any((each.event.end or NEVER) <= now for each in resource.commitments)


def _in_progress(resource: Resource, live: list[Commitment], now: datetime) -> Commitment | None:
    """A release that comes just as a commitment ends is of that one, and spares the next."""
    present = resource.commitment_at(now)
    if present and present.event.start <= now:
        return present
    begun = [each for each in live if each.event.start <= now <= (each.event.end or NEVER)]
    return begun[-1] if begun else None


def _form_faults(event: ResourceCommitted, now: datetime, rules: Rulebook) -> Iterator[Reason]:
    start, end = event.start, event.end
    faults = []
    longest_days, horizon_days = rules.form.max_commitment_days, rules.memory.offer_horizon_days
    if end and end <= start:
        faults.append(f"It ends at {show_time(end)}, not after its start at {show_time(start)}")
    elif end and end - start > longest_days * DAY:
        faults.append(f"It lasts {(end - start).days} days, and the limit is {longest_days}")
    if abs(start - now) > horizon_days * DAY:
        faults.append(f"It starts at {show_time(start)}, more than {horizon_days} days from now")
    if event.award is not None:
        hours = len(hours_between(start, end)) if end else len(event.award)
        if event.market != "day_ahead":
            faults.append("An `award` needs a day-ahead commitment")
        elif len(event.award) != hours:
            faults.append(f"`award` has {len(event.award)} hours, and the commitment {hours}")
    return (reason("invalid_commitment", CONTRACT, each) for each in faults)


def _remarks(
    unit: ResourceRegistered, commitment: Commitment, terms: Terms, rules: Rulebook
) -> Iterator[Reason]:
    event, schedule = commitment.event, terms.offer.schedule
    if commitment.cap:
        yield reason("offer_capped", "6.4.1(a)", _cap_clause(commitment.cap))
    elif event.schedule not in (None, schedule):
        clause = f"Schedule {event.schedule!r} is not available, so it is committed on {schedule!r}"
        yield reason("schedule_unavailable", "1.10.9A(a)(i)", clause)
    if is_hydro_optimized(unit, commitment):
        yield from hydro_optimized(terms, rules).caps[len(terms.caps) :]
    elif unit.kind in ("hydro", "pumped_storage") and not event.self_scheduled:
        clause = "Of hydropower, only pumped storage may be pool-scheduled, and only day-ahead"
        yield reason("hydro_pool_scheduled", "1.10.2(a)", clause)


def _cap_clause(cap: OfferCap) -> str:
    costs = ", ".join(f"{name!r} {dollars(round(cost, 2))}" for name, cost in cap.costs.items())
    weighed = f" (Total Dispatch cost: {costs})" if costs else ""
    return f"Its supplier is pivotal for {cap.constraint!r}, so it is on {cap.schedule!r}{weighed}"
