"""Costs day-ahead awards on the Committed Offer (3.2.3(b)), and starts that were called off."""

from datetime import datetime
from math import ceil

from offerstream.events import Offer
from offerstream.events.fields import Kind
from offerstream.events.offer import soak_at
from offerstream.market.calendar import HOUR, INTERVAL, Hour, day_at, hour_start
from offerstream.market.clocks import temperature_at
from offerstream.market.committed_offer import Committed, committed_under
from offerstream.market.credits.costs import Awarded, CancelledStart
from offerstream.market.credits.offer_cost import (
    cost_per_h,
    lowest_cost_offer,
    may_recover_above_cap,
)
from offerstream.market.credits.schedule import Span, scheduled_start
from offerstream.market.credits.starts import started_for
from offerstream.market.offers.curve import incremental
from offerstream.market.offers.kinds import minimum_run_h, start_cost
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Commitment, Resource


def awarded(
    resource: Resource, hour: Hour, span: Span, committed: Committed | None, rules: Rulebook
) -> Awarded | None:
    """Costs one span of an award, and records on the resource how its block began.

    `committed` is the hour's Committed Offer, if the caller already has it.
    """
    commitment, since, until, award = span
    unit = commitment.unit or resource.unit
    if not (unit and award):
        return None
    if committed is None or committed.commitment is not commitment or resource.has_a_cap:
        committed = committed_under(resource, commitment, commitment.book, hour, rules)
    if committed is None:
        return None
    submitted, used = committed.terms.entry.offer, committed.terms.offer
    mw, price = award
    temperature, soak_ends, starts = None, since, False
    if mw:
        block = resource.scheduled_start = scheduled_start(resource, span, used)
        temperature, soak_ends = block.temperature, min(until, max(since, block.soak_ends))
        starts = temperature is not None and block.at == since

    def cost(offer: Offer) -> float:
        total = cost_per_h(offer, mw, None) * ((until - soak_ends) / HOUR) if mw else 0.0
        if soak_ends > since:
            total += cost_per_h(offer, mw, resource.scheduled_start) * ((soak_ends - since) / HOUR)
        return total

    opens, price_based = hour_start(hour), used.basis == "price"
    run_h = soak_at(used.soak, temperature or "cold").time_h + minimum_run_h(used, unit.kind)
    recovers = may_recover_above_cap(submitted, used, unit.kind, rules)
    return Awarded(
        resource=resource.name,
        bus=resource.bus,
        start=commitment.event.start,
        hour=hour,
        intervals=((since - opens) // INTERVAL, -((opens - until) // INTERVAL)),
        mwh=mw * ((until - since) / HOUR),
        price=price,
        cost=cost(used) + (start_cost(used, unit.kind, temperature or "cold") if starts else 0.0),
        above_cap=cost(submitted) - cost(used) if recovers else 0.0,
        offer_price=incremental(used, mw),
        price_based=price_based,
        lowest_cost_offer=lowest_cost_offer(commitment.book, hour, mw) if price_based else None,
        specified_hours=_specified_hours(run_h, unit.kind, rules),
    )


def cancelled_start(
    resource: Resource,
    commitment: Commitment,
    incurred_cost: float | None,
    now: datetime,
    rules: Rulebook,
) -> CancelledStart | None:
    """What a released resource is owed for a start that has no hours of operation to pay it."""
    event, unit = commitment.event, resource.unit
    made = _started_early(resource, commitment, rules)
    if unit is None or event.self_scheduled or not (commitment.called_off or made):
        return None
    if made and resource.run:
        resource.run.start_costed = True
    committed = committed_under(
        resource, commitment, commitment.book, commitment.hours.start, rules
    )
    temperature = temperature_at(resource, event.start)
    cost = start_cost(committed.terms.offer, unit.kind, temperature) if committed else 0.0
    day, owed = day_at(max(event.start, now)), cost if made else incurred_cost
    return CancelledStart(resource.name, day, event.start, owed, cost, bool(event.award))


def _started_early(resource: Resource, commitment: Commitment, rules: Rulebook) -> bool:
    """Whether it started for this commitment alone, and was released before that began."""
    run = resource.run
    if run is None or run.start_costed or commitment.hours or resource.commitment_at(run.closed):
        return False
    if commitment.event.award:  # The award stands, and pays for the start.
        return False
    return started_for(resource, run, commitment, rules)


def _specified_hours(run_h: float, kind: Kind, rules: Rulebook) -> int:
    """3.2.3(n), in whole hours. A combined cycle is taken to run in combined-cycle mode."""
    steam = kind in ("steam", "nuclear", "combined_cycle")
    most = rules.credits.specified_hours_steam if steam else rules.credits.specified_hours_turbine
    return max(1, min(most, ceil(round(run_h, 9))))
