"""Reads the credit sums of state format 1, which knew only metered output and fixed Segments."""

from datetime import date, datetime
from typing import Literal

from msgspec import Struct, field
from msgspec.structs import replace

from offerstream.market.calendar import INTERVALS_PER_HOUR
from offerstream.market.credits.accounts import Account, Part, Sums
from offerstream.market.credits.costs import Awarded, CancelledStart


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
