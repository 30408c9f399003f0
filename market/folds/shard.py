"""The second fold: the state of one share of the resources."""

from collections.abc import Collection
from datetime import date, datetime
from operator import attrgetter

import msgspec

from offerstream.events import ResourceRegistered
from offerstream.events.results import DEFAULT_TABLES
from offerstream.market import online
from offerstream.market.calendar import (
    DAY,
    HOUR,
    INTERVAL,
    day_at,
    day_ending,
    day_start,
    hour_ending,
    hour_start,
)
from offerstream.market.credits.costs import Cost
from offerstream.market.folds import messages
from offerstream.market.folds.deliveries import cap_running, deliver
from offerstream.market.folds.dispatching import Dispatcher
from offerstream.market.folds.fleet import Fleet
from offerstream.market.folds.fold import Outputs
from offerstream.market.folds.hour_closing import Closing
from offerstream.market.folds.messages import NO_CASE, Marker, Registration, Report, ShardInput
from offerstream.market.folds.quoting import Quoter, Quotes
from offerstream.market.folds.shard_state import restored
from offerstream.market.folds.view_changes import ViewChanges
from offerstream.market.meter import Meter
from offerstream.market.offers.windows import Timing, windows_for
from offerstream.market.position import Position, position_of
from offerstream.market.resource_view import ResourceView, view_of
from offerstream.market.retention import forget_day, forget_hour
from offerstream.market.rules.history import RuleHistory
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.senders import senders_for
from offerstream.market.state import Reading


class Shard:
    def __init__(
        self,
        rules: Rulebook,
        shards: int,
        snapshot: bytes | None = None,
        tables: Collection[str] = DEFAULT_TABLES,
    ) -> None:
        self._tables, self._state = tables, restored(snapshot)
        self._history = RuleHistory(rules, self._state.rule_changes)
        self._meter = Meter(self._state.meter)
        self.quoter = Quoter(self._meter.columns, with_rows="resources" in tables)
        self._fleet = Fleet(self._state.resources, self.quoter)
        self._dispatcher = Dispatcher(
            self._fleet, with_cost="resources" in tables or "marginal_shares" in tables
        )
        self._view_changes = ViewChanges(self._fleet)

    def snapshot(self) -> bytes:
        self._state.meter = self._meter.state()
        return msgspec.msgpack.encode(self._state)

    def step(self, message: ShardInput, /) -> Outputs[Report]:
        """Each table's rows come sorted by resource, so that shards can be merged."""
        state, fleet, now = self._state, self._fleet, message.now
        out: Outputs[Report] = Outputs()
        self._view_changes.begin_step()
        if isinstance(message, Marker) and message.advance:
            quotes = self._dispatcher.in_advance(message, self._history)
            return Outputs(rounds=[{0: _report(message, quotes._replace(rows=[]), None, {})}])
        state.clock, fleet.notices = now, []
        match message:
            case messages.Readings():
                self._read(message)
            case Marker():
                self._mark(message, out)
            case messages.Delivered():
                event = message.event
                timing = Timing.of(event, now, self._history, state.windows)
                if decision := deliver(fleet, message, timing, state.cancelled):
                    out.records["decisions"] = [decision]
                elif isinstance(event, ResourceRegistered) and state.unreported is not None:
                    state.unreported.append(event.resource)
            case messages.FailedTest():
                cap_running(fleet, message, self._history.on(day_at(now)))
            case messages.WindowsMoved():
                state.windows[message.day] = message.windows
            case messages.RulesMoved():
                self._history = self._history.with_change(message.change)
                state.rule_changes = self._history.changes
        if fleet.notices:
            out.records["notices"] = sorted(fleet.notices, key=attrgetter("resource"))
        return out

    @property
    def names(self) -> Collection[str]:
        return self._state.resources.keys()

    @property
    def changed(self) -> Collection[str]:
        """Every resource whose view may differ since this was last read, in order of name."""
        return self._view_changes.at(self._state.clock) if self._state.clock else ()

    def registration(self, name: str) -> ResourceRegistered | None:
        resource = self._state.resources.get(name)
        return resource.unit if resource else None

    def registrations(self, names: Collection[str] | None = None) -> dict[str, Registration]:
        """Those of the named resources, or by default of all."""
        return {
            name: Registration(unit.supplier, unit.kind, unit.fuel, unit.agents)
            for name in (self.names if names is None else names)
            if (unit := self.registration(name))
        }

    def senders_for(self, name: str) -> tuple[str, ...]:
        """The supplier and the agents of a resource."""
        unit = self.registration(name)
        return senders_for(unit) if unit else ()

    def describe(self, name: str, now: datetime | None = None) -> ResourceView | None:
        """`now` is the market clock, which may be later than that of this shard's last message."""
        resource, now = self._state.resources.get(name), now or self._state.clock
        return view_of(resource, now, self._history.on(day_at(now))) if resource and now else None

    def position(self, name: str, day: date, now: datetime) -> Position | None:
        """A resource's offers and locks for `day`, which is today or later, as they stand `now`."""
        resource = self._state.resources.get(name)
        timing = Timing(now, now, self._history.on(day), self._history, self._state.windows)
        return position_of(resource, day, timing) if resource else None

    def _read(self, message: messages.Readings) -> None:
        fleet, meter, now = self._fleet, self._meter, message.now
        at, event, rules = message.at or now, message.event, self._history.on(day_at(now))
        for name in meter.read(message.resources, message.mw, message.breaker_closed, at, now):
            resource = fleet.named(name, now, event, message.sender)
            reading = Reading(
                at, event, meter.sign(name), meter.breaker_closed(name), message.after_case
            )
            notices = online.take_reading(
                resource, reading, meter.last_dispatch_mw(name), now, rules
            )
            fleet.report(notices, message.sender)
            fleet.touch(resource)

    def _mark(self, marker: Marker, out: Outputs[Report]) -> None:
        state, fleet, now = self._state, self._fleet, marker.now
        rules, quotes = self._history.on(day_ending(now)), Quotes([], [], [], [])
        if not marker.last:
            dispatch = marker.dispatch or NO_CASE
            self._meter.dispatch(now, dispatch.resources, dispatch.mw)
            quotes = self._dispatcher.take(marker, rules)
            for name in self._dispatcher.unmetered_outages(now):
                self._meter.cancel_dispatch(now, name)
        for name in sorted(fleet.stopping):
            resource = fleet.resources[name]
            fleet.notices += online.confirm_stop(resource, None if marker.last else now, rules)
            if not (resource.runs and resource.runs[-1].stop_event):
                fleet.stopping.remove(name)
        recent = fleet.changed_after_case.items()
        fleet.changed_after_case = {
            name: case for name, case in recent if case >= marker.oldest_case - 1
        }
        costs = (
            self._close_hour(marker, out)
            if now == hour_start(hour_ending(now) + 1) or marker.last
            else None
        )
        if now == day_start(day_at(now)):
            forget_day(state.resources.values(), now)
            state.windows = {day: each for day, each in state.windows.items() if day >= day_at(now)}
        registered, state.unreported = self.registrations(state.unreported), []
        out.rounds.append({0: _report(marker, quotes, costs, registered)})

    def _close_hour(self, marker: Marker, out: Outputs[Report]) -> list[Cost]:
        state, now = self._state, marker.now
        opens = hour_start(hour_ending(now))
        self._meter.advance(now)
        output = self._meter.take_hour(opens, (now - opens) // INTERVAL, self._fleet.followers)
        must_offer_day = None if marker.last else self._day_ahead_closed(now)
        closing = Closing(marker, output, must_offer_day, self._history, self._tables)
        closing.close(state.resources, self.quoter)
        forget_hour(state.resources.values(), marker.oldest_case)
        self._fleet.notices += closing.notices
        if closing.rows:
            out.records["hours"] = closing.rows
        costs, state.cancelled = [*state.cancelled, *closing.costs], []
        return costs if "credits" in self._tables else []

    def _day_ahead_closed(self, now: datetime) -> date | None:
        """The Operating Day whose day-ahead market closed in the hour that ends `now`."""
        for day in (day_at(now) + DAY, day_at(now)):
            if (
                now - HOUR
                <= windows_for(day, self._history, self._state.windows).day_ahead_closes
                < now
            ):
                return day
        return None


def _report(
    marker: Marker, quotes: Quotes, costs: list[Cost] | None, registered: dict[str, Registration]
) -> Report:
    return Report(
        now=marker.now,
        number=marker.number,
        supplies=quotes.supplies,
        buses=quotes.buses,
        costs=costs,
        system=marker.system,
        last=marker.last,
        rows=quotes.rows,
        standby=quotes.standby,
        registered=registered,
        advance=marker.advance,
    )
