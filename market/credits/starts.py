"""Which starts PJM asked for, and so are owed their Start-Up Cost, and which row pays it."""

from datetime import datetime, timedelta

from offerstream.events.fields import Temperature
from offerstream.market.amounts import sign_of
from offerstream.market.calendar import NEVER, day_at, hour_of, hour_start, hours_between
from offerstream.market.clocks import temperature_between
from offerstream.market.credits.schedule import begins_block, is_scheduled_to_run
from offerstream.market.offers.book import NO_LIMITS
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Commitment, Resource, Run


def started_for(resource: Resource, run: Run, commitment: Commitment, rules: Rulebook) -> bool:
    """Whether PJM asked for this start, and did not find the unit running."""
    start = commitment.event.start
    early = timedelta(hours=rules.credits.early_start_h)
    earliest = min(start, max(commitment.received, min(start - early, hour_start(hour_of(start)))))
    at_closure = resource.commitment_at(run.closed)
    own_start = at_closure is not None and at_closure.event.self_scheduled
    return run.temperature is not None and run.closed >= earliest and not own_start


def take_start(
    resource: Resource,
    run: Run,
    commitment: Commitment,
    awarded: bool,
    moment: datetime,
    rules: Rulebook,
) -> tuple[Temperature, ...]:
    """Costs a run's start. Call it once, in the run's first interval at PJM's direction.

    It returns the temperatures at which the start could be paid, and the cheapest counts. So a unit
    gains nothing by stopping early or starting late. It returns none if the start is not paid.
    """
    run.start_costed = True
    before = _run_before(resource, run)
    if before and _is_restart(resource, before, run, commitment, awarded):
        run.scheduled = before.credited
        return ()
    if run.temperature is None:
        return ()
    due = min(run.closed, _due(resource, commitment, run))
    block = resource.scheduled_start
    if block and not (awarded or due == block.at):
        block = None
    if block and block.temperature and run.closed >= block.received:
        is_first = before is None or (before.opened or NEVER) <= block.at
        if is_first and day_at(block.at) < day_at(moment):
            return ()  # The day-ahead credit of an earlier day has paid for it.
    elif not started_for(resource, run, commitment, rules):
        return ()
    if run.offline_since is None:
        return (run.temperature,)
    due = due if due > run.offline_since else run.closed
    stop = _stop_asked_for(resource, run.offline_since, due, before)
    return run.temperature, temperature_between(commitment.unit or resource.unit, stop, due)


def awaits_award(resource: Resource, run: Run, now: datetime, rules: Rulebook) -> bool:
    """Whether the run is committed to go on into a block of awards that includes a start."""
    if run.temperature is None or not run.start_costed:
        return False
    reach = max(_committed_until(resource, now), run.min_run_ends or now)
    reach += timedelta(hours=rules.credits.early_start_h)
    closed = run.credited.start
    for each in resource.commitments:
        event = each.event
        if event.award and not event.self_scheduled and each.received <= closed:
            running = (
                hour for hour, (mw, _) in enumerate(event.award, each.hours.start) if sign_of(mw)
            )
            first = next(running, None)
            begins = NEVER if first is None else max(event.start, hour_start(first))
            if (
                now <= begins < each.scheduled_until
                and begins <= reach
                and begins_block(resource, begins)
            ):
                return True
    return False


def committed_since(resource: Resource, commitment: Commitment, moment: datetime) -> datetime:
    """Since when the resource has been asked to run without a break, up to `moment`."""
    while True:
        event = commitment.event
        for hour, (mw, _) in reversed(list(enumerate(event.award or (), commitment.hours.start))):
            if hour < hour_of(moment) and not sign_of(mw):
                return hour_start(hour + 1)
        earlier = (
            each
            for each in resource.commitments
            if each.event.start < event.start <= max(each.until, each.scheduled_until) < NEVER
            and not each.event.self_scheduled
        )
        if (found := next(earlier, None)) is None:
            return event.start
        commitment, moment = found, event.start


def _due(resource: Resource, commitment: Commitment, run: Run) -> datetime:
    """When PJM first wanted this start, under the commitment or one that leads straight into it."""
    since = committed_since(resource, commitment, commitment.event.start)
    missed = commitment.received <= since and (run.offline_since or since) <= since
    return max(since if missed else commitment.event.start, commitment.received)


def _stop_asked_for(
    resource: Resource, stopped: datetime, due: datetime, before: Run | None
) -> datetime:
    """When the unit would have stopped, had it run all its day-ahead hours before `due`."""
    directed = before is not None and before.stop_directed
    ends = (
        each.until
        for each in resource.commitments
        if each.hours
        and each.until < due
        and not (each.called_off or each.event.self_scheduled)
        and (each.event.start >= stopped or not directed)
        and is_scheduled_to_run(resource, each.until - timedelta.resolution)
    )
    return max([stopped, *ends])


def _committed_until(resource: Resource, now: datetime) -> datetime:
    until = now
    for each in sorted(resource.commitments, key=lambda each: each.event.start):
        if each.event.start <= until:
            until = max(until, each.until)
    return until


def _run_before(resource: Resource, run: Run) -> Run | None:
    index = next(index for index, each in enumerate(resource.runs) if each is run)
    return resource.runs[index - 1] if index else None


def _is_restart(
    resource: Resource, before: Run, run: Run, commitment: Commitment, awarded: bool
) -> bool:
    """Whether this is the seller's own restart, after a stop that PJM did not ask for.

    Such a start is not paid, and the run goes on in the same Segment (Manual 11 2.14). Within an
    award, only a release counts as a request to stop.
    """
    stopped = before.opened or NEVER
    if (
        commitment.received > stopped
        or committed_since(resource, commitment, run.closed) >= stopped
    ):
        return False
    hours = hours_between(stopped, run.closed)
    if before.had_outage or any(resource.book.limits.get(h, NO_LIMITS).has_outage for h in hours):
        return True
    releases = (each.released for each in resource.commitments if each.hours)
    if any(moment and before.closed < moment < run.closed for moment in releases):
        return False
    return awarded or is_scheduled_to_run(resource, stopped) or not before.stop_directed
