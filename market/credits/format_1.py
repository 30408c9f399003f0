"""Reads the credit sums of state format 1, which knew only metered output and fixed Segments."""

from datetime import date, datetime
from typing import Literal

from msgspec import Struct, field
from msgspec.structs import replace

from offerstream.market.calendar import INTERVALS_PER_HOUR, Hour
from offerstream.market.credits.accounts import Account, Part, Sums
from offerstream.market.credits.costs import Awarded, CancelledStart, Costed, Stretch


class Operated(Struct, frozen=True, array_like=True, tag="operated"):
    """What a shard sent in place of a `Stretch`."""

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


class _Energy(Struct):
    mwh: float = 0.0
    revenue: float = 0.0


class Line(Struct):
    """The running sums of one row of `credits`."""

    day: date
    market: Literal["balancing", "day_ahead"]
    start: datetime
    segment: int
    offer_cost: float = 0.0
    market_value: float = 0.0
    reserve_margin: float = 0.0
    above_cap: float = 0.0
    unpriced_intervals: int = 0
    ran_under: tuple[datetime, ...] = ()
    # For a day-ahead line, what it was paid for intervals not run, less their value at the LMP.
    unrun_value: float = 0.0
    beyond_day_ahead: bool = False
    price_based: bool = False
    lowest_cost_offer: float | None = None
    produced: _Energy = field(default_factory=_Energy)
    economic: _Energy = field(default_factory=_Energy)
    awards: list[Awarded] = field(default_factory=list)
    cancelled: list[CancelledStart] = field(default_factory=list)


def accounts_of(resource: str, lines: list[Line]) -> list[Account]:
    accounts: dict[date, Account] = {}
    # Why an interval was not run is not on record, so no loss on one is made whole.
    unrun = {(e.day, e.start): max(0.0, e.unrun_value) for e in lines if e.market == "day_ahead"}
    for line in lines:
        account = accounts.setdefault(line.day, Account(resource, line.day))
        account.awards += line.awards
        account.cancelled += line.cancelled
        if line.market == "balancing" and line.segment:
            value = sum(unrun.pop((line.day, start), 0.0) for start in line.ran_under)
            hours = sum(len(each.awards) for each in lines if each.start in line.ran_under)
            account.parts.append(_part(line, value, hours))
    return list(accounts.values())


def _part(line: Line, unrun_value: float, awarded_hours: int) -> Part:
    sums = Sums(
        running_cost=line.offer_cost,
        market_value=line.market_value + unrun_value,
        above_cap=line.above_cap,
        mwh=line.produced.mwh,
        revenue=line.produced.revenue,
        economic_mwh=line.economic.mwh,
        economic_revenue=line.economic.revenue,
    )
    return Part(
        start=line.start,
        first=0,
        stop=None,
        in_schedule=bool(line.ran_under) or not line.beyond_day_ahead,
        in_min_run=line.segment == 1,
        awarded=bool(line.ran_under),
        intervals=awarded_hours * INTERVALS_PER_HOUR,
        metered=sums,
        dispatched=replace(sums),
        reserve_margin=line.reserve_margin,
        unpriced_intervals=line.unpriced_intervals,
        price_based=line.price_based,
        lowest_cost_offer=line.lowest_cost_offer,
    )
