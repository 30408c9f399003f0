"""Values each hour's costs at its prices, and adds them up through the Operating Day."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from functools import cache
from math import inf
from typing import TypeAlias

from msgspec import Struct, field

from offerstream.market.calendar import INTERVAL, INTERVALS_PER_HOUR, Hour, day_of, hour_start
from offerstream.market.credits import format_1
from offerstream.market.credits.accounts import Account, Part, Sums
from offerstream.market.credits.costs import (
    Awarded,
    CancelledStart,
    Costed,
    StartAwaitsAward,
    Stretch,
)

Cost: TypeAlias = Stretch | Awarded | CancelledStart | StartAwaitsAward | format_1.Operated

_TARGETS = range(1, INTERVALS_PER_HOUR + 1)


class IntervalPrices(Struct, frozen=True):
    """Published prices. A bus that is left out has the energy price."""

    energy: float
    lmp: dict[str, float]
    # Each holder's reserve MW, and what it earns above its reserve offer in $/MWh.
    reserves: dict[str, tuple[float, float]]

    def at(self, bus: str) -> float:
        return self.lmp.get(bus, self.energy)


class _HourPrices:
    """A clock hour's prices by interval, with None for an interval that has no price."""

    def __init__(self, intervals: list[IntervalPrices | None]) -> None:
        self.intervals = intervals
        self.holders = {name for each in intervals if each for name in each.reserves}
        self._energy = [each.energy if each else None for each in intervals]
        self._is_uniform = not any(each.lmp for each in intervals if each)
        self._lmps: dict[str, list[float | None]] = {}

    def at(self, bus: str) -> list[float | None]:
        if self._is_uniform:
            return self._energy
        if bus not in self._lmps:
            self._lmps[bus] = [each.at(bus) if each else None for each in self.intervals]
        return self._lmps[bus]


class Ledger(Struct, omit_defaults=True):
    # The present hour's, by target time.
    prices: dict[datetime, IntervalPrices] = field(default_factory=dict)
    accounts: dict[date, dict[str, Account]] = field(default_factory=dict)
    # Only in state format 1.
    lines: dict[str, list[format_1.Line]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for resource, lines in self.lines.items():
            for account in format_1.accounts_of(resource, lines):
                self.accounts.setdefault(account.day, {})[resource] = account
        self.lines = {}

    def account(self, resource: str, day: date) -> Account:
        accounts = self.accounts.get(day) or self.accounts.setdefault(day, {})
        if resource not in accounts:
            accounts[resource] = Account(resource, day)
        return accounts[resource]

    def post(self, costs: list[Cost]) -> None:
        """Takes the costs of an hour that has ended, and drops its prices."""

        @cache
        def prices(hour: Hour) -> _HourPrices:
            return _HourPrices([self.prices.get(hour_start(hour) + n * INTERVAL) for n in _TARGETS])

        for cost in costs:
            if isinstance(cost, Stretch):
                self._post_stretch(cost, prices(cost.hour))
            elif isinstance(cost, Awarded):
                self.account(cost.resource, day_of(cost.hour)).awards.append(cost)
            elif isinstance(cost, CancelledStart):
                self._post_cancelled(cost)
            elif isinstance(cost, StartAwaitsAward):
                self.account(cost.resource, cost.day).awaits_award = cost.start
            else:
                stretch = cost.as_stretch()
                self._post_stretch(stretch, prices(stretch.hour))
        self.prices = {}

    def _post_cancelled(self, cost: CancelledStart) -> None:
        account = self.account(cost.resource, cost.day)
        account.cancelled.append(cost)
        # What it incurred is paid in lieu of what it offered (1.10.2(d)).
        account.awards = [each for each in account.awards if each.start != cost.start]

    def _post_stretch(self, stretch: Stretch, prices: _HourPrices) -> None:
        count, first = len(stretch.metered.output_mw), stretch.first_interval
        lmps = prices.at(stretch.bus)[first : first + count]
        part = self._part_for(stretch, count)
        metered = _valued(stretch, stretch.metered, lmps)
        part.metered.add(metered)
        part.dispatched.add(
            _valued(stretch, stretch.dispatched, lmps) if stretch.dispatched else metered
        )
        if stretch.start is None:
            return
        part.unpriced_intervals += lmps.count(None)
        part.price_based |= stretch.price_based
        if (lowest := stretch.lowest_cost_offer) is not None:
            known = part.lowest_cost_offer
            part.lowest_cost_offer = lowest if known is None else max(lowest, known)
        if stretch.resource in prices.holders:
            _add_reserve_margin(part, stretch, prices.intervals[first : first + count])

    def _part_for(self, stretch: Stretch, count: int) -> Part:
        """The last part, if the stretch continues it. Otherwise a new part."""
        parts = self.account(stretch.resource, day_of(stretch.hour)).parts
        first, awarded = (
            stretch.hour * INTERVALS_PER_HOUR + stretch.first_interval,
            bool(stretch.award),
        )
        last = parts[-1] if parts else None
        standing = first, stretch.start, stretch.in_schedule, stretch.in_min_run, awarded
        if (
            not last
            or (last.stop, last.start, last.in_schedule, last.in_min_run, last.awarded) != standing
        ):
            last = Part(
                start=stretch.start,
                first=first,
                stop=first,
                in_schedule=stretch.in_schedule,
                in_min_run=stretch.in_min_run,
                awarded=awarded,
                min_run_h=stretch.min_run_h,
                stores_energy=stretch.stores_energy,
            )
            parts.append(last)
        last.stop, last.intervals = first + count, last.intervals + count
        return last


def _add_reserve_margin(part: Part, stretch: Stretch, prices: list[IntervalPrices | None]) -> None:
    """Only what exceeds the offer and the opportunity cost counts (Manual 11 2.14)."""
    for priced, offer_price in zip(prices, stretch.metered.offer_price, strict=True):
        if priced and (held := priced.reserves.get(stretch.resource)):
            margin = held[1] - max(0.0, priced.at(stretch.bus) - offer_price)
            part.reserve_margin += held[0] * max(0.0, margin) / INTERVALS_PER_HOUR


def _valued(stretch: Stretch, costed: Costed, lmps: Sequence[float | None]) -> Sums:
    """An interval with no price is left out of both cost and value."""
    award_mw, award_price = stretch.award or (0.0, 0.0)
    award_value = award_mw * award_price
    always_economic = stretch.economic_at_any_price
    # Sums of hourly rates, each of which holds for one interval.
    offered = value = mwh = revenue = economic_mwh = economic_revenue = 0.0
    for lmp, mw, cost, offer_price in zip(
        lmps, costed.output_mw, costed.cost_per_h, costed.offer_price, strict=True
    ):
        if lmp is None:
            continue
        offered += cost
        value += award_value + (mw - award_mw) * lmp
        mwh += mw
        revenue += mw * lmp
        if always_economic or offer_price <= lmp:
            economic_mwh += mw
            economic_revenue += mw * lmp
    own_loss = 0.0
    for added_cost, added_value in _own_shortfall(costed, lmps) if costed.as_if_mw else ():
        own_loss += added_value - added_cost
        offered += added_cost
        value += added_value
    above_cap = 0.0
    if costed.above_cap_per_h:
        above_cap = sum(
            cut for lmp, cut in zip(lmps, costed.above_cap_per_h, strict=True) if lmp is not None
        )
    return Sums(
        start_cost=costed.start_cost,
        running_cost=offered / INTERVALS_PER_HOUR,
        market_value=value / INTERVALS_PER_HOUR,
        above_cap=above_cap / INTERVALS_PER_HOUR,
        mwh=mwh / INTERVALS_PER_HOUR,
        revenue=revenue / INTERVALS_PER_HOUR,
        economic_mwh=economic_mwh / INTERVALS_PER_HOUR,
        economic_revenue=economic_revenue / INTERVALS_PER_HOUR,
        own_loss=own_loss / INTERVALS_PER_HOUR,
    )


def _own_shortfall(costed: Costed, lmps: Sequence[float | None]) -> Iterator[tuple[float, float]]:
    """The cost and value of the seller's own shortfall, where counting it lowers the credit."""
    up_to_lmp = inf if costed.as_if_up_to_lmp is None else costed.as_if_up_to_lmp
    as_run = costed.output_mw, costed.cost_per_h
    as_if = costed.as_if_mw, costed.as_if_cost_per_h
    for lmp, mw, cost, as_if_mw, as_if_cost in zip(lmps, *as_run, *as_if, strict=True):
        if lmp is not None and lmp <= up_to_lmp and as_if_cost - cost < (as_if_mw - mw) * lmp:
            yield as_if_cost - cost, (as_if_mw - mw) * lmp
