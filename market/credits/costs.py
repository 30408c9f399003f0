"""The costs that a shard sends to the price fold, which values them.

They are stored as arrays, so a new field goes last and needs a default.
"""

from datetime import date, datetime
from typing import TypeAlias

from msgspec import Struct

from offerstream.market.calendar import Hour


class Costed(Struct, frozen=True, array_like=True, gc=False):
    """Output on the lesser of the Committed and the Final Offer. Each list is by interval."""

    output_mw: list[float]
    cost_per_h: list[float]
    offer_price: list[float]
    # The $/h that a price limit took off a cost-based offer. Empty where none did.
    above_cap_per_h: list[float]
    start_cost: float
    # The output and its cost with the seller's own shortfall from an award added back. Empty
    # where there is none.
    as_if_mw: list[float]
    as_if_cost_per_h: list[float]
    # Above this LMP, the shortfall is PJM's dispatch after all.
    as_if_up_to_lmp: float | None = None


class Stretch(Struct, frozen=True, array_like=True, gc=False, tag="stretch"):
    """Consecutive committed or awarded intervals of one hour, which credits treat alike."""

    resource: str
    bus: str
    hour: Hour
    first_interval: int
    # The start of the run that they are credited to. None unless run at PJM's direction.
    start: datetime | None
    metered: Costed
    # The same on the dispatch MW, or None where those are the metered MW.
    dispatched: Costed | None
    in_schedule: bool
    in_min_run: bool
    # How much of the run's soak plus minimum run lies in this Operating Day.
    min_run_h: float
    # The MW and price that cleared day-ahead.
    award: tuple[float, float] | None
    # For the Effective Offer Price of 3.2.3(m).
    price_based: bool
    economic_at_any_price: bool
    lowest_cost_offer: float | None
    # Storage charges in order to generate, so all its awarded hours are one schedule.
    stores_energy: bool = False


class Awarded(Struct, frozen=True, array_like=True, tag="awarded"):
    """One hour of a day-ahead award, on its Committed Offer."""

    resource: str
    bus: str
    # The start of its commitment.
    start: datetime
    hour: Hour
    # The hour's intervals that it holds for, from the first up to the second.
    intervals: tuple[int, int]
    mwh: float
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


class StartAwaitsAward(Struct, frozen=True, array_like=True, tag="awaits"):
    """At the end of `day`, a run is committed to go on into an award that pays for its start."""

    resource: str
    day: date
    start: datetime


class Operated(Struct, frozen=True, array_like=True, tag="operated"):
    """What a shard sent in place of a `Stretch` in state format 1."""

    resource: str
    bus: str
    start: datetime
    segment: int
    hour: Hour
    first_interval: int
    output_mw: list[float]
    cost_per_h: list[float]
    offer_price: list[float]
    above_cap_per_h: list[float]
    start_cost: float
    day_ahead: datetime | None
    award: tuple[float, float] | None
    price_based: bool
    directed: bool
    lowest_cost_offer: float | None

    def as_stretch(self) -> Stretch:
        costed = Costed(
            output_mw=self.output_mw,
            cost_per_h=self.cost_per_h,
            offer_price=self.offer_price,
            above_cap_per_h=self.above_cap_per_h,
            start_cost=self.start_cost,
            as_if_mw=[],
            as_if_cost_per_h=[],
        )
        return Stretch(
            resource=self.resource,
            bus=self.bus,
            hour=self.hour,
            first_interval=self.first_interval,
            start=self.start,
            metered=costed,
            dispatched=None,
            in_schedule=self.day_ahead is not None,
            in_min_run=self.segment == 1,
            min_run_h=0.0,
            award=self.award,
            price_based=self.price_based,
            economic_at_any_price=self.directed,
            lowest_cost_offer=self.lowest_cost_offer,
        )


Cost: TypeAlias = Stretch | Awarded | CancelledStart | StartAwaitsAward | Operated
