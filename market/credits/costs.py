"""What a resource's offers come to, on the way from its shard to where the prices are known."""

from datetime import date, datetime
from typing import TypeAlias

from msgspec import Struct

from offerstream.market.calendar import Hour


class Operated(Struct, frozen=True, array_like=True, tag="operated"):
    """Consecutive intervals of one hour that were run at PJM's direction, in one Segment."""

    resource: str
    bus: str
    start: datetime
    segment: int
    hour: Hour
    first_interval: int
    # By interval: the mean output, its cost in $/h and the offer's price there.
    output_mw: list[float]
    cost_per_h: list[float]
    offer_price: list[float]
    # By interval, the $/h that a cap took off a cost-based offer; empty where none did.
    above_cap_per_h: list[float]
    start_cost: float
    # The start of the hour's day-ahead commitment, and its MW and price if it has an award.
    day_ahead: datetime | None
    award: tuple[float, float] | None
    # For the Effective Offer Price of 3.2.3(m). `directed` intervals are economic at any LMP.
    price_based: bool
    directed: bool
    lowest_cost_offer: float | None


class Awarded(Struct, frozen=True, array_like=True, tag="awarded"):
    """One hour of a day-ahead award, on its Committed Offer."""

    resource: str
    bus: str
    start: datetime
    hour: Hour
    # The hour's intervals that it holds for, from the first up to the second.
    intervals: tuple[int, int]
    mw: float
    price: float
    cost: float
    above_cap: float
    # For the Effective Offer Price of 3.2.3(n).
    offer_price: float
    price_based: bool
    lowest_cost_offer: float | None
    specified_hours: int


class CancelledStart(Struct, frozen=True, array_like=True, tag="cancelled"):
    """A pool-scheduled start that PJM called off before the breaker closed (1.10.2(d))."""

    resource: str
    day: date
    start: datetime
    incurred_cost: float | None
    startup_cost: float
    had_award: bool


Cost: TypeAlias = Operated | Awarded | CancelledStart
