"""One interval's prices, from its eligible resources and the conditions of its SCED case."""

from collections.abc import Sequence
from datetime import datetime

from msgspec import Struct

from offerstream.events import BusPrice, Interval, MarginalOffer
from offerstream.market.amounts import cents
from offerstream.market.pricing.inputs import Conditions, Supply
from offerstream.market.pricing.merit import Setter, dispatch_marginal, merit_order
from offerstream.market.rules.rulebook import Rulebook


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
    dispatched = dispatch_marginal(supplies)
    setters = merit_order(supplies, dispatched.price if dispatched else 0.0)
    marginals = tuple(map(_offer, setters))
    energy = cents(min(setters[0].price, rules.pricing.energy_price_cap)) if setters else None
    zero = 0.0 if setters else None
    plain = not (conditions.constraints or conditions.loss_factors or conditions.reserves)
    interval = Interval(
        target,
        conditions.case,
        conditions.stale,
        _offer(dispatched) if dispatched else None,
        marginals[0] if marginals else None,
        marginals,
        energy,
        shortage=False,
        reserve_prices={},
        zone_reserve_prices={},
        shortage_zones=(),
        shadow_prices={},
        fallback=None if plain and not conditions.emergencies else "merit order only",
    )
    return Priced(
        interval, [BusPrice(target, bus, energy, energy, zero, zero) for bus in buses], {}
    )


def _offer(setter: Setter) -> MarginalOffer:
    return MarginalOffer(setter.supply.resource, setter.supply.schedule, cents(setter.price))
