"""Costs day-ahead awards on the Committed Offer (3.2.3(b)), and starts that were called off."""

from datetime import datetime, timedelta
from math import ceil

from offerstream.events import Offer, ResourceRegistered
from offerstream.events.fields import Temperature
from offerstream.events.offer import soak_at
from offerstream.market.calendar import HOUR, NEVER, Hour, day_at, hour_start
from offerstream.market.credits.costs import Awarded, CancelledStart
from offerstream.market.credits.offer_cost import (
    cost_per_h,
    lowest_cost_offer,
    may_recover_above_cap,
)
from offerstream.market.offers.curve import incremental
from offerstream.market.offers.kinds import minimum_run_h, start_cost
from offerstream.market.resources.clocks import temperature_at
from offerstream.market.resources.selection import committed_under
from offerstream.market.resources.state import Commitment, Resource
from offerstream.market.rules.rulebook import Rulebook


def awarded(
    resource: Resource, unit: ResourceRegistered, hour: Hour, rules: Rulebook
) -> Awarded | None:
    day_ahead = [each for each in resource.covering(hour) if each.event.market == "day_ahead"]
    if not day_ahead or not day_ahead[-1].event.award or day_ahead[-1].event.self_scheduled:
        return None
    commitment, award = day_ahead[-1], day_ahead[-1].event.award
    committed = committed_under(resource, commitment, commitment.book, hour, rules)
    if committed is None:
        return None
    submitted, used = committed.terms.entry.offer, committed.terms.offer
    mw, price = award[hour - commitment.hours.start]
    temperature = _start_temperature(resource, commitment)
    soak_h = soak_at(used.soak, temperature or "cold").time_h
    start, end = commitment.event.start, commitment.event.end or NEVER
    since, until = max(start, hour_start(hour)), min(end, hour_start(hour + 1))
    soak_ends = min(until, max(since, start + timedelta(hours=soak_h if temperature else 0)))

    def cost(offer: Offer) -> float:
        soaking = cost_per_h(offer, mw, temperature) * ((soak_ends - since) / HOUR)
        return soaking + cost_per_h(offer, mw, None) * ((until - soak_ends) / HOUR) if mw else 0.0

    starts = temperature is not None and hour == commitment.hours.start
    steam = unit.kind in ("steam", "nuclear", "combined_cycle")
    most = rules.credits.specified_hours_steam if steam else rules.credits.specified_hours_turbine
    return Awarded(
        resource=resource.name,
        start=start,
        hour=hour,
        mw=mw * ((until - since) / HOUR),
        price=price,
        cost=cost(used) + (start_cost(used, unit.kind, temperature or "cold") if starts else 0.0),
        above_cap=cost(submitted) - cost(used)
        if may_recover_above_cap(submitted, used, rules)
        else 0.0,
        offer_price=incremental(used, mw),
        price_based=used.basis == "price",
        lowest_cost_offer=lowest_cost_offer(commitment.book, hour, mw),
        specified_hours=max(1, min(most, ceil(soak_h + minimum_run_h(used, unit.kind) - 1e-9))),
    )


def cancelled_start(
    resource: Resource,
    commitment: Commitment,
    incurred_cost: float | None,
    now: datetime,
    rules: Rulebook,
) -> CancelledStart | None:
    """What a release is owed, if it came before the resource was synchronized."""
    event, unit = commitment.event, resource.unit
    ran = any(
        (run.opened or NEVER) > max(event.start, commitment.received) for run in resource.runs
    )
    if unit is None or event.self_scheduled or ran:
        return None
    committed = committed_under(
        resource, commitment, commitment.book, commitment.hours.start, rules
    )
    temperature = temperature_at(resource, event.start)
    cost = start_cost(committed.terms.offer, unit.kind, temperature) if committed else 0.0
    day = day_at(max(event.start, now))
    return CancelledStart(resource.name, day, event.start, incurred_cost, cost)


def _start_temperature(resource: Resource, commitment: Commitment) -> Temperature | None:
    """The state that the schedule starts the unit in, or None if it finds it running."""
    start = commitment.event.start
    if any(each.hours and each.event.end == start for each in resource.commitments):
        return None
    for run in resource.runs:
        if (run.opened or NEVER) > start:
            return run.temperature if run.closed > start - HOUR else None
    return temperature_at(resource, start)
