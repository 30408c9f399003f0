"""What a report keeps of a replay. No table of resources by interval is ever held."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from math import inf
from typing import Literal, NamedTuple, TypeAlias, cast

from offerstream.analysis.report.stack import Stack, stack_of
from offerstream.analysis.target_times import not_priced
from offerstream.events import Credit, Decision, Event, Interval, Record, ResourceInterval
from offerstream.events.fields import Kind, Origin
from offerstream.market import Rulebook
from offerstream.market.calendar import INTERVAL, Hour, hour_ending
from offerstream.market.folds.chain import Chain
from offerstream.market.pricing.inputs import Supply

State: TypeAlias = Literal["soaking", "min_run", "capped"]
# As many as the longest Operating Day has hours.
MAX_STACKS = 25


@dataclass(slots=True)
class Span:
    """An unbroken run of intervals, from the first one's start to the last one's end."""

    state: State
    start: datetime
    end: datetime


@dataclass(slots=True)
class Rejections:
    """The events that broke one rule: how many, and the first."""

    count: int
    first: Decision
    message: str


@dataclass
class Digest:
    intervals: list[Interval] = field(default_factory=list)
    # Of each resource that was ever marginal.
    kinds: dict[str, Kind | None] = field(default_factory=dict)
    stacks: list[Stack] = field(default_factory=list)
    # The target whose stack is shown first.
    chosen: datetime | None = None
    timeline: dict[str, list[Span]] = field(default_factory=dict)
    # By code and section.
    rejections: dict[tuple[str, str], Rejections] = field(default_factory=dict)
    decisions: int = 0
    rejected: int = 0
    credits: float = 0.0
    resources: set[str] = field(default_factory=set)
    origins: set[Origin | None] = field(default_factory=set)


class _Offers(NamedTuple):
    price: float
    target: datetime
    supplies: list[Supply]


def digest_of(events: Iterable[Event], rules: Rulebook, target: datetime | None) -> Digest:
    """Stacks are kept for `target`, and for the dearest interval of each of the dearest hours."""
    reader = _Reader(Chain(rules), target)
    for event in events:
        reader.digest.origins.add(event.origin)
        for table, rows in reader.chain.step(event):
            reader.take(table, rows)
    for table, rows in reader.chain.finish():
        reader.take(table, rows)
    return reader.finish()


class _Reader:
    def __init__(self, chain: Chain, target: datetime | None) -> None:
        self.chain, self.digest, self._target = chain, Digest(), target
        self._asked: _Offers | None = None
        self._peaks: dict[Hour, _Offers] = {}
        self._open: dict[tuple[str, State], Span] = {}

    def take(self, table: str, rows: Sequence[Record]) -> None:
        if table == "resources":
            self._resources(cast(Sequence[ResourceInterval], rows))
        elif table in ("intervals", "decisions", "credits"):
            for row in rows:
                match row:
                    case Interval():
                        self._interval(row)
                    case Decision():
                        self._decision(row)
                    case Credit():
                        self.digest.credits += row.credit

    def finish(self) -> Digest:
        digest, target = self.digest, self._target
        if target and not self._asked:
            priced = [each.target for each in digest.intervals]
            before = max((each for each in priced if each < target), default=None)
            raise not_priced(target, before, next((e for e in priced if e > target), None))
        shown = self._asked or max(self._peaks.values(), key=lambda e: e.price, default=None)
        if shown:
            kept = {each.target: each.supplies for each in (*self._peaks.values(), shown)}
            digest.stacks = [stack_of(each, kept[each]) for each in sorted(kept)]
            digest.chosen = shown.target
        return digest

    def _interval(self, row: Interval) -> None:
        self.digest.intervals.append(row)
        if row.marginal and (name := row.marginal.resource) not in self.digest.kinds:
            view = self.chain.shards[0].describe(name)
            self.digest.kinds[name] = view.kind if view else None
        price = -inf if row.energy_price is None else row.energy_price
        offers, peaks = _Offers(price, row.target, self.chain.pricer.supplies), self._peaks
        if row.target == self._target:
            self._asked = offers
        hour = hour_ending(row.target)
        if hour not in peaks or price > peaks[hour].price:
            peaks[hour] = offers
        if len(peaks) > MAX_STACKS:
            del peaks[min(peaks, key=lambda each: (peaks[each].price, -each))]

    def _resources(self, rows: Sequence[ResourceInterval]) -> None:
        self.digest.resources.update(row.resource for row in rows)
        for row in rows:
            if row.phase == "soaking" or row.phase == "min_run":
                self._extend(row, row.phase)
            if row.offer_capped:
                self._extend(row, "capped")

    def _extend(self, row: ResourceInterval, state: State) -> None:
        span, start = self._open.get((row.resource, state)), row.target - INTERVAL
        if span and span.end == start:
            span.end = row.target
        else:
            span = self._open[row.resource, state] = Span(state, start, row.target)
            self.digest.timeline.setdefault(row.resource, []).append(span)

    def _decision(self, row: Decision) -> None:
        self.digest.decisions += 1
        if row.accepted:
            return
        self.digest.rejected += 1
        # An event may break one rule in several ways, and counts once under it.
        for rule, message in {(e.code, e.rule): e.message for e in reversed(row.reasons)}.items():
            self.digest.rejections.setdefault(rule, Rejections(0, row, message)).count += 1
