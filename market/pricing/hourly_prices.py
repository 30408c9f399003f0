"""The rows of `hourly_prices`: the means of each clock hour's published five-minute prices."""

from collections.abc import Iterable, Sequence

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
    # The latest intervals in which all these buses had the energy price. They are added to
    # `by_bus` together, so that a case with no network takes no time for each bus.
    uniform_buses: list[str] = field(default_factory=list)
    uniform_prices: list[float] = field(default_factory=list)

    def add_uniform(self, buses: Sequence[str], price: float) -> None:
        """Adds an interval in which every bus has the energy price."""
        if buses != self.uniform_buses:
            self._add_uniform_prices()
            self.uniform_buses = list(buses)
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
        self._add_uniform_prices()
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

    def _add_uniform_prices(self) -> None:
        intervals, total = len(self.uniform_prices), sum(self.uniform_prices)
        for sums in map(self._sums, self.uniform_buses):
            sums.intervals += intervals
            sums.lmp += total
            sums.energy += total
        self.uniform_buses, self.uniform_prices = [], []

    def _sums(self, bus: str) -> _Sums:
        return self.by_bus.get(bus) or self.by_bus.setdefault(bus, _Sums())
