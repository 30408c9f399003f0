"""Closes a clock hour for a shard's resources: their offers, their costs and what they broke."""

from collections.abc import Mapping
from datetime import date, datetime

from offerstream.events import Notice, ResourceHour, ResourceRegistered
from offerstream.market.calendar import (
    DAY,
    HOUR,
    INTERVAL,
    Hour,
    day_at,
    day_ending,
    day_of,
    hour_ending,
    hour_number,
    hour_of,
    hour_start,
)
from offerstream.market.clocks import max_run_notices, settle_clocks
from offerstream.market.committed_offer import Committed, committed_offer, offer_in_use
from offerstream.market.credits.balancing import operated
from offerstream.market.credits.costs import Cost
from offerstream.market.credits.day_ahead import awarded
from offerstream.market.credits.soak_deviation import meter_soak
from offerstream.market.marginal_offer import Standing, hold_on_cost
from offerstream.market.meter import Meter
from offerstream.market.offers.windows import Windows, windows_for
from offerstream.market.retention import flexible_on, must_offer_notices
from offerstream.market.rules.history import RuleHistory
from offerstream.market.state import Resource


class Closing:
    """At the end of an hour it closes that hour. At the end of the log it closes what has begun,
    and with `ahead` the hours committed ahead."""

    def __init__(
        self,
        now: datetime,
        history: RuleHistory,
        revised: Mapping[date, Windows],
        meter: Meter,
        last: bool,
        ahead: bool,
    ) -> None:
        self._now, self._rules = now, history.on(day_ending(now))
        self.rows: list[ResourceHour] = []
        self.costs: list[Cost] = []
        self.notices: list[Notice] = []
        on_the_hour = now == hour_start(hour_of(now))
        self._hour: Hour | None = None if last and on_the_hour else hour_ending(now)
        self._ahead = ahead
        self._intervals = (now - hour_start(hour_ending(now))) // INTERVAL
        self._output = meter.take_hour()
        # The day whose day-ahead market closed in this hour, if any did.
        self._must_offer: date | None = None
        for day in (day_at(now), day_at(now) + DAY) if not last else ():
            if now - HOUR <= windows_for(day, history, revised).day_ahead_closes < now:
                self._must_offer = day

    def close(self, resource: Resource, standing: Standing | None) -> None:
        """`standing` is the resource's latest, if nothing has touched it since."""
        unit, hour = resource.unit, self._hour
        if hour is not None and (resource.runs or resource.commitments or resource.dispatched_hour):
            self._close_hour(resource, hour, standing)
        if unit and self._must_offer:
            found = must_offer_notices(resource, unit, self._must_offer, self._now, self._rules)
            self.notices += found
        if self._ahead:
            self._close_ahead(resource, hour_ending(self._now) + 1)

    def _close_ahead(self, resource: Resource, first: Hour) -> None:
        firm = {hour for each in resource.commitments for hour in each.firm_hours}
        awards = (each.day_ahead_hours for each in resource.commitments if each.event.award)
        for hour in sorted(each for each in firm.union(*awards) if each >= first):
            if hour in firm:
                self._add_row(resource, hour, committed_offer(resource, hour, self._rules))
            self._add_award(resource, hour, None)

    def _close_hour(self, resource: Resource, hour: Hour, standing: Standing | None) -> None:
        now, rules, unit = self._now, self._rules, resource.unit
        dispatched, committed = resource.dispatched_hour == hour, None
        if dispatched or resource.covering(hour):
            known = standing.in_use if standing and dispatched else None
            committed = known.committed if known else committed_offer(resource, hour, rules)
            self._add_row(resource, hour, committed)
        self._add_award(resource, hour, committed)
        if not dispatched and (resource.held_on_cost or (resource.run and resource.has_a_cap)):
            # No target time has seen it run on cost, or its cap end.
            hold_on_cost(resource, offer_in_use(resource, now - now.resolution, rules))
        if unit and resource.runs and (resource.runs[-1].opened or now) >= hour_start(hour):
            settle_clocks(resource, hour_start(hour), rules)
            self._close_run(resource, unit, hour, committed)

    def _close_run(
        self, resource: Resource, unit: ResourceRegistered, hour: Hour, committed: Committed | None
    ) -> None:
        now, rules, final = self._now, self._rules, resource.final
        if output_mw := self._output.of(resource.name):
            output_mw = output_mw[: self._intervals]
            self.notices += meter_soak(resource, hour, output_mw, now, rules)
            begun = (each for each in resource.commitments if each.hours.start <= hour)
            if not all(each.event.self_scheduled for each in begun):
                self.costs += operated(resource, unit, hour, output_mw, committed, rules)
        offer = final.used if final and final.hour == hour else committed and committed.terms.offer
        if offer and offer.max_run_h is not None:
            self.notices += max_run_notices(resource, offer, now)

    def _add_row(self, resource: Resource, hour: Hour, committed: Committed | None) -> None:
        unit, final, day = resource.unit, resource.final, day_of(hour)
        self.rows.append(
            ResourceHour(
                resource.name,
                day,
                hour_number(hour),
                committed.terms.entry.offer if committed else None,
                final.submitted if final and final.hour == hour else None,
                unit is not None and resource.book.recall(flexible_on, day, unit, self._rules),
            )
        )

    def _add_award(self, resource: Resource, hour: Hour, committed: Committed | None) -> None:
        if resource.commitments and (award := awarded(resource, hour, committed, self._rules)):
            self.costs.append(award)
