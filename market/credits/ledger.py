"""Adds up each Segment's offer cost and market value through the Operating Day."""

from collections import defaultdict
from datetime import date, datetime
from functools import cache
from typing import Literal

from msgspec import Struct, field

from offerstream.market.calendar import INTERVAL, INTERVALS_PER_HOUR, Hour, day_of, hour_start
from offerstream.market.credits.costs import Awarded, CancelledStart, Cost, Operated

_TARGETS = range(1, INTERVALS_PER_HOUR + 1)


class IntervalPrices(Struct, frozen=True):
    """Published prices. A bus that is left out has the energy price."""

    energy: float
    lmp: dict[str, float]
    # Each holder's reserve MW, and what it earns above its reserve offer in $/MWh.
    reserves: dict[str, tuple[float, float]]

    def at(self, bus: str) -> float:
        return self.lmp.get(bus, self.energy)


class Energy(Struct):
    mwh: float = 0.0
    revenue: float = 0.0

    def add(self, mw: float, revenue_per_h: float) -> None:
        """Adds rates that each held for one interval."""
        self.mwh += mw / INTERVALS_PER_HOUR
        self.revenue += revenue_per_h / INTERVALS_PER_HOUR


class Line(Struct, omit_defaults=True):
    """The running sums of one row of `credits`."""

    resource: str
    day: date
    market: Literal["balancing", "day_ahead"]
    start: datetime
    segment: int
    offer_cost: float = 0.0
    market_value: float = 0.0
    reserve_margin: float = 0.0
    above_cap: float = 0.0
    unpriced_intervals: int = 0
    # For a balancing line, the starts of the awards that it ran under.
    ran_under: tuple[datetime, ...] = ()
    # For a day-ahead line, what it was paid for intervals not run, less their value at the LMP.
    unrun_value: float = 0.0
    beyond_day_ahead: bool = False
    price_based: bool = False
    lowest_cost_offer: float | None = None
    # Real-time energy in all priced intervals, and in those that are economic under 3.2.3(m).
    produced: Energy = field(default_factory=Energy)
    economic: Energy = field(default_factory=Energy)
    awards: list[Awarded] = field(default_factory=list)
    cancelled: list[CancelledStart] = field(default_factory=list)


class Ledger(Struct):
    # The present hour's, by target time.
    prices: dict[datetime, IntervalPrices] = field(default_factory=dict)
    lines: dict[str, list[Line]] = field(default_factory=dict)

    def post(self, costs: list[Cost]) -> None:
        """Takes the costs of an hour that has ended, and drops its prices."""

        @cache
        def prices(hour: Hour) -> list[IntervalPrices | None]:
            return [self.prices.get(hour_start(hour) + n * INTERVAL) for n in _TARGETS]

        run: dict[tuple[str, Hour], set[int]] = defaultdict(set)
        for cost in costs:
            if isinstance(cost, Operated) and cost.award:
                first = cost.first_interval
                run[cost.resource, cost.hour].update(range(first, first + len(cost.output_mw)))
        for cost in costs:
            if isinstance(cost, Operated):
                self._post_operated(cost, prices(cost.hour)[cost.first_interval :])
            elif isinstance(cost, Awarded):
                self._post_awarded(cost, prices(cost.hour), run[cost.resource, cost.hour])
            else:
                self._post_cancelled(cost)
        self.prices = {}

    def take(self, before: date) -> list[list[Line]]:
        """Removes the lines of earlier days, and gives them by day and resource."""
        days: dict[tuple[date, str], list[Line]] = {}
        for resource, lines in self.lines.items():
            for line in lines:
                if line.day < before:
                    days.setdefault((line.day, resource), []).append(line)
            lines[:] = [line for line in lines if line.day >= before]
        self.lines = {resource: lines for resource, lines in sorted(self.lines.items()) if lines}
        return [days[key] for key in sorted(days)]

    def _line(
        self,
        resource: str,
        day: date,
        market: Literal["balancing", "day_ahead"],
        start: datetime,
        segment: int,
    ) -> Line:
        lines = self.lines.setdefault(resource, [])
        for line in reversed(lines):
            if (line.day, line.market, line.start, line.segment) == (day, market, start, segment):
                return line
        lines.append(Line(resource, day, market, start, segment))
        return lines[-1]

    def _post_awarded(
        self, cost: Awarded, prices: list[IntervalPrices | None], run: set[int]
    ) -> None:
        line = self._line(cost.resource, day_of(cost.hour), "day_ahead", cost.start, 1)
        line.offer_cost += cost.cost
        line.market_value += cost.mw * cost.price
        line.above_cap += cost.above_cap
        line.awards.append(cost)
        intervals = range(*cost.intervals)
        for index in intervals if len(run) < INTERVALS_PER_HOUR else ():
            if index not in run and (priced := prices[index]):
                line.unrun_value += cost.mw / len(intervals) * (cost.price - priced.at(cost.bus))

    def _post_cancelled(self, cost: CancelledStart) -> None:
        line = self._line(cost.resource, cost.day, "balancing", cost.start, 0)
        line.offer_cost += min(cost.incurred_cost or 0.0, cost.startup_cost)
        line.cancelled.append(cost)
        if cost.had_award:  # What it incurred is paid in lieu of what it offered (1.10.2(d)).
            lines, void = self.lines[cost.resource], ("day_ahead", cost.start)
            lines[:] = [each for each in lines if (each.market, each.start) != void]

    def _post_operated(self, cost: Operated, prices: list[IntervalPrices | None]) -> None:
        line = self._line(cost.resource, day_of(cost.hour), "balancing", cost.start, cost.segment)
        line.offer_cost += cost.start_cost
        if cost.award and cost.day_ahead and cost.day_ahead not in line.ran_under:
            line.ran_under += (cost.day_ahead,)
        line.beyond_day_ahead |= not cost.day_ahead
        line.price_based |= cost.price_based
        if (lowest := cost.lowest_cost_offer) is not None:
            line.lowest_cost_offer = max(lowest, line.lowest_cost_offer or lowest)
        award_mw, award_price = cost.award or (0.0, 0.0)
        # Sums of hourly rates, each of which holds for one interval.
        offered = value = mwh = revenue = economic_mwh = economic_revenue = 0.0
        terms = zip(prices, cost.output_mw, cost.cost_per_h, cost.offer_price, strict=False)
        for index, (priced, mw, cost_per_h, offer_price) in enumerate(terms):
            if priced is None:
                line.unpriced_intervals += 1
                continue
            lmp = priced.at(cost.bus) if priced.lmp else priced.energy
            offered += cost_per_h
            value += award_mw * award_price + (mw - award_mw) * lmp
            mwh += mw
            revenue += mw * lmp
            if cost.directed or offer_price <= lmp:
                economic_mwh += mw
                economic_revenue += mw * lmp
            if cost.above_cap_per_h:
                line.above_cap += cost.above_cap_per_h[index] / INTERVALS_PER_HOUR
            if priced.reserves and (held := priced.reserves.get(cost.resource)):
                # Only what exceeds the offer and the opportunity cost counts (Manual 11 2.14).
                margin = held[1] - max(0.0, lmp - offer_price)
                line.reserve_margin += held[0] * max(0.0, margin) / INTERVALS_PER_HOUR
        line.offer_cost += offered / INTERVALS_PER_HOUR
        line.market_value += value / INTERVALS_PER_HOUR
        line.produced.add(mwh, revenue)
        line.economic.add(economic_mwh, economic_revenue)
