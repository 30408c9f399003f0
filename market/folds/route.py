"""The first fold: keeps the market clock and the SCED cases, and hands each shard its slice."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime

import msgspec
from msgspec import Struct, field
from msgspec.structs import replace

from offerstream import events
from offerstream.events import Decision, Event, Notice
from offerstream.events.results import DEFAULT_TABLES
from offerstream.market import calendar
from offerstream.market.calendar import DAY, INTERVAL, INTERVALS_PER_HOUR, day_at, show_time
from offerstream.market.decisions.rule_changes import judge_rule_change
from offerstream.market.folds import messages
from offerstream.market.folds.cases import Case, Cases, solved_case
from offerstream.market.folds.emergencies import Emergencies
from offerstream.market.folds.fold import Outputs
from offerstream.market.folds.messages import Readings, ShardInput, shard_of
from offerstream.market.folds.retries import Seen
from offerstream.market.folds.telemetry import Telemetry
from offerstream.market.mitigation.pivotal import (
    Failures,
    effective_supply,
    failures_of,
    pivotal_test,
)
from offerstream.market.offers.form import named_hours
from offerstream.market.offers.other_bids import check_up_to_congestion
from offerstream.market.offers.windows import Timing, Windows, revised_windows, revision_faults
from offerstream.market.reasons import CONTRACT, Findings, NoticeCode, notice
from offerstream.market.rules.history import RuleHistory
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.senders import refusal_by_type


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
    # Since the last marker.
    aggregates: tuple[events.AggregateDefined, ...] = ()
    rule_changes: tuple[events.RulesChanged, ...] = ()
    # How many of them the price fold has had.
    rule_changes_sent: int = 0
    # Only for advance prices: how many markers were sent, and the latest instant's approvals.
    advance_markers: int = 0
    approvals: list[tuple[datetime, datetime]] = field(default_factory=list)


class Router:
    def __init__(
        self,
        rules: Rulebook,
        shards: int,
        snapshot: bytes | None = None,
        tables: Collection[str] = DEFAULT_TABLES,
    ) -> None:
        self._shards, self._prices_in_advance = shards, "advance_intervals" in tables
        self._state = msgspec.msgpack.decode(snapshot, type=_State) if snapshot else _State()
        self.history = RuleHistory(rules, self._state.rule_changes)
        self._out: Outputs[ShardInput] = Outputs()
        # The cases behind the last step's markers, by target time, for whoever explains them.
        self.chosen: dict[datetime, Case] = {}

    @property
    def clock(self) -> datetime | None:
        return self._state.clock

    @property
    def _rules(self) -> Rulebook:
        """Those of the Operating Day that the clock is in."""
        return (
            self.history.on(day_at(self._state.clock)) if self._state.clock else self.history.first
        )

    @property
    def readings_mw(self) -> Mapping[str, float]:
        """Each resource's latest reading."""
        return self._state.telemetry.mw

    def snapshot(self) -> bytes:
        return msgspec.msgpack.encode(self._state)

    def step(self, event: Event, /) -> Outputs[ShardInput]:
        """Prices every target time up to the event's receipt, and only then applies the event."""
        self._out, self.chosen = Outputs(), {}
        now = self._advance(event.receipt)
        refusal = refusal_by_type(event, now)
        self._state.ticked = now if isinstance(event, events.ClockTicked) and not refusal else None
        verdict = self._state.seen.admit(event)
        if verdict == "new" and refusal:
            self._out.records["decisions"] = [refusal]
        elif verdict == "new":
            self._apply(event, now)
        elif verdict == "reused":
            uses = self._state.seen.uses(event)
            clause = (
                "The event is ignored, because an earlier event with other contents has the same "
                f"id. The id has now been used {uses} times"
            )
            self._notice(now, "id_reused", clause, event)
        elif verdict == "too_old":
            clause = (
                f"The event is ignored. It is dated {show_time(event.at)}, and ids from that long "
                "ago are forgotten, so it could be a repeat"
            )
            self._notice(now, "event_too_old", clause, event)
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
        target = calendar.target_at_or_before(since) + INTERVAL
        while target <= to:
            case = self._case_for(target) if state.cases.approved else None
            if case or target.minute == 0:
                self._mark(target, case)
            if target.minute == 0 and target == calendar.day_start(day_at(target)):
                target = self._begin_day(target, since, to)
            target += INTERVAL
        return to

    def _case_for(self, target: datetime) -> Case | None:
        rules = self.history.on(calendar.day_ending(target))
        most_stale = round(rules.pricing.stale_limit_h * INTERVALS_PER_HOUR)
        return self._state.cases.choose(target, most_stale)

    def _begin_day(self, midnight: datetime, since: datetime, to: datetime) -> datetime:
        """Forgets settled days. After a long silence it skips ahead, to the midnight it returns."""
        state, memory = self._state, self.history.on(day_at(midnight)).memory
        ended = day_at(midnight) - DAY
        latest = calendar.day_start(day_at(to) - DAY)
        waiting = any(case.target > midnight for case in state.cases.approved)
        if midnight - since > memory.silence_days * DAY and latest > midnight and not waiting:
            clause = (
                f"No event arrived for {memory.silence_days} days. The days until "
                f"{day_at(latest)} are skipped, and have no results"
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
        state = self._state
        if case:
            self.chosen[now] = replace(case)  # A later approval in this step must not show.
        state.markers += 1
        marker = messages.Marker(
            now=now,
            number=state.markers,
            dispatch=None,
            emergencies=state.emergencies.actions,
            system=self._system(now, case),
            last=last,
            ahead=ahead,
            oldest_case=state.cases.oldest_to_come(now),
        )
        self._send_to_all(marker, case)
        state.aggregates, state.rule_changes_sent = (), len(state.rule_changes)

    def _mark_in_advance(self, case: Case, now: datetime) -> None:
        """Has a case priced as soon as it is approved (2.5(e)). These markers count downward."""
        state = self._state
        state.advance_markers += 1
        state.approvals = [
            *(each for each in state.approvals if each[0] == now),
            (now, case.target),
        ]
        marker = messages.Marker(
            now=case.target,
            number=-state.advance_markers,
            dispatch=None,
            emergencies=state.emergencies.actions,
            system=self._system(case.target, case),
            last=False,
            ahead=False,
            advance=messages.Approval(now, state.approvals.count((now, case.target))),
        )
        self._send_to_all(marker, case, state.cases.preceding(now, case.target))

    def _system(self, target: datetime, case: Case | None) -> messages.System:
        state = self._state
        return messages.System(
            conditions=case.conditions(target, state.emergencies.actions) if case else None,
            max_gen_notices=state.emergencies.max_gen_notices,
            aggregates=state.aggregates,
            rule_changes=state.rule_changes[state.rule_changes_sent :],
        )

    def _send_to_all(
        self,
        marker: messages.Marker,
        case: Case | None,
        preceding: Sequence[tuple[datetime, Case]] = (),
    ) -> None:
        self._out.rounds.append(
            {
                shard: replace(
                    marker,
                    dispatch=case.dispatch[shard] if case else None,
                    system=None if shard else marker.system,
                    preceding=tuple((target, each.dispatch[shard]) for target, each in preceding),
                )
                for shard in range(self._shards)
            }
        )

    def _apply(self, event: Event, now: datetime) -> None:  # noqa: C901 - one case for each type
        state = self._state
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
            case events.RulesChanged():
                self._change_rules(event, now)
            case events.UpToCongestionBid():
                self._decide(event, now, check_up_to_congestion(event, self._timing(event, now)))
            case events.EmergencyDeclared():
                self._record(state.emergencies.declare(event, now), event)
            case events.EmergencyEnded():
                self._record(state.emergencies.end(event, now), event)
            case events.AggregateDefined():
                state.aggregates += (event,)
            case events.NoteRecorded():
                self._record(
                    Notice(now, event.code, CONTRACT, None, event.id, event.message), event
                )
            case events.ClockTicked():
                pass
            case _:
                self._deliver(event, now)

    def _deliver(self, event: messages.ResourceEvent, now: datetime) -> None:
        test = None
        if isinstance(event, events.ResourceRegistered):
            self._state.telemetry.register(event.resource, event.components)
        elif isinstance(event, events.ResourceCommitted) and event.constraint:
            failures = self._state.tests.get(event.constraint)
            test = failures.about(event.resource) if failures else None
        delivered = messages.Delivered(now, event, test, self._state.cases.solved)
        self._out.rounds.append({shard_of(event.resource, self._shards): delivered})

    def _read(self, event: events.StateEstimated, now: datetime) -> None:
        at = min(event.at, now)
        mw, closed, out_of_order = self._state.telemetry.read(event, at)
        if out_of_order:
            self._out.records["notices"] = [
                *self._out.records.get("notices", ()),
                *(
                    _out_of_order(event, name, at, later, now)
                    for name, later in out_of_order.items()
                ),
            ]
        parts = {0: mw}
        if self._shards > 1:
            parts = {n: {name: mw[name] for name in part} for n, part in self._split(mw).items()}
        self._out.rounds.append(
            {
                shard: Readings(
                    now,
                    event.id,
                    *messages.packed_readings(part),
                    sender=event.sender,
                    at=at if at < now else None,
                    breaker_closed={name: closed[name] for name in part if name in closed}
                    if closed
                    else {},
                    after_case=self._state.cases.solved,
                )
                for shard, part in parts.items()
            }
        )

    def _solved(self, event: events.ScedSolved, now: datetime) -> None:
        state, memory = self._state, self._rules.memory
        if event.target - now > memory.case_horizon_days * DAY:
            clause = (
                f"The target, {show_time(event.target)}, is more than "
                f"{memory.case_horizon_days} days ahead, so the case is ignored"
            )
            self._notice(now, "case_beyond_horizon", clause, event)
            return
        state.cases.solved += 1
        case = solved_case(event, state.cases.solved, state.telemetry.mw, now, self._shards)
        if event.approved:
            self._approve(case, event, now)
        else:
            state.cases.hold(case, memory.unapproved_cases)

    def _approved(self, event: events.ScedApproved, now: datetime) -> None:
        if case := self._state.cases.named(event.case):
            self._approve(case, event, now)
        else:
            clause = f"No case {event.case!r} is waiting for approval, so nothing changes"
            self._notice(now, "unknown_case", clause, event)

    def _approve(self, case: Case, event: Event, now: datetime) -> None:
        self._state.cases.approve(case, now, event.id, self._rules.memory.unapproved_cases)
        if self._prices_in_advance and case.target > now:
            self._mark_in_advance(case, now)

    def _change_rules(self, event: events.RulesChanged, now: datetime) -> None:
        history, faults = judge_rule_change(event, self.history, now)
        self._decide(event, now, faults)
        if not faults:
            self.history, self._state.rule_changes = history, history.changes
            moved = messages.RulesMoved(now, event)
            self._out.rounds.append(dict.fromkeys(range(self._shards), moved))

    def _tested(self, event: events.ConstraintTested, now: datetime) -> None:
        results = pivotal_test(event, now, self._rules.mitigation)
        self._out.records["pivotal_tests"] = results
        failures = failures_of(event, results, self._rules.mitigation)
        self._state.tests[event.constraint] = failures
        supply, failed = effective_supply(event, self._rules.mitigation), set(failures.suppliers)
        names = {each.resource for each in supply if failures.everyone or each.supplier in failed}
        self._out.rounds.append(
            {
                shard: messages.FailedTest(
                    now, event.id, event.constraint, tuple(part), event.sender
                )
                for shard, part in self._split(sorted(names)).items()
            }
        )

    def _revised(self, event: events.BiddingWindowsRevised, now: datetime) -> None:
        windows, faults = revised_windows(event, self._timing(event, now)), Findings()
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

    def _timing(self, event: Event, now: datetime) -> Timing:
        return Timing.of(event, now, self.history, self._state.windows)

    def _decide(self, event: Event, now: datetime, faults: Findings) -> None:
        decision = Decision(event.id, now, None, not faults, faults.reasons(), event.sender)
        self._out.records["decisions"] = [decision]

    def _notice(
        self, now: datetime, code: NoticeCode, clause: str, event: Event | None = None
    ) -> None:
        resource = getattr(event, "resource", None)
        found = notice(now, code, CONTRACT, clause, resource, event.id if event else None)
        self._record(found, event)

    def _record(self, found: Notice, event: Event | None) -> None:
        found = replace(found, sender=event.sender) if event else found
        self._out.records["notices"] = [*self._out.records.get("notices", ()), found]


def _out_of_order(event: Event, name: str, at: datetime, later: datetime, now: datetime) -> Notice:
    clause = (
        f"The reading of {show_time(at)} is ignored, because there is already one of "
        f"{show_time(later)}"
    )
    return replace(
        notice(now, "reading_out_of_order", CONTRACT, clause, name, event.id), sender=event.sender
    )
