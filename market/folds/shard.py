"""The second fold: the state of one share of the resources."""

from collections.abc import Callable, Collection
from datetime import date, datetime
from operator import attrgetter
from typing import Any

import msgspec
from msgspec import Struct, field

from offerstream import events
from offerstream.events import Decision, Notice, ResourceRegistered
from offerstream.events.results import DEFAULT_TABLES
from offerstream.market import clocks
from offerstream.market.calendar import day_at, day_ending, day_start
from offerstream.market.credits.costs import CancelledStart, Cost
from offerstream.market.credits.day_ahead import cancelled_start
from offerstream.market.decisions import commitments, limits_and_elections, offers
from offerstream.market.decisions.verdict import Verdict, judged, rejected
from offerstream.market.folds import messages
from offerstream.market.folds.fold import Outputs
from offerstream.market.folds.hour_closing import Closing
from offerstream.market.folds.messages import Marker, Report, ShardInput
from offerstream.market.folds.quoting import Quoter
from offerstream.market.meter import Meter, MeterState
from offerstream.market.offer_cap_status import cap_while_running
from offerstream.market.offers.other_bids import check_regulation, check_synchronized_reserve
from offerstream.market.offers.verification import filed, inputs_for
from offerstream.market.offers.windows import Timing, Windows
from offerstream.market.reasons import CONTRACT, Findings, NoticeCode, notice, reason
from offerstream.market.resource_view import ResourceView, view_of
from offerstream.market.retention import forget
from offerstream.market.rules.history import RuleHistory
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.senders import refusal_by_owner
from offerstream.market.state import Resource

_JUDGES: dict[type, Callable[[Resource, ResourceRegistered, Any, Timing], Verdict]] = {
    events.OfferSubmitted: offers.submit,
    events.OfferCancelled: offers.cancel,
    events.LimitsUpdated: limits_and_elections.update_limits,
    events.CostScheduleElected: limits_and_elections.switch_to_cost,
    events.StartupBasisElected: limits_and_elections.elect_startup_basis,
    events.ParameterLimitsSet: limits_and_elections.set_parameter_limits,
    events.RegulationOffered: lambda _, __, event, timing: judged(check_regulation(event, timing)),
    events.SynchronizedReserveOffered: lambda resource, _, event, timing: judged(
        check_synchronized_reserve(
            event, inputs_for(resource.cost_inputs, None).synchronized_reserve_cost, timing
        )
    ),
}


class _State(Struct):
    clock: datetime | None = None
    resources: dict[str, Resource] = field(default_factory=dict)
    meter: MeterState = field(default_factory=MeterState)
    windows: dict[date, Windows] = field(default_factory=dict)
    # To go out with the costs of the present hour.
    cancelled: list[CancelledStart] = field(default_factory=list)
    # The resources whose registrations the price fold has not had yet. None stands for all.
    unreported: list[str] | None = None
    rule_changes: tuple[events.RulesChanged, ...] = ()


class Shard:
    def __init__(
        self,
        rules: Rulebook,
        shards: int,
        snapshot: bytes | None = None,
        tables: Collection[str] = DEFAULT_TABLES,
    ) -> None:
        self._tables = tables
        self._rules = rules
        self._state = msgspec.msgpack.decode(snapshot, type=_State) if snapshot else _State()
        self._history = RuleHistory(rules, self._state.rule_changes)
        self._meter = Meter(self._state.meter)
        self._notices: list[Notice] = []
        self.quoter = Quoter(rules, self._resource)

    def snapshot(self) -> bytes:
        self._state.meter = self._meter.state()
        return msgspec.msgpack.encode(self._state)

    @property
    def names(self) -> Collection[str]:
        return self._state.resources.keys()

    def senders_for(self, name: str) -> tuple[str, ...]:
        """The supplier and the agents of a resource."""
        resource = self._state.resources.get(name)
        return (resource.unit.supplier, *resource.unit.agents) if resource and resource.unit else ()

    def describe(self, name: str) -> ResourceView | None:
        resource, clock = self._state.resources.get(name), self._state.clock
        return view_of(resource, clock, self._rules) if resource and clock else None

    def step(self, message: ShardInput, /) -> Outputs[Report]:
        """Each table's rows come sorted by resource, so that shards can be merged."""
        out: Outputs[Report] = Outputs()
        if isinstance(message, Marker) and message.advance:
            other = Shard(self._history.first, 1, self.snapshot())
            other._rules = other.quoter.rules = self._history.on(day_ending(message.now))
            supplies, buses = other.quoter.quote(message, [])
            out.rounds.append(
                {
                    0: Report(
                        message.now,
                        message.number,
                        supplies,
                        buses,
                        None,
                        message.system,
                        False,
                        advance=message.advance,
                    )
                }
            )
            return out
        self._state.clock, self._notices = message.now, []
        day = day_ending(message.now) if isinstance(message, Marker) else day_at(message.now)
        self._rules = self.quoter.rules = self._history.on(day)
        match message:
            case messages.Readings():
                self._read(message)
            case Marker():
                out.rounds.append({0: self._report(message, out.records)})
            case messages.Delivered():
                if decision := self._deliver(message):
                    out.records["decisions"] = [decision]
            case messages.FailedTest():
                self._cap_running(message)
            case messages.WindowsMoved():
                self._state.windows[message.day] = message.windows
            case messages.RulesMoved():
                self._history = self._history.with_change(message.change)
                self._state.rule_changes = self._history.changes
        if self._notices:
            out.records["notices"] = sorted(self._notices, key=attrgetter("resource"))
        return out

    def _resource(self, name: str, now: datetime, event: str) -> Resource:
        """The named resource. One that was never registered is reported, the first time."""
        resource = self._state.resources.get(name)
        if resource is None:
            resource = self._state.resources[name] = Resource(name)
            clause = "It is not registered, and counts as a fixed injection until it is"
            self._notice(now, "unregistered_resource", clause, name, event)
        return resource

    def _read(self, message: messages.Readings) -> None:
        now, event = message.now, message.event
        for name, closed in self._meter.read(message.resources, message.mw, now):
            resource = self._resource(name, now, event)
            self._notices += clocks.read_breaker(resource, closed, now, event, self._rules)
            self.quoter.touch(name)

    def _deliver(self, message: messages.Delivered) -> Decision | None:
        event, now = message.event, message.now
        known = self._state.resources.get(event.resource)
        if refusal := refusal_by_owner(event, known.unit if known else None, now):
            return refusal
        self.quoter.touch(event.resource)
        if isinstance(event, ResourceRegistered):
            resource = self._state.resources.setdefault(event.resource, Resource(event.resource))
            resource.unit = event
            if self._state.unreported is not None:
                self._state.unreported.append(event.resource)
            resource.startup_basis = resource.startup_basis or {date.min: event.startup_basis}
            clocks.register(resource, event)
        elif isinstance(event, events.CostInputsFiled):
            resource = self._resource(event.resource, now, event.id)
            resource.cost_inputs = filed(resource.cost_inputs, event)
        elif isinstance(event, events.ResourceReleased):
            self._release(event, now)
        else:
            return Decision(event.id, now, event.resource, *self._judge(message), event.sender)
        return None

    def _judge(self, message: messages.Delivered) -> Verdict:
        event, now = message.event, message.now
        resource = self._state.resources.get(event.resource)
        if resource is None or resource.unit is None:
            faults = Findings()
            clause = f"No resource {event.resource!r} is registered"
            faults.add([reason("unknown_resource", "1.9.7(a)", clause)])
            return rejected(faults)
        if not isinstance(event, events.ResourceCommitted):
            timing = Timing.of(event, now, self._history, self._state.windows)
            return _JUDGES[type(event)](resource, resource.unit, event, timing)
        capped_by: tuple[str, ...] = (event.id,) if event.constraint and event.pivotal else ()
        if event.constraint and event.pivotal is None:
            if message.test is None:
                clause = f"Constraint {event.constraint!r} has no test, so nothing is capped for it"
                self._notice(now, "untested_constraint", clause, event.resource, event.id)
            elif resource.unit.supplier in message.test.suppliers:
                capped_by = (event.id, message.test.event)
        return commitments.commit(resource, resource.unit, event, capped_by, now, self._rules)

    def _release(self, event: events.ResourceReleased, now: datetime) -> None:
        resource = self._state.resources.get(event.resource)
        if resource and (commitment := commitments.release(resource, event, now)):
            if owed := cancelled_start(resource, commitment, event.incurred_cost, now, self._rules):
                self._state.cancelled.append(owed)
        elif resource is None or not commitments.is_late(resource, event, now):
            which = f"commitment {event.commitment!r}" if event.commitment else "commitment"
            clause = f"It has no {which} to be released from"
            self._notice(now, "unknown_commitment", clause, event.resource, event.id)

    def _cap_running(self, message: messages.FailedTest) -> None:
        now, rules = message.now, self._rules
        for resource in filter(None, map(self._state.resources.get, message.resources)):
            if resource.running_cap is None or resource.running_cap.ends <= now:
                clocks.settle_clocks(resource, now, rules)
                cap = cap_while_running(resource, message.constraint, message.event, now, rules)
                resource.running_cap = cap
                self.quoter.touch(resource.name)

    def _report(self, marker: Marker, records: dict[str, Any]) -> Report:
        state, now = self._state, marker.now
        rows: list[events.ResourceInterval] = []
        supplies, buses = self.quoter.quote(marker, rows) if marker.dispatch else ([], [])
        costs: list[Cost] | None = None
        if now == now.replace(minute=0, second=0, microsecond=0) or marker.last:
            self._meter.advance(now)
            closing = Closing(
                now, self._history, state.windows, self._meter, marker.last, marker.ahead
            )
            for name in sorted(state.resources):
                closing.close(state.resources[name], self.quoter.standing(name))
            costs, state.cancelled = [*closing.costs, *state.cancelled], []
            self._notices += closing.notices
            if closing.rows:
                records["hours"] = closing.rows
        if now == day_start(day_at(now)):
            for resource in state.resources.values():
                forget(resource, now)
            state.windows = {day: each for day, each in state.windows.items() if day >= day_at(now)}
        return Report(
            now=now,
            number=marker.number,
            supplies=supplies,
            buses=buses,
            costs=costs,
            system=marker.system,
            last=marker.last,
            rows=rows,
            registered=self._newly_registered(),
        )

    def _newly_registered(self) -> dict[str, messages.Registration]:
        state = self._state
        names = state.resources if state.unreported is None else state.unreported
        state.unreported = []
        return {
            name: messages.Registration(unit.supplier, unit.kind, unit.fuel, unit.agents)
            for name in names
            if (unit := state.resources[name].unit)
        }

    def _notice(self, now: datetime, code: NoticeCode, clause: str, name: str, event: str) -> None:
        self._notices.append(notice(now, code, CONTRACT, clause, name, event))
