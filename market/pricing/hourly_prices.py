"""The rows of `hourly_prices`: the means of each clock hour's published five-minute prices."""

from collections.abc import Iterable

from msgspec import Struct, field

from offerstream.events import BusPrice, HourlyPrice
from offerstream.market.amounts import cents
from offerstream.market.calendar import Hour, day_of, hour_number


class _Sums(Struct, array_like=True, gc=False):
    intervals: int = 0
    lmp: float = 0.0
    energy: float = 0.0
    congestion: float = 0.0
    loss: float = 0.0

    def with_uniform(self, prices: list[float]) -> "_Sums":
        total = sum(prices)
        lmp, energy = self.lmp + total, self.energy + total
        return _Sums(self.intervals + len(prices), lmp, energy, self.congestion, self.loss)

    def means(self) -> tuple[float, float, float, float, int]:
        count = self.intervals
        congestion = cents(self.congestion / count) if self.congestion else 0.0
        loss = cents(self.loss / count) if self.loss else 0.0
        return cents(self.lmp / count), cents(self.energy / count), congestion, loss, count


class HourlySums(Struct):
    """The prices so far in one clock hour."""

    hour: Hour
    by_bus: dict[str, _Sums] = field(default_factory=dict)
    # The prices of the intervals in which every bus had the energy price, and the first of them
    # that each present bus has not had added. They are added when the bus goes or the hour ends,
    # so that a case with no network takes almost no time for each bus.
    uniform_prices: list[float] = field(default_factory=list)
    uniform_from: dict[str, int] = field(default_factory=dict)

    def add_uniform(self, buses: list[str], price: float) -> None:
        """Adds an interval in which every bus has the energy price."""
        if buses != list(self.uniform_from):
            for bus in sorted(self.uniform_from.keys() - buses):
                self._add_uniform_prices(bus)
            first, known = len(self.uniform_prices), self.uniform_from
            self.uniform_from = dict.fromkeys(buses, first) | known
        self.uniform_prices.append(price)

    def add(self, prices: Iterable[BusPrice]) -> None:
        for row in prices:
            if row.lmp is not None and row.energy is not None:
                sums = self._sums(row.bus)
                sums.intervals += 1
                sums.lmp += row.lmp
                sums.energy += row.energy
                sums.congestion += row.congestion or 0.0
                sums.loss += row.loss or 0.0

    def means(self) -> list[HourlyPrice]:
        # Buses that had the energy price from the same interval on have the same means.
        alike = {
            first: _Sums().with_uniform(self.uniform_prices[first:]).means()
            for first in set(self.uniform_from.values())
        }
        means = {bus: alike[first] for bus, first in self.uniform_from.items()}
        for bus in self.by_bus:
            if bus in self.uniform_from:
                self._add_uniform_prices(bus)
            means[bus] = self.by_bus[bus].means()
        day, hour = day_of(self.hour), hour_number(self.hour)
        return [HourlyPrice(day, hour, bus, *means[bus]) for bus in sorted(means)]

    def _add_uniform_prices(self, bus: str) -> None:
        prices = self.uniform_prices[self.uniform_from.pop(bus) :]
        self.by_bus[bus] = self._sums(bus).with_uniform(prices)

    def _sums(self, bus: str) -> _Sums:
        return self.by_bus.get(bus) or self.by_bus.setdefault(bus, _Sums())
