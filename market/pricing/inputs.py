"""What the pricing run takes."""

from msgspec import Struct

from offerstream.events import Constraint, ReserveRequirement
from offerstream.events.fields import Procedure
from offerstream.market.offers.curve import Segment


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
    reserve_max_mw: float
    reserve_price: float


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
