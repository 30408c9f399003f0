"""What a pricing run finds, before the energy price cap and rounding."""

from typing import NamedTuple, TypeAlias

from msgspec import Struct, field

from offerstream.events.fields import Product
from offerstream.market.pricing.inputs import Supply

# A reserve sub-zone by name, or None for the whole system.
Area: TypeAlias = str | None
ReservePrices: TypeAlias = dict[Area, dict[Product, float]]


class Detail(NamedTuple):
    """The results that a caller wants besides the interval's own record. Each takes time."""

    bus_prices: bool = True
    shares: bool = True
    pricing_mw: bool = True


class Marginal(NamedTuple):
    """A marginal resource and its offer at the margin."""

    supply: Supply
    price: float


class Share(NamedTuple):
    """The MW that a marginal resource adds for one more MW of load."""

    supply: Supply
    share: float
    price: float
    pricing_mw: float
    # Whether `price` is its offer for the MW above `pricing_mw`, or for the MW below.
    for_next_mw: bool


class ReserveOffer(NamedTuple):
    """One kind of reserve from one resource."""

    # The resource's place among the eligible resources, followed by those on standby.
    holder: int
    resource: str
    online: bool
    zone: Area
    # The best requirement that it meets: non-synchronized reserve is "primary", and secondary
    # reserve is "thirty_minute".
    product: Product
    max_mw: float
    price: float
    # The most that the resource can hold of all kinds together.
    total_max_mw: float


# The reserve offers that are taken, with the MW of each.
Held: TypeAlias = list[tuple[ReserveOffer, float]]


class Outcome(Struct, frozen=True):
    """Resources are in order of name. A bus or constraint that is left out has 0."""

    marginals: list[Marginal]
    energy_price: float | None
    shares: list[Share] = field(default_factory=list)
    # Only for the resources that the run moves from their dispatch MW.
    pricing_mw: dict[str, float] = field(default_factory=dict)
    congestion: dict[str, float] = field(default_factory=dict)
    shadow_prices: dict[str, float] = field(default_factory=dict)
    reserve_prices: ReservePrices = field(default_factory=dict)
    held: Held = field(default_factory=list)
    fallback: str | None = None


class UnsolvedError(Exception):
    """The solver gave no answer. The message is published as the interval's `fallback`."""
