"""When a resource is safe from a new offer cap (6.4.1(f)(v), (h); Manual 11 2.3.6.1)."""

from datetime import datetime, timedelta

from offerstream.events import ResourceRegistered
from offerstream.market.calendar import NEVER, hour_of
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Commitment, Resource, Run


def is_tested_again(
    unit: ResourceRegistered, first: Commitment, call: Commitment, rules: Rulebook
) -> bool:
    """Whether it is a turbine that is tested again at its real-time call (Manual 11 2.3.6.1)."""
    return (
        (first.unit or unit).kind in rules.mitigation.retested_kinds
        and (first.event.market, call.event.market) == ("day_ahead", "real_time")
        and not (first.event.self_scheduled or call.event.self_scheduled or call.found_running)
    )


def protected_until(
    resource: Resource, unit: ResourceRegistered, new: Commitment, rules: Rulebook
) -> datetime | None:
    """A unit that passed at its commitment is not capped again within its day-ahead hours, or
    its soak plus minimum run (6.4.1(f)(v)). None if `new` starts outside them."""
    run, start = resource.run, max(new.event.start, new.received)
    if run is None and new.event.market == "day_ahead":
        return None
    passed = [each for each in resource.commitments if not each.cap and each.hours]
    until = start
    if run and run.min_run_ends and any(_was_for(each, run) for each in passed):
        until = max(until, run.min_run_ends)
    for each in sorted(passed, key=lambda each: each.event.start):
        day_ahead_ends = min(each.until, each.scheduled_until, each.firm_until)
        waits = is_tested_again(unit, each, new, rules)
        if each.event.market == "day_ahead" and each.event.start <= until and not waits:
            until = max(until, day_ahead_ends)
    return until if until > start else None


def _was_for(commitment: Commitment, run: Run) -> bool:
    """Whether the run's soak and minimum run fall under a commitment that protects them."""
    event = commitment.event
    protects = event.market == "day_ahead" or not event.self_scheduled
    return protects and run.closed < commitment.until and event.start < (run.min_run_ends or NEVER)


def is_within_commitment(resource: Resource, run: Run, now: datetime, rules: Rulebook) -> bool:
    """Whether it is within its committed hours or its minimum run.

    A unit that is self-scheduled in real time is protected only for its first hour.
    """
    if present := resource.commitment_at(now):
        behind = [present]
    else:
        first, last = hour_of(run.closed), hour_of(now)
        behind = [
            c
            for c in resource.commitments
            if max(c.hours.start, first) < min(c.hours.stop, last + 1)
        ]
    committed = [
        each.event
        for each in resource.covering(hour_of(now))
        if each.released is None and (each.event.end or now < each.scheduled_until < NEVER)
    ]
    free_from = run.min_run_ends or run.closed
    if all(each.event.self_scheduled and each.event.market == "real_time" for each in behind):
        free_from = run.closed + timedelta(hours=rules.mitigation.self_scheduled_grace_h)
        committed = [each for each in committed if each.market == "day_ahead"]
    seen_to_start = run.temperature is not None
    return bool(committed) or (seen_to_start and now < free_from)
