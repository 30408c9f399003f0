"""Records the rows of one Operating Day as the folds give them."""

from collections.abc import Mapping, Sequence
from datetime import date
from math import fsum
from typing import NamedTuple, TypeVar

import polars as pl

from offerstream.analysis.explain import Trace, explanation_of
from offerstream.analysis.explorer.recording.detail import DayDetail
from offerstream.analysis.explorer.recording.growing_frame import GrowingFrame
from offerstream.analysis.explorer.recording.spans import Spans, seconds
from offerstream.analysis.explorer.recording.summary import (
    DaySummary,
    FeedName,
    FrameName,
    MarketPoint,
    binding_only,
)
from offerstream.analysis.past import shard_holding
from offerstream.events import (
    Credit,
    DeadLetter,
    Decision,
    Event,
    HourlyPrice,
    Notice,
    PivotalTest,
    Reason,
    Record,
    ResourceHour,
    ResourceRegistered,
)
from offerstream.market.calendar import INTERVALS_PER_HOUR
from offerstream.market.folds.chain import Chain
from offerstream.replay.mismatches import MismatchFinder

_SCHEMAS: dict[FrameName, dict[str, type]] = {
    "decisions": {"received": int, "accepted": bool}
    | dict.fromkeys(("resource", "event", "type", "sender", "reasons"), str),
    "shares": {"target": int}
    | dict.fromkeys(("resource", "supplier", "kind", "fuel"), str)
    | dict.fromkeys(("share", "price", "cost_price", "markup"), float),
    "tests": {"received": int, "pivotal": bool}
    | dict.fromkeys(("event", "constraint", "supplier"), str),
    "credits": dict.fromkeys(("resource", "market", "reasons"), str)
    | dict.fromkeys(("start", "segment", "unpriced_intervals"), int)
    | dict.fromkeys(("offer_cost", "market_value", "offset", "credit", "awaiting_approval"), float),
}
_Fed = TypeVar("_Fed")
_UNIT_FIELDS = ("resource", "supplier", "kind", "fuel", "bus")


class RecordedDay(NamedTuple):
    summary: DaySummary
    detail: DayDetail | None


class DayRecorder:
    def __init__(self, day: date, *, detailed: bool) -> None:
        """Without `detailed`, it skips the work that only a click on this day would need."""
        self.summary, self.detailed = DaySummary(day), detailed
        self._detail, self._spans = DayDetail(), Spans()
        self._frames = {name: GrowingFrame(schema) for name, schema in _SCHEMAS.items()}
        self._hubs: set[str] = set()
        self._finder = MismatchFinder()

    def add_interval(self, trace: Trace, readings_mw: Mapping[str, float]) -> None:
        chain, interval, detail = trace.playback.chain, trace.interval, self._detail
        rows, prices, at = list(trace.rows.values()), trace.prices, seconds(interval.target)
        detail.resources.extend(rows, target=[at] * len(rows))
        detail.buses.extend(list(prices.values()), target=[at] * len(prices))
        self._frames["shares"].extend(trace.shares, target=[at] * len(trace.shares))
        self.summary.mismatches += self._finder.found_in(rows)
        if rows:
            self._spans.add(rows, lambda name: _capped_for(trace, name))
        hubs = {hub: prices[hub].lmp for hub in chain.pricer.aggregate_names if hub in prices}
        self._hubs.update(hubs)
        lmps = [e.lmp for e in prices.values() if e.lmp is not None and e.bus not in hubs]
        unit = interval.marginal and _registration(chain, interval.marginal.resource)
        point = MarketPoint(
            interval=binding_only(interval),
            load_mw=round(fsum(row.dispatch_mw for row in rows), 3),
            marginal_kind=unit.kind if unit else None,
            lowest_lmp=min(lmps, default=None),
            highest_lmp=max(lmps, default=None),
            hub_lmps=hubs,
        )
        self._feed("interval", self.summary.points, point)
        if self.detailed:
            ranked = sorted(interval.marginals, key=lambda offer: -offer.price)
            names: list[str | None] = list(dict.fromkeys(offer.resource for offer in ranked))
            why = [explanation_of(trace, name, neighbours=False) for name in names or [None]]
            constraints = chain.router.chosen[interval.target].constraints
            detail.add_interval(interval.target, chain.pricer.supplies, constraints, why)
            detail.add_readings(interval.target, readings_mw)

    def add_row(self, row: Record | DeadLetter, event: Event | None) -> None:
        """Takes a row that belongs to no one interval, and the event that gave it."""
        match row:
            case ResourceHour() if self.detailed:
                self._detail.hours[row.resource].append(row)
            case HourlyPrice() if self.detailed:
                self._detail.hourly_prices.append(row)
            case Decision():
                self._frames["decisions"].append(
                    row,
                    received=seconds(row.received),
                    type=event and event.__struct_config__.tag,
                    reasons=_sentences(row.reasons),
                )
                if not row.accepted:
                    self._feed("rejection", self.summary.rejections, row)
            case PivotalTest():
                self._frames["tests"].append(row, received=seconds(row.received))
            case Credit():
                reasons = _sentences(row.reasons)
                self._frames["credits"].append(row, start=seconds(row.start), reasons=reasons)
            case Notice():
                self._feed("notice", self.summary.notices, row)
            case DeadLetter():
                self._feed("dead_letter", self.summary.dead_letters, row)

    def recorded(self, chain: Chain | None) -> RecordedDay:
        """The day so far. `chain` has the registrations."""
        for name, growing in self._frames.items():
            self.summary.set_frame(name, growing.frame())
        self.summary.set_frame("spans", self._spans.frame())
        self.summary.set_frame("resources", self._resources(chain))
        self.summary.set_frame("buses", self._buses())
        return RecordedDay(self.summary, self._detail if self.detailed else None)

    def _buses(self) -> pl.DataFrame:
        sums = pl.col("lmp", "congestion", "loss").sum()
        by_bus = (
            self._detail.buses.frame().group_by("bus").agg(sums, intervals=pl.col("lmp").count())
        )
        return by_bus.with_columns(
            is_hub=pl.Series([bus in self._hubs for bus in by_bus["bus"]], dtype=pl.Boolean)
        )

    def _resources(self, chain: Chain | None) -> pl.DataFrame:
        units = GrowingFrame(dict.fromkeys(_UNIT_FIELDS, str))
        for shard in chain.shards if chain else ():
            units.extend(list(filter(None, map(shard.registration, shard.names))))
        mwh = pl.col("dispatch_mw").sum() / INTERVALS_PER_HOUR
        dispatched = self._detail.resources.frame().group_by("resource").agg(mwh=mwh)
        joined = units.frame().join(dispatched, "resource", "full", coalesce=True)
        return joined.with_columns(pl.col("mwh").fill_null(0.0))

    def _feed(self, name: FeedName, records: list[_Fed], record: _Fed) -> None:
        self.summary.feed.append((name, len(records)))
        records.append(record)


def _registration(chain: Chain, resource: str) -> ResourceRegistered | None:
    return shard_holding(chain, resource).registration(resource)


def _capped_for(trace: Trace, resource: str) -> str | None:
    facts = explanation_of(trace, resource, neighbours=False).resource
    return facts.offer_cap.constraint if facts and facts.offer_cap else None


def _sentences(reasons: Sequence[Reason]) -> str | None:
    return " ".join(f"{e.message.removesuffix('.')} ({e.code}, {e.rule})." for e in reasons) or None
