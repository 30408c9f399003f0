"""One interval's prices, from its eligible resources and the conditions of its SCED case."""

from collections.abc import Sequence
from datetime import datetime
from itertools import repeat

from msgspec import Struct

from offerstream.events import BusPrice, Interval, MarginalOffer
from offerstream.market.amounts import cents
from offerstream.market.pricing.inputs import Conditions, Supply
from offerstream.market.pricing.merit import dispatch_marginal, merit_order
from offerstream.market.pricing.outcome import Area, Outcome, Setter, UnsolvedError
from offerstream.market.pricing.reserves import ReserveDemand, held_at_dispatch
from offerstream.market.rules.rulebook import PricingRules, Rulebook


class Priced(Struct, frozen=True):
    """An interval's results. `reserves` has each holder's assigned MW and the $/MWh it earns."""

    interval: Interval
    prices: Sequence[BusPrice]
    reserves: dict[str, tuple[float, float]]


def price_interval(
    target: datetime,
    supplies: Sequence[Supply],
    buses: Sequence[str],
    conditions: Conditions,
    rules: Rulebook,
) -> Priced:
    """Prices one target time. `supplies` and `buses` are sorted by name."""
    if conditions.loss_factors or conditions.constraints:
        named = (constraint.dfax for constraint in conditions.constraints)
        buses = sorted(set(buses).union(conditions.loss_factors, *named))
    demand = ReserveDemand(conditions, rules.pricing)
    dispatched = dispatch_marginal(supplies)
    guess = dispatched.price if dispatched else 0.0
    outcome = _run(supplies, buses, conditions, demand, rules.pricing, guess)

    energy = outcome.energy_price
    if energy is not None:
        energy = min(energy, rules.pricing.energy_price_cap)
    marginals = tuple(map(_offer, outcome.setters))
    short = demand.short_areas(outcome.held)
    reserve_prices: dict[Area, dict[str, float]] = {
        area: {product: cents(price) for product, price in prices.items()}
        for area, prices in outcome.reserve_prices.items()
    }
    constraints = conditions.constraints if marginals else ()
    interval = Interval(
        target=target,
        case=conditions.case,
        stale=conditions.stale,
        dispatch_marginal=_offer(dispatched) if dispatched else None,
        marginal=max(marginals, key=lambda offer: offer.price, default=None),
        marginals=marginals,
        energy_price=None if energy is None else cents(energy),
        shortage=bool(short),
        reserve_prices=reserve_prices.get(None, {}),
        zone_reserve_prices={zone: prices for zone, prices in reserve_prices.items() if zone},
        shortage_zones=tuple(sorted(filter(None, short))),
        shadow_prices={
            name: cents(outcome.shadow_prices.get(name, 0.0))
            for name in sorted(each.name for each in constraints)
        },
        fallback=outcome.fallback,
    )
    prices = _bus_prices(target, buses, energy, conditions.loss_factors, outcome.congestion)
    return Priced(interval, prices, _assignments(outcome, reserve_prices))


def _run(
    supplies: Sequence[Supply],
    buses: Sequence[str],
    conditions: Conditions,
    demand: ReserveDemand,
    rules: PricingRules,
    guess: float,
) -> Outcome:
    if not any(supply.segments for supply in supplies):
        return Outcome([], None)
    if not (conditions.constraints or demand.areas or any(conditions.loss_factors.values())):
        setters = merit_order(supplies, guess)
        return Outcome(setters, setters[0].price)

    # Imported late: NumPy and HiGHS take longer to load than a day of merit order takes to run.
    from offerstream.market.pricing.joint import optimize

    try:
        return optimize(supplies, buses, conditions, demand, rules)
    except UnsolvedError as error:
        # The best data left is the SCED solution itself: 2.5(e) and 2.5.1(b).
        setters = merit_order(supplies, guess)
        held = held_at_dispatch(supplies) if demand.areas else []
        supply, price = setters[0]
        return Outcome(
            setters,
            price / (1.0 - conditions.loss_factors.get(supply.bus, 0.0)),
            reserve_prices=demand.prices_at(held),
            held=held,
            fallback=f"{error}; priced by merit order, without congestion",
        )


def _offer(setter: Setter) -> MarginalOffer:
    return MarginalOffer(setter.supply.resource, setter.supply.schedule, cents(setter.price))


def _assignments(
    outcome: Outcome, prices: dict[Area, dict[str, float]]
) -> dict[str, tuple[float, float]]:
    """A holder earns its sub-zone's synchronized price, or the system's if that has none."""
    return {
        supply.resource: (
            round(mw, 6),
            prices.get(supply.reserve_zone, prices[None])["synchronized"],
        )
        for supply, mw in outcome.held
    }


def _bus_prices(
    target: datetime,
    buses: Sequence[str],
    energy: float | None,
    loss_factors: dict[str, float],
    congestion: dict[str, float],
) -> list[BusPrice]:
    if energy is None:
        return [BusPrice(target, bus, None, None, None, None) for bus in buses]
    rounded = cents(energy)
    if not loss_factors and not congestion:
        same, zero = repeat(rounded), repeat(0.0)
        return list(map(BusPrice, repeat(target), buses, same, same, zero, zero))
    prices = []
    for bus in buses:
        loss, congested = -energy * loss_factors.get(bus, 0.0), congestion.get(bus, 0.0)
        lmp = cents(energy + congested + loss)
        prices.append(BusPrice(target, bus, lmp, rounded, cents(congested), cents(loss)))
    return prices
