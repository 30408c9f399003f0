"""What a pricing run finds, before the energy price cap and rounding."""

from typing import NamedTuple, TypeAlias

from msgspec import Struct, field

from offerstream.events.fields import Product
from offerstream.market.pricing.inputs import Supply

# A reserve sub-zone by name, or None for the whole system.
Area: TypeAlias = str | None
ReservePrices: TypeAlias = dict[Area, dict[Product, float]]


class Setter(NamedTuple):
    """A marginal resource and its offer at the margin."""

    supply: Supply
    price: float


class Outcome(Struct, frozen=True):
    """`setters` are in order of name. A bus, constraint or holder that is left out has 0."""

    setters: list[Setter]
    energy_price: float | None
    congestion: dict[str, float] = field(default_factory=dict)
    shadow_prices: dict[str, float] = field(default_factory=dict)
    reserve_prices: ReservePrices = field(default_factory=dict)
    held: list[tuple[Supply, float]] = field(default_factory=list)
    fallback: str | None = None


class UnsolvedError(Exception):
    """The solver gave no answer. The message is published as the interval's `fallback`."""
