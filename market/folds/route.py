"""The first fold: keeps the market clock and the SCED cases, and hands each shard its slice."""

from collections.abc import Iterable
from datetime import date, datetime

import msgspec
from msgspec import Struct, field

from offerstream import events
from offerstream.events import Decision, Event, Notice
from offerstream.market import calendar
from offerstream.market.calendar import DAY, INTERVAL, INTERVALS_PER_HOUR, day_at, show_time
from offerstream.market.folds import messages
from offerstream.market.folds.cases import Case, Cases, solved_case
from offerstream.market.folds.emergencies import Emergencies
from offerstream.market.folds.fold import Outputs
from offerstream.market.folds.messages import Failures, Readings, ShardInput, shard_of
from offerstream.market.folds.retries import Seen
from offerstream.market.folds.telemetry import Telemetry
from offerstream.market.mitigation.pivotal import effective_supply, pivotal_test
from offerstream.market.offers.form import named_hours
from offerstream.market.offers.other_bids import check_up_to_congestion
from offerstream.market.offers.windows import Timing, Windows, revised_windows, revision_faults
from offerstream.market.pricing.inputs import Conditions
from offerstream.market.reasons import CONTRACT, Findings, NoticeCode, notice
from offerstream.market.rules.rulebook import Rulebook


class _State(Struct):
    clock: datetime | None = None
    # The time of the last event, if that was a tick.
    ticked: datetime | None = None
    markers: int = 0
    seen: Seen = field(default_factory=Seen)
    cases: Cases = field(default_factory=Cases)
    telemetry: Telemetry = field(default_factory=Telemetry)
    emergencies: Emergencies = field(default_factory=Emergencies)
    tests: dict[str, Failures] = field(default_factory=dict)
    windows: dict[date, Windows] = field(default_factory=dict)


class Router:
    def __init__(self, rules: Rulebook, shards: int, snapshot: bytes | None = None) -> None:
        self._rules, self._shards = rules, shards
        self._state = msgspec.msgpack.decode(snapshot, type=_State) if snapshot else _State()
        self._out: Outputs[ShardInput] = Outputs()
        # The cases behind the last step's markers, by target time, for whoever explains them.
        self.chosen: dict[datetime, Case] = {}

    @property
    def clock(self) -> datetime | None:
        return self._state.clock

    def snapshot(self) -> bytes:
        return msgspec.msgpack.encode(self._state)

    def step(self, event: Event, /) -> Outputs[ShardInput]:
        """Prices every target time up to the event's receipt, and only then applies the event."""
        self._out, self.chosen = Outputs(), {}
        now = self._advance(event.receipt)
        self._state.ticked = now if isinstance(event, events.ClockTicked) else None
        verdict = self._state.seen.admit(event)
        if verdict == "new":
            self._apply(event, now)
        elif verdict == "reused":
            uses = self._state.seen.uses(event.id)
            clause = f"This is use {uses} of the id, with other contents, and is ignored"
            self._notice(now, "id_reused", clause, event)
        elif verdict == "too_old":
            clause = f"It happened at {show_time(event.at)}, too long ago to tell from a retry"
            self._notice(now, "event_too_old", f"{clause}, and is ignored", event)
        return self._out

    def finish(self) -> Outputs[ShardInput]:
        """The log has ended: prices the approved targets that remain, and closes what is open."""
        self._out, self.chosen = Outputs(), {}
        if self._state.clock:
            targets = (case.target for case in self._state.cases.approved)
            now = self._advance(max(targets, default=self._state.clock))
            # A tick that ends an Operating Day closes the same in a log as in a stream.
            ends_day = self._state.ticked == now == calendar.day_start(day_at(now))
            self._mark(now, None, last=True, ahead=not ends_day)
        return self._out

    def _advance(self, to: datetime) -> datetime:
        state = self._state
        since = state.clock or to
        state.clock = to = max(since, to)
        most_stale = round(self._rules.pricing.stale_limit_h * INTERVALS_PER_HOUR)
        target = calendar.target_at_or_before(since) + INTERVAL
        while target <= to:
            case = state.cases.choose(target, most_stale) if state.cases.approved else None
            if case or target.minute == 0:
                self._mark(target, case)
            if target.minute == 0 and target == calendar.day_start(day_at(target)):
                target = self._begin_day(target, since, to)
            target += INTERVAL
        return to

    def _begin_day(self, midnight: datetime, since: datetime, to: datetime) -> datetime:
        """Forgets settled days. After a long silence it skips ahead, to the midnight it returns."""
        state, memory = self._state, self._rules.memory
        ended = day_at(midnight) - DAY
        latest = calendar.day_start(day_at(to) - DAY)
        waiting = any(case.target > midnight for case in state.cases.approved)
        if midnight - since > memory.silence_days * DAY and latest > midnight and not waiting:
            clause = (
                f"After {memory.silence_days} silent days, none is closed until {day_at(latest)}"
            )
            self._notice(midnight, "clock_jumped", clause)
            midnight = latest
        today = day_at(midnight)
        state.seen.close_day(ended, today - memory.retry_days * DAY)
        state.emergencies.begin_day(midnight)
        state.windows = {day: each for day, each in state.windows.items() if day >= today}
        return midnight

    def _mark(
        self, now: datetime, case: Case | None, last: bool = False, ahead: bool = False
    ) -> None:
        state, conditions = self._state, None
        actions = state.emergencies.actions
        if case:
            self.chosen[now] = case
            network = case.loss_factors, case.constraints, case.reserves
            conditions = Conditions(case.name, case.target != now, *network, actions)
        system = messages.System(conditions, state.emergencies.max_gen_notices)
        state.markers += 1
        self._out.rounds.append(
            {
                shard: messages.Marker(
                    now,
                    state.markers,
                    case.dispatch[shard] if case else None,
                    actions,
                    None if shard else system,
                    last,
                    ahead,
                )
                for shard in range(self._shards)
            }
        )

    def _apply(self, event: Event, now: datetime) -> None:
        match event:
            case events.StateEstimated():
                self._read(event, now)
            case events.ScedSolved():
                self._solved(event, now)
            case events.ScedApproved():
                self._approved(event, now)
            case events.ConstraintTested():
                self._tested(event, now)
            case events.BiddingWindowsRevised():
                self._revised(event, now)
            case events.UpToCongestionBid():
                self._decide(event, now, check_up_to_congestion(event, self._timing(now)))
            case events.EmergencyDeclared():
                self._record(self._state.emergencies.declare(event, now))
            case events.EmergencyEnded():
                self._record(self._state.emergencies.end(event, now))
            case events.ClockTicked():
                pass
            case _:
                self._deliver(event, now)

    def _deliver(self, event: messages.ResourceEvent, now: datetime) -> None:
        test = None
        if isinstance(event, events.ResourceRegistered):
            self._state.telemetry.register(event.resource, event.components)
        elif isinstance(event, events.ResourceCommitted) and event.constraint:
            test = self._state.tests.get(event.constraint)
        shard = shard_of(event.resource, self._shards)
        self._out.rounds.append({shard: messages.Delivered(now, event, test)})

    def _read(self, event: events.StateEstimated, now: datetime) -> None:
        mw = self._state.telemetry.read(event.mw)
        parts = {0: mw}
        if self._shards > 1:
            parts = {at: {name: mw[name] for name in part} for at, part in self._split(mw).items()}
        self._out.rounds.append({at: Readings.of(now, event.id, parts[at]) for at in parts})

    def _solved(self, event: events.ScedSolved, now: datetime) -> None:
        state, memory = self._state, self._rules.memory
        if event.target - now > memory.case_horizon_days * DAY:
            clause = (
                f"The target, {show_time(event.target)}, is more than "
                f"{memory.case_horizon_days} days ahead, so the case is ignored"
            )
            self._notice(now, "case_beyond_horizon", clause, event)
            return
        case = solved_case(event, state.telemetry.mw, now, self._shards)
        if event.approved:
            state.cases.approve(case, now, event.id, memory.unapproved_cases)
        else:
            state.cases.hold(case, memory.unapproved_cases)

    def _approved(self, event: events.ScedApproved, now: datetime) -> None:
        if case := self._state.cases.named(event.case):
            self._state.cases.approve(case, now, event.id, self._rules.memory.unapproved_cases)
        else:
            clause = f"No case {event.case!r} is waiting for approval, so nothing changes"
            self._notice(now, "unknown_case", clause, event)

    def _tested(self, event: events.ConstraintTested, now: datetime) -> None:
        results = pivotal_test(event, now, self._rules.mitigation)
        self._out.records["pivotal_tests"] = results
        failed = {each.supplier for each in results if each.pivotal}
        self._state.tests[event.constraint] = Failures(event.id, tuple(sorted(failed)))
        supply = effective_supply(event, self._rules.mitigation)
        parts = self._split(sorted({each.resource for each in supply if each.supplier in failed}))
        self._out.rounds.append(
            {
                at: messages.FailedTest(now, event.id, event.constraint, tuple(parts[at]))
                for at in parts
            }
        )

    def _revised(self, event: events.BiddingWindowsRevised, now: datetime) -> None:
        windows, faults = revised_windows(event, self._timing(now)), Findings()
        faults.add(named_hours(event.day, None, now, self._rules)[1])
        faults.add(revision_faults(windows))
        self._decide(event, now, faults)
        if not faults:
            self._state.windows[event.day] = windows
            moved = messages.WindowsMoved(now, event.day, windows)
            self._out.rounds.append(dict.fromkeys(range(self._shards), moved))

    def _split(self, resources: Iterable[str]) -> dict[int, list[str]]:
        parts: dict[int, list[str]] = {}
        for name in resources:
            parts.setdefault(shard_of(name, self._shards), []).append(name)
        return parts

    def _timing(self, now: datetime) -> Timing:
        return Timing(now, self._rules, self._state.windows)

    def _decide(self, event: Event, now: datetime, faults: Findings) -> None:
        self._out.records["decisions"] = [
            Decision(event.id, now, None, not faults, faults.reasons())
        ]

    def _notice(
        self, now: datetime, code: NoticeCode, clause: str, event: Event | None = None
    ) -> None:
        resource = getattr(event, "resource", None)
        self._record(notice(now, code, CONTRACT, clause, resource, event.id if event else None))

    def _record(self, found: Notice) -> None:
        self._out.records["notices"] = [*self._out.records.get("notices", ()), found]
