"""A resource's applicable marginal energy offer at a target time (2.4(b)).

A `Standing` is all that decides it apart from the dispatch MW. `quote` gives the offer at that MW,
and `supply` gives the resource to the pricing run, which finds the system's marginal offer.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from msgspec import Struct

from offerstream.events import Offer
from offerstream.events.fields import Phase
from offerstream.market import online
from offerstream.market.amounts import MW_TOLERANCE, cents
from offerstream.market.calendar import INTERVAL, hour_ending, hour_start
from offerstream.market.clocks import temperature_at
from offerstream.market.committed_offer import candidates_for
from offerstream.market.fast_start import Composites, composites_of, startup_period
from offerstream.market.final_offer import InUse, offer_in_use
from offerstream.market.mitigation.dispatch_cost import cheapest
from offerstream.market.offers.book import NO_LIMITS, UnitLimits
from offerstream.market.offers.composite import Composite
from offerstream.market.offers.curve import price_at, raised, segments
from offerstream.market.pricing.inputs import CostOffer, Standby, Supply
from offerstream.market.reserve_offers import (
    NO_RESERVE,
    OnlineReserve,
    offline_reserve,
    online_reserve,
)
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Resource, Run

STOPPING = (
    "It is dispatched off, or below its minimum once its commitment is over, so it is stopping"
)


class CostSide(NamedTuple):
    """The cheapest available cost schedule: within Economic Maximum, and when above it."""

    eco_max_mw: float
    within: CostOffer
    beyond: CostOffer

    def at(self, mw: float) -> CostOffer:
        return self.beyond if mw > self.eco_max_mw + MW_TOLERANCE else self.within


@dataclass(slots=True)
class Standing:
    """All that decides a resource's marginal offer, apart from its dispatch MW.

    It holds for target times up to `until`, unless an event changes the resource.
    """

    until: datetime
    resource: str
    bus: str
    reserve_zone: str | None
    status: online.Status
    in_use: InUse
    offer: Offer | None
    limits: UnitLimits
    # Why it may not set price at any MW, or None if it may.
    barred: str | None = None
    # Only for an Eligible Fast-Start Resource.
    composites: Composites | None = None
    cost: CostSide | None = None
    reserve: OnlineReserve = NO_RESERVE
    standby: Standby | None = None

    @property
    def run(self) -> Run | None:
        return self.status.run

    @property
    def phase(self) -> Phase:
        return self.status.phase

    def barred_at(self, mw: float) -> str | None:
        """Why it may not set price when dispatched to `mw`, or None if it may."""
        if self.barred or self.offer is None:
            return self.barred
        return STOPPING if self.status.is_stopping(self.offer, mw) else None


class Quote(Struct, frozen=True, gc=False):
    """The applicable marginal energy offer at a dispatch MW, rounded for the record."""

    incremental: float | None
    amortized_startup: float | None
    amortized_no_load: float | None
    price: float | None


def stand(
    resource: Resource,
    target: datetime,
    rules: Rulebook,
    with_cost: bool = True,
) -> Standing:
    """Works out a resource's standing at a target time. It changes no state."""
    hour, unit = hour_ending(target), resource.unit
    in_use = offer_in_use(resource, target - timedelta.resolution, rules)
    offer = in_use.choice.terms.offer if in_use.choice else None
    standing = Standing(
        until=next_change(resource, target),
        resource=resource.name,
        bus=resource.bus,
        reserve_zone=unit.reserve_zone if unit else None,
        status=online.status_at(resource, target),
        in_use=in_use,
        offer=offer,
        limits=resource.book.limits.get(hour, NO_LIMITS),
    )
    withheld, phase = _withheld(standing), standing.phase
    if unit is None:
        standing.barred = "It is not registered"
    else:
        standing.barred = f"It is {phase}" if phase in ("offline", "soaking") else withheld
    if in_use.choice and offer:
        standing.composites = composites_of(
            resource, standing.run, in_use.commitment, in_use.choice.terms, target, rules
        )
        standing.cost = _cost_side(resource, standing, target, rules) if with_cost else None
        if not standing.barred:
            standing.reserve = online_reserve(resource, offer, hour, rules)
        elif phase == "offline" and not withheld:
            temperature = temperature_at(resource, target)
            standing.standby = offline_reserve(resource, offer, temperature, hour, rules)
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


def cost_price(standing: Standing, mw: float, ceiling: float) -> float | None:
    """What `Quote.price` would be on the cheapest available cost schedule."""
    return cents(standing.cost.at(mw).price_at(mw, ceiling)) if standing.cost else None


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
    adders, reserve = composite_at(standing, mw), standing.reserve
    if adders:
        low_mw = min(low_mw, 0.0)  # Integer Relaxation, 2.5(a)
    if high_mw - low_mw > MW_TOLERANCE:
        stretches = segments(offer.curve, offer.sloped, low_mw, high_mw)
    else:
        low_mw, stretches = mw, [(0.0, price, price)]
    if adders:
        stretches = raised(stretches, adders.startup + adders.no_load, ceiling)
    return Supply(
        resource=standing.resource,
        schedule=offer.schedule,
        bus=standing.bus,
        reserve_zone=standing.reserve_zone,
        dispatch_mw=mw,
        low_mw=low_mw,
        segments=tuple(stretches),
        dispatch_price=price if inside else None,
        eco_max_mw=offer.eco_max_mw,
        reserve_max_mw=reserve.synchronized_mw,
        reserve_price=reserve.synchronized_price,
        secondary_max_mw=reserve.secondary_mw,
        total_reserve_max_mw=reserve.total_mw,
        cost=standing.cost.at(mw) if standing.cost else None,
    )


def next_change(resource: Resource, target: datetime) -> datetime:
    """The last target time at which the standing still holds, if no event arrives."""
    hour, run, unit = hour_ending(target), resource.run, resource.unit
    # A capped unit's schedule depends on what it ran on in the hour before.
    hours = [hour + 1 if resource.has_a_cap else resource.book.next_change(hour)]
    times: list[datetime | None] = [resource.running_cap.ends if resource.running_cap else None]
    if run and run.min_run_ends and target <= run.min_run_ends + INTERVAL:
        times += (run.min_run_ends, *(startup_period(run) or ()))
    if run is None and unit and (since := resource.offline_since):
        cools_h = (each for each in (unit.hot_to_warm_h, unit.hot_to_cold_h) if each is not None)
        times += (since + timedelta(hours=each) - timedelta(seconds=1) for each in cools_h)
    for each in resource.commitments:
        times += (each.event.start, each.event.end, each.released)
        times += (each.cap.begins, each.cap.ends) if each.cap else ()
        hours += (each.hours.start, each.firm_hours.stop, each.hours.stop)
        if hour in each.firm_hours and each.book is not resource.book:
            hours.append(each.book.next_change(hour))
    until = hour_start(min(each for each in hours if each > hour))
    return min([until, *(moment for moment in times if moment and moment >= target)])


def _withheld(standing: Standing) -> str | None:
    """What keeps it from setting price or holding reserve, apart from its phase."""
    commitment, offer = standing.in_use.commitment, standing.offer
    if offer is None:
        return "It has no available offer"
    if not standing.limits.available:
        return "It is declared unavailable (1.10.9A(b))"
    if standing.limits.fixed_output:
        return "It is on fixed output (1.10.9A(b))"
    if commitment and commitment.event.local_protection:
        return "It runs for local area protection (2.4(g))"
    return None


def _cost_side(
    resource: Resource, standing: Standing, target: datetime, rules: Rulebook
) -> CostSide | None:
    hour, in_use = hour_ending(target), standing.in_use
    unit = resource.unit_in(hour)
    assert unit, "it has an offer"
    candidates = candidates_for(unit, resource.book, in_use.commitment, hour, rules)
    costs = [each for each in candidates if each.offer.basis == "cost"]
    if not costs:
        return None
    terms = costs[0] if len(costs) == 1 else cheapest(costs, "").terms
    offer, made = (
        terms.offer,
        composites_of(resource, standing.run, in_use.commitment, terms, target, rules),
    )
    adders = [each.startup + each.no_load for each in made] if made else [0.0, 0.0]
    return CostSide(offer.eco_max_mw, *(CostOffer(offer.curve, offer.sloped, a) for a in adders))
