"""A seller's four-part cost-based offer, built from heat input (Schedule 2, 1.3; Manual 15)."""

from collections.abc import Sequence
from itertools import pairwise
from math import isfinite

from msgspec import Struct

from offerstream.events import ByTemperature, InputError
from offerstream.events.offer import all_values
from offerstream.market.amounts import cents
from offerstream.market.rules.loading import load_rulebook
from offerstream.market.rules.rulebook import Rulebook

# Fuel may have a negative cost (Schedule 2, 2.5(a)(ii)), and a tax credit is one.
_MAY_BE_NEGATIVE = frozenset({"heat_input", "fuel_price", "cost_per_mmbtu", "cost_per_mwh", "cost"})


class CostBasedOffer(Struct, frozen=True):
    """The four parts, to the cent. `soak_cost` is in $/MWh."""

    curve: tuple[tuple[float, float], ...]
    sloped: bool
    no_load_cost: float
    startup_cost: ByTemperature
    soak_cost: ByTemperature


def cost_adder(cost: float, rules: Rulebook | None = None) -> float:
    """The most that may be added to an incremental or soak cost in $/MWh (6.4.2(a)(ii))."""
    _check_numbers(cost=[cost])
    caps = (rules or load_rulebook()).caps
    return max(0.0, min(caps.adder_fraction * cost, caps.adder_max, caps.ceiling - cost))


def cost_based_offer(
    *,
    heat_input: Sequence[float],
    points_mw: Sequence[float],
    fuel_price: float,
    performance_factor: float = 1.0,
    cost_per_mmbtu: float = 0.0,
    cost_per_mwh: float = 0.0,
    opportunity_cost_per_mwh: float = 0.0,
    no_load_cost: float | None = None,
    start_heat_mmbtu: float | ByTemperature = 0.0,
    start_adder: float | ByTemperature = 0.0,
    soak_heat_rate: float | ByTemperature = 0.0,
    sloped: bool = False,
    with_adder: bool = False,
    rules: Rulebook | None = None,
) -> CostBasedOffer:
    """Prices a unit whose fuel burn in MMBtu/h is the polynomial `heat_input`, constant first.

    `cost_per_mmbtu` and `cost_per_mwh` are the variable costs beside fuel: maintenance, operation
    and emissions. Opportunity cost goes into the curve alone. No-load cost is by default the fuel
    burned at 0 MW. A block's price is the mean cost over it, and a sloped point's the cost of the
    next MW. Raises `InputError`.
    """
    rules = rules or load_rulebook()
    heat_input, points_mw = [*map(float, heat_input)], [*map(float, points_mw)]
    _check_numbers(
        heat_input=heat_input,
        points_mw=points_mw,
        fuel_price=[fuel_price],
        performance_factor=[performance_factor],
        cost_per_mmbtu=[cost_per_mmbtu],
        cost_per_mwh=[cost_per_mwh],
        opportunity_cost_per_mwh=[opportunity_cost_per_mwh],
        no_load_cost=[no_load_cost or 0.0],
        start_heat_mmbtu=all_values(start_heat_mmbtu),
        start_adder=all_values(start_adder),
        soak_heat_rate=all_values(soak_heat_rate),
    )
    spans = list(pairwise([0.0, *points_mw]))
    if any(low >= high for low, high in spans[1 if sloped else 0 :]):
        raise InputError("`points_mw` must strictly rise from 0 MW")
    per_mmbtu = performance_factor * (fuel_price + cost_per_mmbtu)
    fuel_per_mmbtu = performance_factor * fuel_price
    no_load = heat_input[0] * fuel_per_mmbtu if no_load_cost is None else no_load_cost

    def total(mw: float) -> float:
        heat = sum(factor * mw**power for power, factor in enumerate(heat_input))
        return heat * per_mmbtu if mw else no_load

    def marginal(mw: float) -> float:
        terms = enumerate(heat_input[1:])
        return sum((power + 1) * factor * mw**power for power, factor in terms) * per_mmbtu

    def priced(heat_cost: float) -> float:
        cost = heat_cost + cost_per_mwh
        return cents(cost + cost_adder(cost, rules) if with_adder else cost)

    heat_costs = [
        marginal(high) if sloped else (total(high) - total(low)) / (high - low)
        for low, high in spans
    ]
    prices = [priced(each + opportunity_cost_per_mwh) for each in heat_costs]
    if prices != sorted(prices):
        raise InputError(
            f"the prices would fall, {prices}: raise `no_load_cost`, or use fewer `points_mw`"
        )
    markup = 1 + rules.caps.adder_fraction if with_adder else 1.0
    starts = zip(all_values(start_heat_mmbtu), all_values(start_adder), strict=True)
    return CostBasedOffer(
        tuple(zip(points_mw, prices, strict=True)),
        sloped,
        cents(no_load * markup),
        ByTemperature(*(cents((heat * fuel_per_mmbtu + more) * markup) for heat, more in starts)),
        ByTemperature(*(priced(r * per_mmbtu) if r else 0.0 for r in all_values(soak_heat_rate))),
    )


def _check_numbers(**arguments: Sequence[float]) -> None:
    for name, values in arguments.items():
        if not values:
            raise InputError(f"`{name}` needs at least one value")
        for value in values:
            if not isfinite(value):
                raise InputError(f"`{name}` must be finite, and has {value}")
            if value < 0 and name not in _MAY_BE_NEGATIVE:
                raise InputError(f"`{name}` may not be below 0, and has {value}")
