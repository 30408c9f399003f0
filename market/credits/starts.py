"""Which starts were made at PJM's request, and so are owed their Start-Up Cost."""

from datetime import timedelta

from offerstream.events.fields import Temperature
from offerstream.market.calendar import NEVER, hour_of, hour_start
from offerstream.market.clocks import temperature_at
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


def scheduled_start(
    resource: Resource, commitment: Commitment, rules: Rulebook
) -> Temperature | None:
    """The state that a day-ahead schedule starts the unit in, or None if it finds it running."""
    start = commitment.event.start
    if any(each.event.end == start <= (each.released or NEVER) for each in resource.commitments):
        return None
    for run in resource.runs:
        if (run.opened or NEVER) > start:
            return run.temperature if started_for(resource, run, commitment, rules) else None
    return temperature_at(resource, start)
