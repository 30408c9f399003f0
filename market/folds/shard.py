"""The second fold: the state of one share of the resources."""

from collections.abc import Callable
from datetime import date, datetime
from operator import attrgetter
from typing import Any

import msgspec
from msgspec import Struct, field

from offerstream import events
from offerstream.events import Decision, Notice, Record, ResourceRegistered
from offerstream.market import clocks
from offerstream.market.calendar import day_at, day_start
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
from offerstream.market.rules.rulebook import Rulebook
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


class Shard:
    def __init__(self, rules: Rulebook, shards: int, snapshot: bytes | None = None) -> None:
        self._rules = rules
        self._state = msgspec.msgpack.decode(snapshot, type=_State) if snapshot else _State()
        self._meter = Meter(self._state.meter)
        self._notices: list[Notice] = []
        self.quoter = Quoter(rules, self._resource)

    def snapshot(self) -> bytes:
        self._state.meter = self._meter.state()
        return msgspec.msgpack.encode(self._state)

    def describe(self, name: str) -> ResourceView | None:
        resource, clock = self._state.resources.get(name), self._state.clock
        return view_of(resource, clock, self._rules) if resource and clock else None

    def step(self, message: ShardInput, /) -> Outputs[Report]:
        """Each table's rows come sorted by resource, so that shards can be merged."""
        out: Outputs[Report] = Outputs()
        self._state.clock, self._notices = message.now, []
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
        self.quoter.touch(event.resource)
        if isinstance(event, ResourceRegistered):
            resource = self._state.resources.setdefault(event.resource, Resource(event.resource))
            resource.unit = event
            resource.startup_basis = resource.startup_basis or {date.min: event.startup_basis}
            clocks.register(resource, event)
        elif isinstance(event, events.CostInputsFiled):
            resource = self._resource(event.resource, now, event.id)
            resource.cost_inputs = filed(resource.cost_inputs, event)
        elif isinstance(event, events.ResourceReleased):
            self._release(event, now)
        else:
            return Decision(event.id, now, event.resource, *self._judge(message))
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
            timing = Timing(now, self._rules, self._state.windows)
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
        rows: list[Record] = []
        supplies, buses = self.quoter.quote(marker, rows) if marker.dispatch else ([], [])
        if rows:
            records["resources"] = rows
        costs: list[Cost] | None = None
        if now == now.replace(minute=0, second=0, microsecond=0) or marker.last:
            self._meter.advance(now)
            timing = Timing(now, self._rules, state.windows)
            closing = Closing(timing, self._meter, marker.last, marker.ahead)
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
        return Report(now, marker.number, supplies, buses, costs, marker.system, marker.last)

    def _notice(self, now: datetime, code: NoticeCode, clause: str, name: str, event: str) -> None:
        self._notices.append(notice(now, code, CONTRACT, clause, name, event))
