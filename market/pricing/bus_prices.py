"""The rows of `prices`: the LMP and its three parts at each bus and each aggregate (2.5(d))."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from math import fsum
from operator import mul
from typing import TypeAlias

from offerstream.events import BusPrice
from offerstream.market.amounts import cents
from offerstream.market.pricing.inputs import Conditions
from offerstream.market.pricing.rounding import price_in_cents
from offerstream.market.row_batches import UniformPrices

# The weight of each bus in a hub or zone.
Weights: TypeAlias = Mapping[str, float]


def priced_buses(dispatched: Sequence[str], conditions: Conditions) -> Sequence[str]:
    """Every bus that has a dispatched resource or that the case names, in order of name."""
    if not conditions.loss_factors and not conditions.constraints:
        return dispatched
    named = (constraint.dfax for constraint in conditions.constraints)
    return sorted(set(dispatched).union(conditions.loss_factors, *named))


def bus_prices(
    target: datetime,
    buses: Sequence[str],
    energy: float | None,
    loss_factors: Mapping[str, float],
    congestion: Mapping[str, float],
) -> Sequence[BusPrice]:
    if energy is None:
        return [BusPrice(target, bus, None, None, None, None) for bus in buses]
    rounded = price_in_cents(energy)
    if not loss_factors and not congestion:
        return UniformPrices(target, buses, rounded)
    prices = []
    for bus in buses:
        loss, congested = -energy * loss_factors.get(bus, 0.0), congestion.get(bus, 0.0)
        lmp = price_in_cents(energy + congested + loss)
        prices.append(
            BusPrice(target, bus, lmp, rounded, price_in_cents(congested), price_in_cents(loss))
        )
    return prices


def aggregate_prices(
    target: datetime,
    aggregates: Mapping[str, Weights],
    energy: float | None,
    prices: Sequence[BusPrice],
) -> list[BusPrice]:
    """The weighted means of the published prices. A bus that has no row has the energy price."""
    if energy is None or not aggregates:
        return [BusPrice(target, name, None, None, None, None) for name in aggregates]
    by_bus = {row.bus: (row.lmp, row.congestion, row.loss) for row in prices}
    unnamed = (energy, 0.0, 0.0)
    rows = []
    for name, weights in aggregates.items():
        total = fsum(weights.values())
        shares = [weight / total for weight in weights.values()]
        columns = zip(*(by_bus.get(bus, unnamed) for bus in weights), strict=True)
        lmp, congestion, loss = (cents(fsum(map(mul, shares, each))) for each in columns)
        rows.append(BusPrice(target, name, lmp, energy, congestion, loss))
    return rows
