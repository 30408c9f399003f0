"""One interval's prices, from its eligible resources and the conditions of its SCED case."""

from collections.abc import Sequence
from datetime import datetime
from importlib import import_module
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from offerstream.events import BusPrice, Interval, MarginalOffer, MarginalShare
from offerstream.market.amounts import MW_TOLERANCE, cents
from offerstream.market.pricing.bus_prices import bus_prices, priced_buses
from offerstream.market.pricing.inputs import Conditions, Standby, Supply
from offerstream.market.pricing.merit_order import dispatch_marginal, merit_order
from offerstream.market.pricing.outcome import (
    Area,
    Detail,
    Marginal,
    Outcome,
    ReserveOffer,
    Share,
    UnsolvedError,
)
from offerstream.market.pricing.reserve_demand import ReserveDemand, forced_areas
from offerstream.market.pricing.reserve_offers import held_at_dispatch, reserve_offers
from offerstream.market.pricing.rounding import price_in_cents, rounded_mw, rounded_share
from offerstream.market.rules.rulebook import PricingRules, Rulebook

EVERYTHING = Detail()


class Assignment(NamedTuple):
    """The MW of a reserve offer that the run takes, and the price that they earn."""

    offer: ReserveOffer
    mw: float
    price: float


class Priced(Struct, frozen=True):
    """An interval's results. Those that the `Detail` did not ask for are empty."""

    interval: Interval
    prices: Sequence[BusPrice]
    reserves: Sequence[Assignment]
    # The run does not know a resource's supplier, kind or fuel, and leaves them null.
    shares: Sequence[MarginalShare]
    # Only for the resources that the run moves from their dispatch MW.
    pricing_mw: dict[str, float]


def price_interval(
    target: datetime,
    supplies: Sequence[Supply],
    buses: Sequence[str],
    conditions: Conditions,
    rules: Rulebook,
    *,
    standby: Sequence[Standby] = (),
    detail: Detail = EVERYTHING,
) -> Priced:
    """Prices one target time. `supplies`, `buses` and `standby` are sorted by name."""
    buses = priced_buses(buses, conditions)
    demand = ReserveDemand(conditions, rules.pricing)
    offers = reserve_offers(supplies, standby, demand)
    outcome = _run(supplies, buses, conditions, demand, offers, rules.pricing, detail)

    energy = outcome.energy_price
    if energy is not None:
        energy = min(energy, rules.pricing.energy_price_cap)
    dispatched = dispatch_marginal(supplies)
    marginals = tuple(map(_offer, outcome.marginals))
    short = demand.short_areas(outcome.held)
    reserve_prices: dict[Area, dict[str, float]] = {
        area: {product: price_in_cents(price) for product, price in prices.items()}
        for area, prices in outcome.reserve_prices.items()
    }
    names = sorted(each.name for each in conditions.constraints) if marginals else []
    binding = {name: price_in_cents(price) for name, price in outcome.shadow_prices.items()}
    interval = Interval(
        target=target,
        case=conditions.case,
        stale=conditions.stale,
        dispatch_marginal=_offer(dispatched) if dispatched else None,
        marginal=max(marginals, key=lambda offer: offer.price, default=None),
        marginals=marginals,
        energy_price=None if energy is None else price_in_cents(energy),
        shortage=bool(short),
        reserve_prices=reserve_prices.get(None, {}),
        zone_reserve_prices={zone: prices for zone, prices in reserve_prices.items() if zone},
        shortage_zones=tuple(sorted(filter(None, short))),
        shadow_prices=dict.fromkeys(names, 0.0) | binding,
        fallback=outcome.fallback,
    )
    wanted_buses = buses if detail.bus_prices else ()
    shares = outcome.shares if detail.shares else ()
    moved = outcome.pricing_mw.items() if detail.pricing_mw else ()
    return Priced(
        interval,
        bus_prices(target, wanted_buses, energy, conditions.loss_factors, outcome.congestion),
        _assignments(outcome, reserve_prices),
        [_share(target, each, rules.caps.ceiling) for each in shares],
        {resource: rounded_mw(mw) for resource, mw in moved},
    )


def needs_solver(conditions: Conditions) -> bool:
    """Whether a case has more in it than the merit order can price."""
    network = conditions.constraints or any(conditions.loss_factors.values())
    return bool(network or conditions.reserves or forced_areas(conditions))


def load_solver() -> None:
    """For a live market, where the first case that needs the solver must not wait for it."""
    import_module("offerstream.market.pricing.joint_optimization")


def _run(
    supplies: Sequence[Supply],
    buses: Sequence[str],
    conditions: Conditions,
    demand: ReserveDemand,
    offers: Sequence[ReserveOffer],
    rules: PricingRules,
    detail: Detail,
) -> Outcome:
    if not any(supply.segments for supply in supplies):
        # There are no prices, but reserve on standby can still meet a requirement.
        return Outcome([], None, held=held_at_dispatch(offers, supplies))
    if not needs_solver(conditions):
        return merit_order(supplies, detail)

    # Imported late: most replays never need HiGHS.
    from offerstream.market.pricing.joint_optimization import optimize

    try:
        return optimize(supplies, buses, conditions, demand, offers, rules, detail)
    except UnsolvedError as error:
        # The best data left is the SCED solution itself: 2.5(e) and 2.5.1(b).
        outcome, held = merit_order(supplies, detail), held_at_dispatch(offers, supplies)
        supply, price = outcome.marginals[0]
        delivered = 1.0 - conditions.loss_factors.get(supply.bus, 0.0)
        return replace(
            outcome,
            energy_price=price / delivered,
            shares=[each._replace(share=each.share / delivered) for each in outcome.shares],
            reserve_prices=demand.prices_at(held),
            held=held,
            fallback=f"{error}; priced by merit order, without congestion",
        )


def _offer(marginal: Marginal) -> MarginalOffer:
    supply, price = marginal
    return MarginalOffer(supply.resource, supply.schedule, price_in_cents(price))


def _share(target: datetime, found: Share, ceiling: float) -> MarginalShare:
    supply, price, cost_price = found.supply, price_in_cents(found.price), None
    if cost := supply.cost:
        # On a breakpoint, the cost is read on the same side of it as the offer.
        step_mw = 0.0 if cost.sloped else 2 * MW_TOLERANCE * (1 if found.for_next_mw else -1)
        cost_price = price_in_cents(cost.price_at(found.pricing_mw + step_mw, ceiling))
    return MarginalShare(
        target=target,
        resource=supply.resource,
        schedule=supply.schedule,
        supplier=None,
        kind=None,
        fuel=None,
        share=rounded_share(found.share),
        price=price,
        cost_price=cost_price,
        markup=None if cost_price is None else cents(price - cost_price),
    )


def _assignments(outcome: Outcome, prices: dict[Area, dict[str, float]]) -> list[Assignment]:
    """Reserve earns its product's price in its sub-zone, or in the system if that has none."""
    return [
        Assignment(offer, rounded_mw(mw), prices.get(offer.zone, prices[None])[offer.product])
        for offer, mw in (outcome.held if prices else ())
    ]
