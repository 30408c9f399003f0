"""Chooses the views that a report holds, and packs them."""

import zlib
from base64 import b64encode
from collections.abc import Callable, Iterator
from datetime import date, datetime
from functools import partial
from math import inf
from typing import NamedTuple, TypeAlias

import msgspec
import polars as pl

from offerstream.analysis.explorer.recording.day_recorder import RecordedDay
from offerstream.analysis.explorer.recording.recorder import silent_day
from offerstream.analysis.explorer.recording.summary import DaySummary
from offerstream.analysis.explorer.views import addresses
from offerstream.analysis.explorer.views.bus import bus_view
from offerstream.analysis.explorer.views.days_shown import DaysShown
from offerstream.analysis.explorer.views.fleet import fleet_view
from offerstream.analysis.explorer.views.interval import interval_view
from offerstream.analysis.explorer.views.market import market_view
from offerstream.analysis.explorer.views.parts import About, Address, Figure, Link, View
from offerstream.analysis.explorer.views.period import period_view
from offerstream.analysis.explorer.views.resource import resource_view
from offerstream.analysis.report.accuracy import Accuracy
from offerstream.analysis.target_times import not_priced, show_target
from offerstream.events import Interval
from offerstream.market.calendar import DAY, EPOCH, day_ending, hour_ending

# As many as the longest Operating Day has hours.
PEAK_HOURS = 25
# The most that each kind of optional view may add to the file: days, intervals, resources, buses.
_MAX_BYTES = 2 * 2**20

_Packed: TypeAlias = tuple[Address, str]


class _Peak(NamedTuple):
    price: float
    view: _Packed


class Contents:
    """Give it the days in order. It holds one day's detail at a time, so memory stays bounded."""

    def __init__(self, target: datetime | None) -> None:
        self._target = target
        self._summaries: dict[date, DaySummary] = {}
        # The dearest interval of each of the dearest hours.
        self._peaks: list[_Peak] = []
        # The day whose intervals, resources and buses the report holds, and its rank.
        self._main: tuple[tuple[bool, bool, float], RecordedDay] | None = None

    def add(self, recorded: RecordedDay) -> None:
        summary = self._summaries[recorded.summary.day] = recorded.summary
        by_hour: dict[int, Interval] = {}
        for interval in _dearest_first(summary):
            by_hour.setdefault(hour_ending(interval.target), interval)
        for interval in by_hour.values():
            if len(self._peaks) < PEAK_HOURS or _price(interval) > self._peaks[-1].price:
                self._peaks.append(_Peak(_price(interval), _interval(recorded, interval.target)))
                self._peaks.sort(key=lambda peak: -peak.price)
                del self._peaks[PEAK_HOURS:]
        asked = self._target is not None and day_ending(self._target) == summary.day
        rank = asked, bool(by_hour), max(map(_price, by_hour.values()), default=-inf)
        if self._main is None or rank > self._main[0]:
            self._main = rank, recorded

    def whole_period(self) -> DaysShown:
        """Raises `InputError` if the target time is not priced."""
        days = list(self._summaries.values()) or [silent_day(EPOCH.date()).summary]
        shown = DaysShown(days, whole_log=True)
        targets = [each.target for each in shown.intervals]
        if (target := self._target) and target not in targets:
            before = max((each for each in targets if each < target), default=None)
            raise not_priced(target, before, next((e for e in targets if e > target), None))
        if self._main:
            shown.main_day = self._main[1].summary.day
        return shown

    def saved(self, shown: DaysShown, source: str, accuracy: Accuracy | None) -> tuple[View, str]:
        """The front view, and the JSON that static/source.js reads."""
        published = accuracy.by_target() if accuracy else None
        makers: dict[str, Callable[[DaysShown], View]] = {
            "market": partial(market_view, published=published),
            "fleet": fleet_view,
            "period": period_view,
        }
        whole = {name: make(shown) for name, make in makers.items()}
        front = self._as_front(whole["market"], shown, accuracy)
        single_days = (
            _packed(addresses.of_period(name, day, day), make(DaysShown([summary])))
            for day, summary in sorted(
                self._summaries.items(), key=lambda e: e[0] != shown.main_day
            )
            for name, make in makers.items()
        )
        views = [_packed(Address(name), view) for name, view in whole.items()]
        views += [*(peak.view for peak in self._peaks), *_within_limit(single_days)]
        if self._main:
            views += self._of_main_day(self._main[1], [peak.view[0] for peak in self._peaks])
        first, last = min(self._summaries, default=None), max(self._summaries, default=None)
        about = About(source=source, first=first, last=last, live=False)
        return front, msgspec.json.encode({"about": about, "views": views}).decode()

    def _as_front(self, view: View, shown: DaysShown, accuracy: Accuracy | None) -> View:
        """Adds the stack and shares of the target time, or of the dearest interval."""
        if not self._summaries:
            view.title = "The log has no events"
        target = self._target or (shown.dearest.interval.target if shown.dearest else None)
        if target and self._main:
            stack, shares, *_ = _interval_view(self._main[1], target).panels
            stack.title += f" at {show_target(target)}"
            view.panels = [view.panels[0], stack, shares, *view.panels[1:]]
            view.links.append(Link(f"Explain {show_target(target)}", addresses.of_interval(target)))
        if accuracy:
            error = Figure(
                "Mean absolute error", accuracy.mean_absolute, "money", "against PJM's price"
            )
            view.figures.insert(2, error)
            view.panels[0].note += f" {accuracy.sentence()}"
        return view

    def _of_main_day(self, recorded: RecordedDay, held: list[Address]) -> Iterator[_Packed]:
        summary, detail = recorded
        assert detail, "a report records every day in detail"
        day = summary.day
        targets = [*filter(None, [self._target]), *(e.target for e in _dearest_first(summary))]
        yield from _within_limit(
            _interval(recorded, target)
            for target in dict.fromkeys(targets)
            if addresses.of_interval(target) not in held
        )
        before = self._summaries.get(day - DAY)
        yield from _within_limit(
            _packed(
                addresses.of_named("resource", name, day),
                resource_view(summary, detail, name, before),
            )
            for name in _notable_first(summary)
        )
        yield from _within_limit(
            _packed(addresses.of_named("bus", name, day), bus_view(summary, detail, name))
            for name in summary.frame("buses").sort("is_hub", "bus", descending=[True, False])[
                "bus"
            ]
        )


def _notable_first(summary: DaySummary) -> list[str]:
    """The day's resources. Those that were marginal, capped, credited or rejected come first."""
    groups = (
        summary.frame("shares"),
        summary.frame("spans").filter("offer_capped"),
        summary.frame("credits").filter(pl.col("credit") > 0),
        summary.frame("decisions").filter(~pl.col("accepted")),
        summary.frame("resources").sort("mwh", "resource", descending=[True, False]),
    )
    return list(dict.fromkeys(name for rows in groups for name in rows["resource"].drop_nulls()))


def _dearest_first(summary: DaySummary) -> list[Interval]:
    return sorted((point.interval for point in summary.points), key=lambda each: -_price(each))


def _price(interval: Interval) -> float:
    return -inf if interval.energy_price is None else interval.energy_price


def _interval_view(recorded: RecordedDay, target: datetime) -> View:
    assert recorded.detail, "a report records every day in detail"
    return interval_view(recorded.summary, recorded.detail, target)


def _interval(recorded: RecordedDay, target: datetime) -> _Packed:
    return _packed(addresses.of_interval(target), _interval_view(recorded, target))


def _packed(address: Address, view: View) -> _Packed:
    return address, b64encode(zlib.compress(msgspec.json.encode(view))).decode()


def _within_limit(views: Iterator[_Packed]) -> Iterator[_Packed]:
    size = 0
    while size < _MAX_BYTES and (view := next(views, None)):
        size += len(view[1])
        yield view
