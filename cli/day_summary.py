"""One day's results in a screen of text."""

from collections import Counter
from collections.abc import Iterable, Iterator
from statistics import fmean
from textwrap import wrap

from offerstream.events import Decision, Interval
from offerstream.market.calendar import EASTERN, INTERVAL, INTERVALS_PER_HOUR
from offerstream.market.folds.fold import Rows

_HOURS_PER_LINE = 3
_BAR_WIDTH = 16
_LINE_WIDTH = 88


class DaySummary:
    def __init__(self) -> None:
        self._intervals: list[Interval] = []
        self._rejected: Counter[str] = Counter()
        self._capped: Counter[str] = Counter()

    def watching(self, results: Iterable[Rows]) -> Iterator[Rows]:
        for table, rows in results:
            for row in rows if table in ("intervals", "decisions") else ():
                if isinstance(row, Interval):
                    self._intervals.append(row)
                elif isinstance(row, Decision):
                    codes = dict.fromkeys(each.code for each in row.reasons)
                    if row.accepted:
                        self._capped.update(code for code in codes if "capped" in code)
                    else:
                        self._rejected.update(list(codes))
            yield table, rows

    def lines(self) -> Iterator[str]:
        size = _HOURS_PER_LINE * INTERVALS_PER_HOUR
        spans = [self._intervals[at : at + size] for at in range(0, len(self._intervals), size)]
        prices = [[e.energy_price for e in span if e.energy_price is not None] for span in spans]
        highest = max((fmean(each) for each in prices if each), default=0.0)
        yield ""
        yield f"{'Eastern':<11}  {'Mean $/MWh':<{_BAR_WIDTH + 8}}  {'Peak':>8}  Peak set by"
        for span, priced in zip(spans, prices, strict=True):
            if priced:
                bar = "#" * round(_BAR_WIDTH * fmean(priced) / highest) if highest > 0 else ""
                mean = f"{fmean(priced):7,.2f} {bar:<{_BAR_WIDTH}}"
                yield f"{_hours(span)}  {mean}  {max(priced):8,.2f}  {_setter(span, max(priced))}"
        yield ""
        for title, codes in (("Rejected", self._rejected), ("Capped", self._capped)):
            listed = ", ".join(f"{code}({count})" for code, count in sorted(codes.items()))
            text = f"{title + ':':<9} {listed or 'none'}"
            yield from wrap(text, _LINE_WIDTH, subsequent_indent=" " * 10)


def _hours(span: list[Interval]) -> str:
    start, end = span[0].target - INTERVAL, span[-1].target
    return f"{start.astimezone(EASTERN):%H:%M}-{end.astimezone(EASTERN):%H:%M}"


def _setter(span: list[Interval], peak: float) -> str:
    interval = next(each for each in span if each.energy_price == peak)
    offer, at = interval.marginal, f"{interval.target.astimezone(EASTERN):%H:%M}"
    return f"{offer.resource} on its {offer.schedule} schedule, at {at}" if offer else "-"
