"""What `explain` needs to know of earlier events, and the folds do not keep.

A snapshot holds this beside the folds' state, so an explanation can name an offer that was
rejected days before its target time.
"""

from datetime import date, datetime

from msgspec import Struct, field

from offerstream.events import (
    CostInputsFiled,
    CostScheduleElected,
    Decision,
    Event,
    OfferCancelled,
    OfferSubmitted,
    ResourceCommitted,
)
from offerstream.market.calendar import (
    INTERVAL,
    Hour,
    day_at,
    day_end,
    day_of,
    hour_number,
    hours_between,
)

_COST_INPUTS_KEPT = 5


class Filing(Struct, frozen=True):
    """An event that affects a resource's offer without being part of it."""

    event: str
    received: datetime


class _Refusal(Struct):
    """An event that was rejected, or an offer that was accepted and not selected."""

    decision: Decision
    # The Operating Days that it would have applied to. A daily offer carries over, so it has no
    # last day until an offer for a later day replaces it.
    first_day: date
    last_day: date
    # The hours of its day, from 1, or a commitment's first clock hour and the one after its last.
    hours: tuple[int, ...] | None = None
    clock_hours: tuple[Hour, Hour] | None = None
    schedule: str | None = None

    def applies_to(self, hour: Hour) -> bool:
        if self.clock_hours:
            return hour in range(*self.clock_hours)
        named = self.hours is None or hour_number(hour) in self.hours
        return named and self.first_day <= day_of(hour) <= self.last_day


class PaperTrail(Struct):
    last_priced: datetime | None = None
    # Each of these is by resource.
    cost_inputs: dict[str, list[Filing]] = field(default_factory=dict)
    switches_to_cost: dict[str, list[tuple[date, Filing]]] = field(default_factory=dict)
    refusals: dict[str, list[_Refusal]] = field(default_factory=dict)

    def not_counted(self, resource: str, hour: Hour) -> list[Decision]:
        """The decisions on what was sent for the hour and had no effect."""
        return [each.decision for each in self.refusals.get(resource, ()) if each.applies_to(hour)]

    def switches_on(self, resource: str, day: date) -> list[Filing]:
        return [filing for each, filing in self.switches_to_cost.get(resource, ()) if each == day]

    def note(self, event: Event, now: datetime, decision: Decision | None) -> None:
        """Takes an event that has reached the fold of its resource."""
        if decision is None:
            if isinstance(event, CostInputsFiled):
                filings = [*self.cost_inputs.get(event.resource, ()), Filing(event.id, now)]
                self.cost_inputs[event.resource] = filings[-_COST_INPUTS_KEPT:]
        elif not decision.accepted or _was_not_selected(decision):
            if decision.resource is not None and (refusal := _refusal(event, decision)):
                self.refusals.setdefault(decision.resource, []).append(refusal)
        elif isinstance(event, CostScheduleElected):
            switch = event.day, Filing(event.id, now)
            self.switches_to_cost.setdefault(event.resource, []).append(switch)
        elif isinstance(event, OfferSubmitted) and event.hours is None:
            for each in self.refusals.get(event.resource, ()):
                if each.schedule == event.schedule and each.first_day < event.day:
                    each.last_day = min(each.last_day, event.day - date.resolution)

    def forget_before(self, day: date) -> None:
        self.refusals = {
            name: kept
            for name, refusals in self.refusals.items()
            if (kept := [each for each in refusals if each.last_day >= day])
        }
        self.switches_to_cost = {
            name: current
            for name, switches in self.switches_to_cost.items()
            if (current := [each for each in switches if each[0] >= day])
        }


def _was_not_selected(decision: Decision) -> bool:
    return any(each.code == "raised_offer_not_selected" for each in decision.reasons)


def _refusal(event: Event, decision: Decision) -> _Refusal | None:
    if isinstance(event, ResourceCommitted):
        until = max(event.end or day_end(day_at(event.start)), event.start + INTERVAL)
        span = hours_between(event.start, until)
        first_day, last_day = day_of(span[0]), day_of(span[-1])
        return _Refusal(decision, first_day, last_day, clock_hours=(span.start, span.stop))
    day, hours = getattr(event, "day", None), getattr(event, "hours", None)
    if isinstance(event, OfferSubmitted | OfferCancelled) and hours is None:
        return _Refusal(decision, event.day, date.max, schedule=event.schedule)
    return _Refusal(decision, day, day, None if hours is None else tuple(hours)) if day else None
