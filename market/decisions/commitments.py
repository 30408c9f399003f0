"""Commitments and releases."""

from collections.abc import Iterator
from datetime import datetime

from offerstream.events import Reason, ResourceCommitted, ResourceRegistered, ResourceReleased
from offerstream.market.amounts import dollars
from offerstream.market.calendar import (
    DAY,
    NEVER,
    Hour,
    day_at,
    eastern,
    hour_ending,
    hour_of,
    hour_start,
    hours_between,
    show_time,
)
from offerstream.market.clocks import clock_ends, temperature_at
from offerstream.market.committed_offer import book_for, committed_under, is_hydro_optimized
from offerstream.market.credits.starts import committed_since
from offerstream.market.decisions.verdict import Verdict, accepted, rejected
from offerstream.market.offer_cap_status import after_release, cap_at_commitment
from offerstream.market.offers.terms import Terms, available_terms
from offerstream.market.offers.windows import Timing
from offerstream.market.online import run_that_may_go_on
from offerstream.market.reasons import CONTRACT, Findings, reason
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Commitment, OfferCap, Resource

_SELF_SCHEDULING = "1.10.9(b)"
# Offers for later hours than these may still be to come.
_HOURS_CHECKED = 48


def commit(
    resource: Resource,
    unit: ResourceRegistered,
    event: ResourceCommitted,
    capped_by: tuple[str, ...],
    timing: Timing,
) -> Verdict:
    """`capped_by` has the ids of the events that find its supplier pivotal, if any do."""
    now, rules, findings = timing.clock, timing.rules, Findings()
    findings.add(_form_faults(event, now, rules))
    if findings:
        return rejected(findings)
    book, start = book_for(resource, event), event.start
    # An open commitment may begin just before the day of its offers does.
    hours = (
        hours_between(start, event.end) if event.end else range(hour_of(start), hour_of(start) + 2)
    )
    offered = ((hour, available_terms(book, hour, unit, rules)) for hour in hours)
    first, candidates = next((each for each in offered if each[1]), (hours[0], []))
    if not candidates:
        findings.add(
            [reason("no_offer", "1.10.2(a)", "The resource has no available offer")], hours
        )
    if event.schedule and not any(book.entry(event.schedule, hour) for hour in hours):
        clause = f"The resource has no schedule {event.schedule!r}"
        findings.add([reason("unknown_schedule", "1.10.2(a)", clause)], hours)
    untimely = list(_self_schedule_faults(event, timing))
    if not event.constraint:  # With one it is PJM's act, and rejecting it would lift a cap.
        findings.add(untimely)
    if findings:
        return rejected(findings)

    running, temperature = resource.run is not None, temperature_at(resource, start)
    commitment = Commitment(
        event=event,
        received=now,
        book=book,
        firm_until=event.end or start,
        found_running=running,
        offline_since=None if running else resource.offline_since,
        unit=resource.units_at_close.get(day_at(start)) if event.market == "day_ahead" else None,
    )
    if capped_by:
        commitment.cap = cap_at_commitment(
            resource, commitment, candidates, temperature, capped_by, rules
        )
    committed = committed_under(resource, commitment, book, first, rules)
    assert committed, "there are candidates"
    if event.end is None:
        _, min_run_ends = clock_ends(committed.terms.offer, unit, temperature, start)
        commitment.extend(max(min_run_ends, hour_start(hour_of(start) + len(event.award or ()))))
    _restore_awards(resource, commitment)
    resource.commitments.append(commitment)
    findings.add(reason("self_schedule_out_of_time", each.rule, each.message) for each in untimely)
    findings.add(
        _remarks(unit, commitment, committed.terms, bool(capped_by), rules), commitment.firm_hours
    )
    notices = Findings()
    for hour in commitment.firm_hours[:_HOURS_CHECKED] if commitment.cap else ():
        notices.add(missing_cost_schedule(resource, hour), [hour])
    return accepted(findings, notices)


def _restore_awards(resource: Resource, call: Commitment) -> None:
    """An award that PJM called off counts again once it calls the unit after all (1.10.9(a))."""
    if call.event.market != "real_time" or call.event.self_scheduled:
        return
    called = call.firm_hours
    for each in resource.commitments:
        first = each.hours.start
        stop = first + len(each.event.award or ())
        if each.released and each.called_off and max(first, called.start) < min(stop, called.stop):
            each.release(each.released, called_off=False)


def missing_cost_schedule(resource: Resource, hour: Hour) -> Iterator[Reason]:
    """A cap does nothing in an hour that has only price-based offers."""
    bases = {entry.offer.basis for entry in resource.book.entries(hour) if entry.offer.available}
    if bases == {"price"}:
        clause = (
            "The resource is offer capped but has no available cost schedule, so it stays on its "
            "price schedule"
        )
        yield reason("no_cost_schedule", "6.4.1(a)", clause)


def release(
    resource: Resource, event: ResourceReleased, now: datetime, rules: Rulebook
) -> list[Commitment]:
    """Ends the commitment that is named, else the one that the unit runs under, else the next.

    Unless one is named, those that overlap it now are released too, and so are the awards that
    follow straight on that day.
    """
    live = [each for each in resource.commitments if each.released is None]
    live = [each for each in live if hour_ending(now) < each.hours.stop]
    if event.commitment:
        found = next((each for each in live if each.event.id == event.commitment), None)
    else:
        found = _in_progress(resource, live, now)
        if found is None and event.incurred_cost is None:  # Only a cancelled start has one.
            found = _just_ended(resource, now, rules)
        found = found or min(
            (each for each in reversed(live) if each.event.start > now),
            key=lambda each: each.event.start,
            default=None,
        )
    if found is None:
        # A unit that runs on after its commitment may be released from a cap alone.
        known = not event.commitment or is_late(resource, event, now)
        if known and resource.commitment_at(now) is None:
            after_release(resource, None, now)
        return []
    # An award that follows straight on from another has no start of its own to call off.
    start = max(committed_since(resource, found, found.event.start), found.received)
    end = found.event.end or NEVER
    synchronized = any((run.opened or NEVER) > start for run in resource.runs)
    released = [found] if event.commitment or now >= end else _all_with(found, live, now)
    for each in released:
        each.release(now, called_off=now < end and not synchronized)
        after_release(resource, each, now)
    return released


def _all_with(first: Commitment, live: list[Commitment], now: datetime) -> list[Commitment]:
    """The commitment, those that hold at the same time, and the awards that follow straight on."""
    found = [first]
    for each in sorted(live, key=lambda each: each.event.start):
        event, start = each.event, first.event.start
        overlaps = (event.start < now or event.start == start) and now < each.until
        follows = event.award and any(c.event.award and c.event.end == event.start for c in found)
        if each is not first and (
            (overlaps and event.self_scheduled == first.event.self_scheduled)
            or (follows and day_at(event.start) == day_at(max(start, now)))
        ):
            found.append(each)
    return found


def _self_schedule_faults(event: ResourceCommitted, timing: Timing) -> Iterator[Reason]:
    if not (event.self_scheduled and event.market == "real_time"):
        return
    opens = eastern(day_at(event.start) - DAY, timing.rules.windows.self_scheduling_opens)
    if timing.now < opens:
        yield timing.closed("self-scheduling in real time", None, opens, _SELF_SCHEDULING)
    elif hour_of(event.start) < timing.first_open_hour():
        yield timing.late("a self-schedule is", _SELF_SCHEDULING)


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


def _just_ended(resource: Resource, now: datetime, rules: Rulebook) -> Commitment | None:
    """The last commitment, if the unit has run past its end and has not been released since."""
    run = run_that_may_go_on(resource, now, rules)
    ended = [each for each in resource.commitments if each.hours and each.until <= now]
    last = max(reversed(ended), key=lambda each: each.until, default=None)
    return last if run and last and run.closed < last.until and last.released is None else None


def _form_faults(event: ResourceCommitted, now: datetime, rules: Rulebook) -> Iterator[Reason]:
    start, end = event.start, event.end
    faults = []
    longest_days, horizon_days = rules.form.max_commitment_days, rules.memory.offer_horizon_days
    if end and end <= start:
        faults.append(
            f"The commitment ends at {show_time(end)}, not after its start at {show_time(start)}"
        )
    elif end and end - start > longest_days * DAY:
        faults.append(
            f"The commitment lasts {(end - start).days} days, and the limit is {longest_days}"
        )
    if abs(start - now) > horizon_days * DAY:
        faults.append(
            f"The commitment starts at {show_time(start)}, more than {horizon_days} days from now"
        )
    if event.award is not None:
        hours = len(hours_between(start, end)) if end else len(event.award)
        if event.market != "day_ahead":
            faults.append("An `award` needs a day-ahead commitment")
        elif len(event.award) != hours:
            faults.append(f"`award` has {len(event.award)} hours, but the commitment has {hours}")
    return (reason("invalid_commitment", CONTRACT, each) for each in faults)


def _remarks(
    unit: ResourceRegistered, commitment: Commitment, terms: Terms, pivotal: bool, rules: Rulebook
) -> Iterator[Reason]:
    event, schedule = commitment.event, terms.offer.schedule
    if commitment.cap:
        yield reason("offer_capped", "6.4.1(a)", _cap_clause(commitment.cap))
    elif pivotal:
        clause = (
            f"The supplier is pivotal for {event.constraint!r}, but the resource is not capped. "
            "It is "
            "within the day-ahead hours or the minimum run of a commitment that was not capped"
        )
        yield reason("cap_suspended", "6.4.1(f)(v)", clause)
    if not commitment.cap and event.schedule not in (None, schedule):
        clause = (
            f"Schedule {event.schedule!r} is not available, so the commitment is on {schedule!r}"
        )
        yield reason("schedule_unavailable", "1.10.9A(a)(i)", clause)
    if is_hydro_optimized(unit, commitment):
        rule = rules.sections["caps.pumped_storage"]
        yield from (cap for cap in terms.caps if cap.rule == rule)
    elif unit.kind in ("hydro", "pumped_storage") and not event.self_scheduled:
        clause = "Hydropower may be pool-scheduled only if it is pumped storage, and only day-ahead"
        yield reason("hydro_pool_scheduled", "1.10.2(a)", clause)


def _cap_clause(cap: OfferCap) -> str:
    costs = ", ".join(f"{name!r} {dollars(round(cost, 2))}" for name, cost in cap.costs.items())
    compared = f" (Total Dispatch cost: {costs})" if costs else ""
    begins = f" from {show_time(cap.begins)}" if cap.begins else ""
    return (
        f"The supplier is pivotal for {cap.constraint!r}, so{begins} the resource is capped on "
        f"schedule {cap.schedule!r}{compared}"
    )
