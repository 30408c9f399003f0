"""Closes a clock hour for a shard's resources, and gives their offers, costs and notices."""

from collections.abc import Collection, Mapping
from datetime import date
from operator import attrgetter

from offerstream.events import Notice, ResourceHour
from offerstream.market.calendar import (
    Hour,
    day_at,
    day_of,
    day_start,
    hour_ending,
    hour_number,
    hour_start,
)
from offerstream.market.clocks import settle_clocks
from offerstream.market.committed_offer import Committed, committed_offer
from offerstream.market.credits.balancing import Operation, operation_in, stretches_of
from offerstream.market.credits.costs import Cost, StartAwaitsAward
from offerstream.market.credits.day_ahead import awarded
from offerstream.market.credits.schedule import Span, spans_in
from offerstream.market.credits.soak_deviation import meter_soak
from offerstream.market.credits.starts import awaits_award
from offerstream.market.final_offer import offer_in_use, record_hold_on_cost
from offerstream.market.folds.messages import Marker
from offerstream.market.folds.quoting import Quoter
from offerstream.market.marginal_offer import Standing
from offerstream.market.meter import HourOutput
from offerstream.market.obligations import flexible_on, must_offer_notices
from offerstream.market.rules.history import RuleHistory
from offerstream.market.run_limits import max_run_notices
from offerstream.market.state import Resource

_SOAK_CHECK = attrgetter("soak_check")
_SELF_SCHEDULED = attrgetter("event.self_scheduled")
# Enough resources to repay the fixed cost of arrays, and few enough to stay in the CPU's cache.
_COSTED_TOGETHER = 200


class Closing:
    """At the end of an hour it closes that hour. At the end of the log it closes what has begun,
    and with the marker's `ahead` the hours that are committed ahead."""

    def __init__(
        self,
        marker: Marker,
        output: HourOutput,
        must_offer_day: date | None,
        history: RuleHistory,
        tables: Collection[str],
    ) -> None:
        """`must_offer_day` is the day whose day-ahead market closed in this hour, if any did."""
        now = self._now = marker.now
        self._output, self._must_offer_day, self._history = output, must_offer_day, history
        self._with_rows, self._with_costs = "hours" in tables, "credits" in tables
        self._hour, self._ahead = hour_ending(now), marker.ahead
        self._day, self._hour_before = day_of(self._hour), hour_start(self._hour - 1)
        self._rules = history.on(self._day)
        # A log that ends on the hour has had that hour closed already.
        self._is_open = not (marker.last and now == hour_start(self._hour + 1))
        self._ends_day = marker.last or now == day_start(day_at(now))
        self._operations: list[Operation] = []
        self.rows: list[ResourceHour] = []
        self.costs: list[Cost] = []
        self.notices: list[Notice] = []

    def close(self, resources: Mapping[str, Resource], quoter: Quoter) -> None:
        for name in sorted(resources):
            resource = resources[name]
            is_in_use = resource.runs or resource.commitments or resource.dispatched_hour
            if self._is_open and is_in_use:
                self._close_hour(resource, quoter.standing(name))
            if self._ends_day and self._with_costs:
                self._add_awaited_start(resource)
            if day := self._must_offer_day:
                self.notices += must_offer_notices(resource, day, self._now, self._history.on(day))
            if self._ahead:
                self._close_ahead(resource)
            if len(self._operations) >= _COSTED_TOGETHER:
                self._cost_operations()
        self._cost_operations()

    def _cost_operations(self) -> None:
        self.costs += stretches_of(self._operations, self._rules)
        self._operations = []

    def _add_awaited_start(self, resource: Resource) -> None:
        run = resource.run
        if run and awaits_award(resource, run, self._now, self._rules):
            self.costs.append(StartAwaitsAward(resource.name, self._day, run.credited.start))

    def _close_hour(self, resource: Resource, standing: Standing | None) -> None:
        """`standing` is the resource's latest, if nothing has touched it since."""
        now, hour, rules = self._now, self._hour, self._rules
        dispatched, committed = resource.dispatched_hour == hour, None
        is_listed = dispatched or bool(resource.firm_commitment(hour) or resource.covering(hour))
        if is_listed:
            known = standing.in_use if standing and dispatched else None
            committed = known.committed if known else committed_offer(resource, hour, rules)
            self._add_row(resource, hour, committed)
        if not dispatched and resource.run and (resource.held_on_cost or resource.has_a_cap):
            # No target time has seen it run on cost, or its cap end.
            record_hold_on_cost(resource, offer_in_use(resource, now - now.resolution, rules))
        ran = bool(resource.runs) and (resource.runs[-1].opened or now) >= self._hour_before
        if ran:
            settle_clocks(resource, hour_start(hour), rules)
            self._check_run(resource, committed)
        if self._with_costs and (is_listed or ran) and _is_ever_pool_scheduled(resource):
            self._add_costs(resource, committed)

    def _check_run(self, resource: Resource, committed: Committed | None) -> None:
        hour, final, unit = self._hour, resource.final, resource.unit
        is_checked = any(map(_SOAK_CHECK, resource.runs))
        if is_checked and (output := self._output.of(resource.name)):
            self.notices += meter_soak(resource, hour, output.metered_mw, self._now, self._rules)
        offer = final.used if final and final.hour == hour else committed and committed.terms.offer
        # Storage is online while it is idle too, so that time says nothing of how long it ran.
        if offer and offer.max_run_h is not None and unit and unit.kind != "storage":
            self.notices += max_run_notices(resource, offer, self._now)

    def _add_costs(self, resource: Resource, committed: Committed | None) -> None:
        hour, rules = self._hour, self._rules
        spans, unit = self._add_awards(resource, hour, committed), resource.unit_in(hour)
        if unit and (committed or resource.runs) and (output := self._output.of(resource.name)):
            operation = operation_in(resource, unit, hour, output, spans, committed, rules)
            if operation:
                self._operations.append(operation)

    def _close_ahead(self, resource: Resource) -> None:
        firm = {hour for each in resource.commitments for hour in each.firm_hours}
        for hour in sorted(each for each in firm if each > self._hour):
            committed = committed_offer(resource, hour, self._history.on(day_of(hour)))
            self._add_row(resource, hour, committed)
            if self._with_costs:
                self._add_awards(resource, hour, committed)

    def _add_awards(
        self, resource: Resource, hour: Hour, committed: Committed | None
    ) -> list[Span]:
        spans = spans_in(resource, hour)
        for span in spans:
            if not (span.award and span.is_pool_scheduled):
                continue
            if award := awarded(resource, hour, span, committed, self._history.on(day_of(hour))):
                self.costs.append(award)
        return spans

    def _add_row(self, resource: Resource, hour: Hour, committed: Committed | None) -> None:
        if not self._with_rows:
            return
        unit, final, day = resource.unit, resource.final, day_of(hour)
        self.rows.append(
            ResourceHour(
                resource=resource.name,
                day=day,
                hour=hour_number(hour),
                committed=committed.terms.entry.offer if committed else None,
                final=final.submitted if final and final.hour == hour else None,
                flexible=unit is not None
                and resource.book.recall(flexible_on, day, unit, self._history.on(day)),
            )
        )


def _is_ever_pool_scheduled(resource: Resource) -> bool:
    """A resource that only schedules itself gets no credit, so nothing of it is costed."""
    return not all(map(_SELF_SCHEDULED, resource.commitments))
