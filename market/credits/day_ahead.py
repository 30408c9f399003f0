"""Costs day-ahead awards on the Committed Offer (3.2.3(b)), and starts that were called off."""

from datetime import datetime, timedelta
from math import ceil

from offerstream.events import Offer
from offerstream.events.fields import Kind
from offerstream.events.offer import soak_at
from offerstream.market.calendar import HOUR, INTERVAL, NEVER, Hour, day_at, hour_start
from offerstream.market.clocks import temperature_at
from offerstream.market.committed_offer import Committed, committed_under
from offerstream.market.credits.costs import Awarded, CancelledStart
from offerstream.market.credits.offer_cost import (
    cost_per_h,
    lowest_cost_offer,
    may_recover_above_cap,
)
from offerstream.market.credits.starts import scheduled_start, started_for
from offerstream.market.offers.curve import incremental
from offerstream.market.offers.kinds import minimum_run_h, start_cost
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Commitment, Resource


def awarded(
    resource: Resource, hour: Hour, committed: Committed | None, rules: Rulebook
) -> Awarded | None:
    """`committed` is the hour's Committed Offer, which a later commitment may have made."""
    unit, commitment = resource.unit, resource.day_ahead_schedule(hour)
    award = commitment.award_for(hour) if commitment else None
    if not (unit and commitment and award):
        return None
    if committed is None or committed.commitment is not commitment:
        committed = committed_under(resource, commitment, commitment.book, hour, rules)
    if committed is None:
        return None
    submitted, used = committed.terms.entry.offer, committed.terms.offer
    mw, price = award
    temperature = scheduled_start(resource, commitment, rules)
    soak_h = soak_at(used.soak, temperature or "cold").time_h
    start, end, opens = commitment.event.start, commitment.event.end or NEVER, hour_start(hour)
    since, until = max(start, opens), min(end, opens + HOUR)
    soak_ends = min(until, max(since, start + timedelta(hours=soak_h if temperature else 0)))

    def cost(offer: Offer) -> float:
        soaking = cost_per_h(offer, mw, temperature) * ((soak_ends - since) / HOUR)
        return soaking + cost_per_h(offer, mw, None) * ((until - soak_ends) / HOUR) if mw else 0.0

    starts = temperature is not None and hour == commitment.hours.start
    recovers = may_recover_above_cap(submitted, used, unit.kind, rules)
    return Awarded(
        resource=resource.name,
        bus=unit.bus or resource.name,
        start=start,
        hour=hour,
        intervals=((since - opens) // INTERVAL, -((opens - until) // INTERVAL)),
        mw=mw * ((until - since) / HOUR),
        price=price,
        cost=cost(used) + (start_cost(used, unit.kind, temperature or "cold") if starts else 0.0),
        above_cap=cost(submitted) - cost(used) if recovers else 0.0,
        offer_price=incremental(used, mw),
        price_based=used.basis == "price",
        lowest_cost_offer=lowest_cost_offer(commitment.book, hour, mw),
        specified_hours=_specified_hours(soak_h + minimum_run_h(used, unit.kind), unit.kind, rules),
    )


def cancelled_start(
    resource: Resource,
    commitment: Commitment,
    incurred_cost: float | None,
    now: datetime,
    rules: Rulebook,
) -> CancelledStart | None:
    """What a release is owed, if it leaves no hour of operation to carry the start."""
    event, unit = commitment.event, resource.unit
    made = _started_early(resource, commitment, rules)
    if unit is None or event.self_scheduled or not (commitment.called_off or made):
        return None
    committed = committed_under(
        resource, commitment, commitment.book, commitment.hours.start, rules
    )
    temperature = temperature_at(resource, event.start)
    cost = start_cost(committed.terms.offer, unit.kind, temperature) if committed else 0.0
    day, owed = day_at(max(event.start, now)), cost if made else incurred_cost
    return CancelledStart(resource.name, day, event.start, owed, cost, bool(event.award))


def _started_early(resource: Resource, commitment: Commitment, rules: Rulebook) -> bool:
    """Whether it synchronized for this commitment alone, and was let go before that began."""
    run = resource.run
    if run is None or commitment.hours or resource.commitment_at(run.closed):
        return False
    return started_for(resource, run, commitment, rules)


def _specified_hours(run_h: float, kind: Kind, rules: Rulebook) -> int:
    """3.2.3(n), in whole hours. A combined cycle is taken to run in combined-cycle mode."""
    steam = kind in ("steam", "nuclear", "combined_cycle")
    most = rules.credits.specified_hours_steam if steam else rules.credits.specified_hours_turbine
    return max(1, min(most, ceil(round(run_h, 9))))
