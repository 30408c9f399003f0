"""Runs the folds up to one target time, and leaves them standing there."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime

from offerstream.events import (
    ClockTicked,
    CostInputsFiled,
    CostScheduleElected,
    Decision,
    Event,
    Interval,
    OfferCancelled,
    OfferSubmitted,
    Record,
    ResourceCommitted,
    ResourceInterval,
)
from offerstream.market import Rulebook
from offerstream.market.calendar import (
    INTERVAL,
    Hour,
    day_at,
    day_end,
    day_of,
    hour_ending,
    hour_number,
    hours_between,
)
from offerstream.market.folds.chain import Chain
from offerstream.replay.explain.facts import Filing
from offerstream.replay.targets import not_priced


class Filings:
    """By resource, the events that bear on its offer without being part of it."""

    def __init__(self, day: date) -> None:
        self._day = day
        self.cost_inputs: dict[str, dict[str, Filing]] = defaultdict(dict)
        self.switches_to_cost: dict[str, list[Filing]] = defaultdict(list)

    def watch(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            yield event
            # Only once it has been applied: the trace may stop just short of it.
            if isinstance(event, CostInputsFiled):
                filing = Filing(event.id, event.receipt)
                self.cost_inputs[event.resource].setdefault(event.id, filing)

    def note(self, event: Event, decision: Decision) -> None:
        if isinstance(event, CostScheduleElected) and decision.accepted and event.day == self._day:
            self.switches_to_cost[event.resource].append(Filing(event.id, decision.received))


@dataclass
class Trace:
    chain: Chain
    interval: Interval
    rows: dict[str, ResourceInterval]
    # What was sent for the target's hour and did not count, for any resource.
    not_counted: list[Decision]
    filings: Filings


@dataclass
class _Refusals:
    hour: Hour
    found: list[tuple[Event, Decision]] = field(default_factory=list)

    def note(self, event: Event, decision: Decision) -> None:
        ignored = any(each.code == "raised_offer_not_selected" for each in decision.reasons)
        if (ignored or not decision.accepted) and self._is_for_hour(event):
            self.found.append((event, decision))
        elif self.found and decision.accepted and isinstance(event, OfferSubmitted):
            self.found = [each for each in self.found if not self._outdates(event, each[0])]

    def _is_for_hour(self, event: Event) -> bool:
        day, hours = day_of(self.hour), getattr(event, "hours", None)
        if isinstance(event, ResourceCommitted):
            until = event.end or day_end(day_at(event.start))
            return self.hour in hours_between(event.start, max(until, event.start + INTERVAL))
        if isinstance(event, OfferSubmitted | OfferCancelled) and hours is None:
            return event.day <= day  # A daily offer would have carried over.
        named = hours is None or hour_number(self.hour) in hours
        return named and getattr(event, "day", None) == day

    def _outdates(self, new: OfferSubmitted, old: Event) -> bool:
        """Whether a later day's offer has replaced what the refused one would have said."""
        return (
            isinstance(old, OfferSubmitted | OfferCancelled)
            and (old.resource, old.schedule, None) == (new.resource, new.schedule, new.hours)
            and old.day < new.day <= day_of(self.hour)
        )


def trace_to(events: Iterable[Event], rules: Rulebook, target: datetime) -> Trace:
    chain, refusals = Chain(rules), _Refusals(hour_ending(target))
    rows: dict[str, ResourceInterval] = {}
    filings, before = Filings(day_of(refusals.hour)), None
    for event, row in _rows(chain, filings.watch(events), target):
        if isinstance(row, ResourceInterval):
            rows[row.resource] = row
        elif isinstance(row, Decision) and event:
            refusals.note(event, row)
            filings.note(event, row)
        elif isinstance(row, Interval):
            if row.target == target:
                return Trace(chain, row, rows, [each for _, each in refusals.found], filings)
            if row.target > target:
                raise not_priced(target, before, row.target)
            before = row.target
    raise not_priced(target, before, None)


def _rows(
    chain: Chain, events: Iterable[Event], target: datetime
) -> Iterator[tuple[Event | None, Record]]:
    """Each row of interest with the event that gave it. The folds move only as rows are taken."""
    for event in _ticking_at(target, events):
        for table, rows in chain.step(event) if event else chain.finish():
            first = rows[0] if rows else None
            at_target = isinstance(first, ResourceInterval) and first.target == target
            if at_target or table in ("decisions", "intervals"):
                yield from ((event, row) for row in rows)


def _ticking_at(target: datetime, events: Iterable[Event]) -> Iterator[Event | None]:
    """The events, then None for the log's end.

    The router applies an event in the same step that prices the targets before it. A tick prices
    the target first, so that no later event shows in its case.
    """
    ticked = False
    for event in events:
        if not ticked and event.receipt >= target:
            ticked = True
            yield ClockTicked(id=f"explain {target}", at=target)
        yield event
    yield None
