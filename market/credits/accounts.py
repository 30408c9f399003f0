"""The running sums of one resource's Operating Day."""

from datetime import date, datetime

from msgspec import Struct, field

from offerstream.market.credits.costs import Awarded, CancelledStart


class Sums(Struct, array_like=True, gc=False):
    """Dollars and MWh over some intervals, at one level of output."""

    start_cost: float = 0.0
    running_cost: float = 0.0
    market_value: float = 0.0
    above_cap: float = 0.0
    # Real-time energy in all priced intervals, and in those that are economic under 3.2.3(m).
    mwh: float = 0.0
    revenue: float = 0.0
    economic_mwh: float = 0.0
    economic_revenue: float = 0.0
    # What the seller lost by its own deviation. The costs and the value above leave it out.
    own_loss: float = 0.0

    @property
    def offer_cost(self) -> float:
        return self.start_cost + self.running_cost

    def add(self, other: "Sums") -> None:
        self.start_cost += other.start_cost
        self.running_cost += other.running_cost
        self.market_value += other.market_value
        self.above_cap += other.above_cap
        self.mwh += other.mwh
        self.revenue += other.revenue
        self.economic_mwh += other.economic_mwh
        self.economic_revenue += other.economic_revenue
        self.own_loss += other.own_loss


class Part(Struct, omit_defaults=True):
    """Consecutive intervals that credits treat alike. They get a Segment when the day ends."""

    # The start of the run that they are credited to. None unless run at PJM's direction.
    start: datetime | None
    # The first interval, counted from 1970, and the one after the last. None if that is unknown.
    first: int
    stop: int | None
    in_schedule: bool
    in_min_run: bool
    awarded: bool
    intervals: int = 0
    min_run_h: float = 0.0
    stores_energy: bool = False
    metered: Sums = field(default_factory=Sums)
    dispatched: Sums = field(default_factory=Sums)
    reserve_margin: float = 0.0
    unpriced_intervals: int = 0
    price_based: bool = False
    lowest_cost_offer: float | None = None


class CarriedStart(Struct, frozen=True):
    """A start from the day before, which this day's award is to pay for."""

    start: datetime
    cost: float
    # What it would have added to that day's credit.
    credit: float


class Account(Struct, omit_defaults=True):
    resource: str
    day: date
    # In order of time.
    parts: list[Part] = field(default_factory=list)
    awards: list[Awarded] = field(default_factory=list)
    cancelled: list[CancelledStart] = field(default_factory=list)
    carried: CarriedStart | None = None
    # The start of a run that is committed to go on into a later award.
    awaits_award: datetime | None = None
