"""The replayed energy price against the one that PJM published."""

from collections.abc import Sequence
from datetime import datetime
from math import sqrt
from statistics import StatisticsError, correlation, fmean
from typing import NamedTuple

from offerstream.analysis.target_times import show_target
from offerstream.events import InputError, Interval
from offerstream.market.amounts import cents
from offerstream.market.calendar import HOUR, INTERVAL
from offerstream.sources.importers.published_prices import PublishedPrice, PublishedPrices


class Accuracy(NamedTuple):
    """Errors are replayed less published, in $/MWh, over the periods that both have in full."""

    pnode: str
    # The published periods that hold a priced target, and how many of them were compared.
    periods: list[PublishedPrice]
    compared: int
    # Priced targets in none of the periods compared.
    left_out: int
    mean_absolute: float
    mean: float
    root_mean_square: float
    correlation: float | None

    def by_target(self) -> dict[datetime, float]:
        """The published price at each target time."""
        return {target: each.energy_price for each in self.periods for target in _targets(each)}

    def sentence(self) -> str:
        hourly = self.periods[0].end - self.periods[0].start == HOUR
        unit = ("hour" if hourly else "interval") + ("" if self.compared == 1 else "s")
        related = "" if self.correlation is None else f", correlation {self.correlation:.2f}"
        return (
            f"Against the published energy price ({self.pnode}) over {self.compared:,} {unit}, "
            f"in $/MWh: mean absolute error {self.mean_absolute:,.2f}, bias {self.mean:+,.2f}, "
            f"root mean square {self.root_mean_square:,.2f}{related}."
        ) + (
            f" Intervals left out, because a price is missing in their period: {self.left_out:,}."
            if self.left_out
            else ""
        )


def accuracy_of(intervals: Sequence[Interval], published: PublishedPrices) -> Accuracy:
    """An hourly price is compared with the mean of the hour's twelve intervals."""
    prices = {each.target: each.energy_price for each in intervals if each.energy_price is not None}
    periods, ours, theirs, used = [], [], [], 0
    for period in published.periods:
        targets = _targets(period)
        if held := [prices[target] for target in targets if target in prices]:
            periods.append(period)
        if len(held) == len(targets):
            ours.append(fmean(held))
            theirs.append(period.energy_price)
            used += len(targets)
    if not ours:
        first, last = published.periods[0].start, published.periods[-1].end
        span = f"{show_target(min(prices))} to {show_target(max(prices))}" if prices else "nothing"
        raise InputError(
            f"the published prices, from {show_target(first)} to {show_target(last)}, have no "
            f"whole period in common with the log, which prices {span}"
        )
    errors = [own - other for own, other in zip(ours, theirs, strict=True)]
    return Accuracy(
        published.pnode,
        periods,
        len(errors),
        len(prices) - used,
        cents(fmean(map(abs, errors))),
        cents(fmean(errors)),
        cents(sqrt(fmean(each * each for each in errors))),
        _correlation(ours, theirs),
    )


def _targets(period: PublishedPrice) -> list[datetime]:
    count = (period.end - period.start) // INTERVAL
    return [period.end - back * INTERVAL for back in range(count)]


def _correlation(ours: list[float], theirs: list[float]) -> float | None:
    # A constant's rounding noise would otherwise pass for a signal.
    if len(set(ours)) < 2 or len(set(theirs)) < 2:
        return None
    try:
        return correlation(ours, theirs)
    except StatisticsError:
        return None
