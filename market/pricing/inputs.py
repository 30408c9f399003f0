"""What the pricing run takes."""

from math import inf

from msgspec import Struct
from msgspec.structs import force_setattr

from offerstream.events import Constraint, ReserveRequirement
from offerstream.events.fields import Procedure
from offerstream.market.offers.curve import Points, Segment, margins, price_at


class CostOffer(Struct, frozen=True, array_like=True, gc=False):
    """A resource's cheapest available cost schedule, after every cap."""

    curve: Points
    sloped: bool
    # The amortized start-up and no-load cost, if it would be an Eligible Fast-Start Resource.
    adder: float

    def price_at(self, mw: float, ceiling: float) -> float:
        return min(price_at(self.curve, self.sloped, mw) + self.adder, ceiling)


class Supply(Struct, frozen=True, array_like=True, gc=False):
    """An eligible resource as the pricing run sees it, after every cap and relaxation."""

    resource: str
    schedule: str
    bus: str
    reserve_zone: str | None
    dispatch_mw: float
    # The range begins at `low_mw`, and `segments` cover it in rising order. A resource that
    # cannot move has one, of no width, at its offer. An Eligible Fast-Start Resource's are its
    # Composite Energy Offer.
    low_mw: float
    segments: tuple[Segment, ...]
    # The Incremental Energy Offer at the dispatch MW, if that is strictly inside the SCED range.
    dispatch_price: float | None
    eco_max_mw: float
    # Its Synchronized Reserve offer, as far as its ramp rate allows.
    reserve_max_mw: float
    reserve_price: float
    # Its Secondary Reserve, and the most that its ramp rate allows of both together.
    secondary_max_mw: float = 0.0
    total_reserve_max_mw: float | None = None
    cost: CostOffer | None = None
    # These follow from the fields above. At any price between the two, it stays at its dispatch.
    last_mw_price: float = inf
    next_mw_price: float = -inf

    def __post_init__(self) -> None:
        last_mw_price, next_mw_price = margins(self.segments, self.dispatch_mw - self.low_mw)
        force_setattr(self, "last_mw_price", last_mw_price)
        force_setattr(self, "next_mw_price", next_mw_price)


class Standby(Struct, frozen=True, array_like=True, gc=False):
    """A resource that makes no energy and can hold reserve: offline, or load response."""

    resource: str
    reserve_zone: str | None
    # The most that it can hold of all three together.
    total_max_mw: float
    synchronized_max_mw: float = 0.0
    synchronized_price: float = 0.0
    # These two are offered at $0.
    non_synchronized_max_mw: float = 0.0
    secondary_max_mw: float = 0.0


class Emergency(Struct, frozen=True):
    """An emergency action in force, in one zone or with None in the whole system."""

    procedure: Procedure
    zone: str | None


class Conditions(Struct, frozen=True):
    """The part of a SCED case that belongs to no one resource, and the emergencies in force."""

    case: str
    stale: bool
    loss_factors: dict[str, float]
    constraints: tuple[Constraint, ...]
    reserves: tuple[ReserveRequirement, ...]
    emergencies: tuple[Emergency, ...]
