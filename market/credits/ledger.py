"""Values each hour's costs at its prices, and adds them up through the Operating Day."""

from datetime import date, datetime

from msgspec import Struct, field

from offerstream.market.calendar import INTERVAL, INTERVALS_PER_HOUR, day_of, hour_start
from offerstream.market.credits import format_1
from offerstream.market.credits.accounts import Account, Part, Sums
from offerstream.market.credits.costs import (
    Awarded,
    CancelledStart,
    Cost,
    StartAwaitsAward,
    Stretch,
)
from offerstream.market.credits.market_value import valued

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

    def of(self, stretch: Stretch) -> list[float | None]:
        first = stretch.first_interval
        return self._at(stretch.bus)[first : first + len(stretch.metered.output_mw)]

    def _at(self, bus: str) -> list[float | None]:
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
        stretches = []
        for cost in costs:
            if isinstance(cost, Stretch):
                stretches.append(cost)
            elif isinstance(cost, Awarded):
                self.account(cost.resource, day_of(cost.hour)).awards.append(cost)
            elif isinstance(cost, CancelledStart):
                self._post_cancelled(cost)
            elif isinstance(cost, StartAwaitsAward):
                self.account(cost.resource, cost.day).awaits_award = cost.start
            else:
                stretches.append(cost.as_stretch())
        self._post_stretches(stretches)
        self.prices = {}

    def _post_cancelled(self, cost: CancelledStart) -> None:
        account = self.account(cost.resource, cost.day)
        account.cancelled.append(cost)
        # What it incurred is paid in lieu of what it offered (1.10.2(d)).
        account.awards = [each for each in account.awards if each.start != cost.start]

    def _post_stretches(self, stretches: list[Stretch]) -> None:
        hours = {
            hour: _HourPrices([self.prices.get(hour_start(hour) + n * INTERVAL) for n in _TARGETS])
            for hour in {each.hour for each in stretches}
        }
        on_readings = [(each, each.metered, hours[each.hour].of(each)) for each in stretches]
        on_dispatch = iter(
            valued(
                [(each, each.dispatched, lmps) for each, _, lmps in on_readings if each.dispatched]
            )
        )
        for (stretch, _, lmps), metered in zip(on_readings, valued(on_readings), strict=True):
            dispatched = next(on_dispatch) if stretch.dispatched else metered
            self._post_stretch(stretch, metered, dispatched, lmps, hours[stretch.hour])

    def _post_stretch(
        self,
        stretch: Stretch,
        metered: Sums,
        dispatched: Sums,
        lmps: list[float | None],
        prices: _HourPrices,
    ) -> None:
        count, first = len(lmps), stretch.first_interval
        part = self._part_for(stretch, count)
        part.metered.add(metered)
        part.dispatched.add(dispatched)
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
