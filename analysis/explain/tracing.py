"""Runs the folds up to one target time, and leaves them standing there."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import cast

from offerstream.analysis.explain.facts import Filing
from offerstream.analysis.target_times import not_priced
from offerstream.events import (
    BusPrice,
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
    prices: dict[str, BusPrice]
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
    filings, before = Filings(day_of(refusals.hour)), None
    dispatched: dict[str, ResourceInterval] = {}
    batches = _batches(chain, _ticking_at(target, filings.watch(events)))
    for event, rows in batches:
        match rows[0]:
            case ResourceInterval() as first if first.target == target:
                dispatched = {row.resource: row for row in cast(list[ResourceInterval], rows)}
            case Decision() as decision if event:
                refusals.note(event, decision)
                filings.note(event, decision)
            case Interval() as interval if interval.target == target:
                # Its bus prices come from the same step, so taking them moves nothing on.
                prices = cast(list[BusPrice], next(batches)[1]) if dispatched else []
                not_counted = [each for _, each in refusals.found]
                buses = {each.bus: each for each in prices}
                return Trace(chain, interval, dispatched, buses, not_counted, filings)
            case Interval() as interval if interval.target > target:
                raise not_priced(target, before, interval.target)
            case Interval() as interval:
                before = interval.target
    raise not_priced(target, before, None)


def _batches(
    chain: Chain, events: Iterable[Event | None]
) -> Iterator[tuple[Event | None, Sequence[Record]]]:
    """Rows, with the event that gave them. The folds move only as these are taken."""
    for event in events:
        for _, rows in chain.step(event) if event else chain.finish():
            if rows:
                yield event, rows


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
