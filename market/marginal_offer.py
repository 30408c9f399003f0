"""How a resource stands for a stretch of target times, and its offer at a dispatch MW."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from offerstream.events import Offer
from offerstream.events.fields import Phase
from offerstream.market.amounts import MW_TOLERANCE, cents
from offerstream.market.calendar import (
    HOUR,
    INTERVAL,
    Hour,
    hour_ending,
    hour_start,
    target_at_or_before,
)
from offerstream.market.clocks import phase_at, settle_clocks
from offerstream.market.committed_offer import InUse, offer_in_use
from offerstream.market.offers.book import NO_LIMITS, UnitLimits
from offerstream.market.offers.composite import Amortization, Composite, composite, is_fast_start
from offerstream.market.offers.curve import price_at, raised, segments
from offerstream.market.pricing.inputs import Emergency, Supply
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import FinalOffer, Resource, Run


@dataclass(slots=True)
class Standing:
    """It holds for target times up to `until`, unless an event touches the resource."""

    until: datetime
    resource: str
    bus: str
    reserve_zone: str | None
    in_use: InUse
    offer: Offer | None
    limits: UnitLimits
    run: Run | None
    phase: Phase
    # Why it may not set price, or None if it may.
    barred: str | None
    # For an Eligible Fast-Start Resource: within Economic Maximum, and dispatched above it.
    composites: tuple[Composite, Composite] | None


class Quote(NamedTuple):
    """The applicable marginal energy offer at a dispatch MW (2.4(b)), rounded for the record."""

    incremental: float | None
    amortized_startup: float | None
    amortized_no_load: float | None
    price: float | None


def stand(
    resource: Resource, target: datetime, emergencies: Collection[Emergency], rules: Rulebook
) -> Standing:
    moment, hour = target - timedelta.resolution, hour_ending(target)
    settle_clocks(resource, moment, rules)
    unit, run = resource.unit, resource.run
    in_use = offer_in_use(resource, moment, rules)
    standing = Standing(
        until=_next_change(resource, target, in_use.cap is not None),
        resource=resource.name,
        bus=(unit and unit.bus) or resource.name,
        reserve_zone=unit.reserve_zone if unit else None,
        in_use=in_use,
        offer=in_use.choice.terms.offer if in_use.choice else None,
        limits=resource.book.limits.get(hour, NO_LIMITS),
        run=run,
        phase=phase_at(run, target),
        barred=None,
        composites=None,
    )
    standing.barred = _barred(resource, standing, emergencies)
    standing.composites = _composites(resource, standing, target, rules)
    return standing


def composite_at(standing: Standing, mw: float) -> Composite | None:
    if standing.composites is None or standing.offer is None:
        return None
    return standing.composites[mw > standing.offer.eco_max_mw + MW_TOLERANCE]


def quote(standing: Standing, mw: float, ceiling: float) -> Quote:
    offer = standing.offer
    if offer is None:
        return Quote(None, None, None, None)
    price = price_at(offer.curve, offer.sloped, mw)
    adders = composite_at(standing, mw)
    if adders is None:
        rounded = cents(price)
        return Quote(rounded, 0.0, 0.0, rounded)
    startup, no_load = adders.at(price, ceiling)
    return Quote(cents(price), cents(startup), cents(no_load), cents(price + startup + no_load))


def dispatch_range(offer: Offer, reading_mw: float | None, minutes: float) -> tuple[float, float]:
    """The economic limits, narrowed to what the unit could ramp to from its reading."""
    low_mw, high_mw = offer.eco_min_mw, offer.eco_max_mw
    if offer.ramp_mw_per_min is None or reading_mw is None:
        return low_mw, high_mw
    reach_mw = offer.ramp_mw_per_min * minutes
    return max(low_mw, reading_mw - reach_mw), min(high_mw, reading_mw + reach_mw)


def supply(
    standing: Standing, offer: Offer, mw: float, span: tuple[float, float], ceiling: float
) -> Supply:
    """An eligible resource for the pricing run. Its range is widened to hold the dispatch."""
    low_mw, high_mw = min(span[0], mw), max(span[1], mw)
    price = price_at(offer.curve, offer.sloped, mw)
    inside = low_mw + MW_TOLERANCE < mw < high_mw - MW_TOLERANCE
    adders = composite_at(standing, mw)
    if adders:
        low_mw = min(low_mw, 0.0)  # Integer Relaxation, 2.5(a)
    stretches = segments(offer.curve, offer.sloped, low_mw, high_mw) or [(0.0, price, price)]
    if adders:
        stretches = raised(stretches, adders.startup + adders.no_load, ceiling)
    return Supply(
        standing.resource,
        offer.schedule,
        standing.bus,
        standing.reserve_zone,
        mw,
        low_mw,
        tuple(stretches),
        price if inside else None,
        offer.eco_max_mw,
        offer.synchronized_reserve_max_mw,
        offer.synchronized_reserve_price,
    )


def record_dispatch(resource: Resource, in_use: InUse, hour: Hour) -> None:
    """Notes what a resource is dispatched on: for each new standing, and in each new hour."""
    online, choice = resource.run is not None, in_use.choice
    # What it ran on is its Final Offer, whatever it is listed on after it stops.
    if choice and (online or resource.final is None or resource.final.hour != hour):
        resource.final = FinalOffer(hour, choice.terms.entry.offer, choice.terms.offer)
    resource.dispatched_hour = hour
    hold_on_cost(resource, in_use)


def hold_on_cost(resource: Resource, in_use: InUse) -> None:
    """Once it has run on cost under a cap, it stays there until the cap ends (6.4.1(g)(iii))."""
    if in_use.cap is None:
        resource.held_on_cost = False
    elif resource.run and in_use.choice and in_use.choice.terms.offer.basis == "cost":
        resource.held_on_cost = True


def _barred(
    resource: Resource, standing: Standing, emergencies: Collection[Emergency]
) -> str | None:
    commitment, offer = standing.in_use.commitment, standing.offer
    if resource.unit is None:
        return "It is not registered"
    if standing.phase in ("offline", "soaking"):
        return f"It is {standing.phase}"
    if offer is None:
        return "It has no available offer"
    if not standing.limits.available:
        return "It is declared unavailable (1.10.9A(b))"
    if standing.limits.fixed_output:
        return "It is on fixed output (1.10.9A(b))"
    if commitment and commitment.event.local_protection:
        return "It runs for local area protection (2.4(g))"
    zones = (None, standing.reserve_zone)
    if offer.maximum_emergency and not any(each.zone in zones for each in emergencies):
        return "Its offer is for a Maximum Emergency, and there is none (1.10.1A(d))"
    return None


def _composites(
    resource: Resource, standing: Standing, target: datetime, rules: Rulebook
) -> tuple[Composite, Composite] | None:
    unit, run, (choice, commitment, _, _) = resource.unit, standing.run, standing.in_use
    if not (unit and run and choice and commitment) or commitment.event.self_scheduled:
        return None
    offer, temperature = choice.terms.offer, run.temperature or "cold"
    if not is_fast_start(offer, temperature, unit, rules):
        return None
    run_h = None
    if (paying := _startup_period(run)) and paying[0] < target <= paying[1]:
        run_h = (paying[1] - target_at_or_before(paying[0])) / HOUR
    effective_mw = standing.limits.effective_eco_max_mw
    eco_max_mw = offer.eco_max_mw if effective_mw is None else effective_mw
    emergency_mw = max(offer.eco_max_mw, offer.emergency_max_mw or 0.0)
    within, beyond = (
        composite(
            choice.terms,
            Amortization(over_mw, run_h, eco_max_mw, temperature),
            unit.kind,
            resource.cost_inputs,
            rules,
        )
        for over_mw in (eco_max_mw, emergency_mw)
    )
    return within, beyond


def _startup_period(run: Run) -> tuple[datetime, datetime] | None:
    """After the first time, up to the second, targets carry the start-up cost (2.4(b)(i))."""
    if run.soak_ends is None or run.min_run_ends is None:
        return None
    intervals = max(1, -((run.soak_ends - run.min_run_ends) // INTERVAL))
    return run.soak_ends, target_at_or_before(run.soak_ends) + intervals * INTERVAL


def _next_change(resource: Resource, target: datetime, capped: bool) -> datetime:
    """The last target for which time alone leaves the standing as it is."""
    hour = hour_ending(target)
    # A capped unit's schedule depends on what it ran on in the hour before.
    hours = [hour + 1 if capped else resource.book.next_change(hour)]
    times: list[datetime | None] = [resource.running_cap.ends if resource.running_cap else None]
    if (run := resource.run) and run.min_run_ends and target <= run.min_run_ends + INTERVAL:
        times += (run.min_run_ends, *(_startup_period(run) or ()))
    for each in resource.commitments:
        times += (each.event.start, each.event.end, each.cap.ends if each.cap else None)
        hours += (each.hours.start, each.firm_hours.stop, each.hours.stop)
        if hour in each.firm_hours and each.book is not resource.book:
            hours.append(each.book.next_change(hour))
        if each.cap:  # It leaves the Committed Offer with the hour in which it ends.
            hours.append(hour_ending(each.cap.ends) + 1)
    until = hour_start(min(each for each in hours if each > hour))
    return min([until, *(moment for moment in times if moment and moment >= target)])
