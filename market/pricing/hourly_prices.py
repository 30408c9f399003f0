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


class HourlySums(Struct):
    """The prices so far in one clock hour."""

    hour: Hour
    by_bus: dict[str, _Sums] = field(default_factory=dict)
    # The prices of the intervals in which every bus had the energy price, and the first of them
    # that each present bus has not had added. They are added when the bus goes or the hour ends,
    # so that a case with no network takes almost no time for each bus.
    uniform_prices: list[float] = field(default_factory=list)
    uniform_from: dict[str, int] = field(default_factory=dict)

    def add_uniform(self, buses: Iterable[str], price: float) -> None:
        """Adds an interval in which every bus has the energy price."""
        for bus in sorted(self.uniform_from.keys() ^ buses):
            if bus in self.uniform_from:
                self._add_uniform_prices(bus)
            else:
                self.uniform_from[bus] = len(self.uniform_prices)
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
        for bus in list(self.uniform_from):
            self._add_uniform_prices(bus)
        day, hour = day_of(self.hour), hour_number(self.hour)
        return [
            HourlyPrice(
                day,
                hour,
                bus,
                lmp=cents(sums.lmp / sums.intervals),
                energy=cents(sums.energy / sums.intervals),
                congestion=cents(sums.congestion / sums.intervals) if sums.congestion else 0.0,
                loss=cents(sums.loss / sums.intervals) if sums.loss else 0.0,
                intervals=sums.intervals,
            )
            for bus, sums in sorted(self.by_bus.items())
        ]

    def _add_uniform_prices(self, bus: str) -> None:
        prices, sums = self.uniform_prices[self.uniform_from.pop(bus) :], self._sums(bus)
        total = sum(prices)
        sums.intervals += len(prices)
        sums.lmp += total
        sums.energy += total

    def _sums(self, bus: str) -> _Sums:
        return self.by_bus.get(bus) or self.by_bus.setdefault(bus, _Sums())
