"""The first fold: keeps the clock and the SCED cases, and gives each shard its part of an event."""

from collections.abc import Collection, Mapping
from datetime import datetime

import msgspec
from msgspec.structs import replace

from offerstream import events
from offerstream.events import Decision, Event, Notice
from offerstream.events.results import DEFAULT_TABLES
from offerstream.market.calendar import DAY, INTERVAL, day_at, hour_of, hour_start, show_time
from offerstream.market.decisions.rule_changes import judge_rule_change
from offerstream.market.folds import messages
from offerstream.market.folds.cases import Case, solved_case
from offerstream.market.folds.fold import Outputs
from offerstream.market.folds.market_clock import MarketClock
from offerstream.market.folds.messages import Readings, ShardInput
from offerstream.market.folds.route_state import RouteState
from offerstream.market.folds.sharding import ReadingsPacker, by_shard, shard_of
from offerstream.market.mitigation.pivotal import (
    effective_supply,
    failures_of,
    pivotal_test,
)
from offerstream.market.offers.form import named_hours
from offerstream.market.offers.other_bids import check_up_to_congestion
from offerstream.market.offers.windows import Timing, revised_windows, revision_faults
from offerstream.market.reasons import CONTRACT, Findings, NoticeCode, notice
from offerstream.market.rules.history import RuleHistory
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.senders import refusal_by_type


class Router:
    def __init__(
        self,
        rules: Rulebook,
        shards: int,
        snapshot: bytes | None = None,
        tables: Collection[str] = DEFAULT_TABLES,
    ) -> None:
        self._shards, self._prices_in_advance = shards, "advance_intervals" in tables
        self._state = (
            msgspec.msgpack.decode(snapshot, type=RouteState) if snapshot else RouteState()
        )
        self._clock = MarketClock(self._state, rules, shards)
        self._packer = ReadingsPacker(shards)
        self._out: Outputs[ShardInput] = Outputs()

    @property
    def history(self) -> RuleHistory:
        return self._clock.history

    @property
    def chosen(self) -> Mapping[datetime, Case]:
        """The cases behind the last step's markers, by target time, for whoever explains them."""
        return self._clock.chosen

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
        self._out = self._clock.begin_step()
        now = self._clock.advance(event.receipt)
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
        """The log has ended. This prices the approved targets that remain, and closes the rest."""
        self._out = self._clock.begin_step()
        self._clock.finish()
        return self._out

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
        if mw and at <= hour_start(hour_of(now)) - INTERVAL:
            clause = (
                f"The readings of {show_time(at)} arrived after their hour was closed. They count "
                f"in credits only from {show_time(hour_start(hour_of(now)))}"
            )
            self._notice(now, "reading_after_its_hour", clause, event)
        statuses = by_shard(closed, self._shards)
        self._out.rounds.append(
            {
                shard: Readings(
                    now,
                    event.id,
                    *packed,
                    sender=event.sender,
                    at=at if at < now else None,
                    breaker_closed={name: closed[name] for name in statuses.get(shard, ())},
                    after_case=self._state.cases.solved,
                )
                for shard, packed in self._packer.packed(mw).items()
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
        readings_mw = state.telemetry.as_of(min(event.at, now))
        case = solved_case(event, state.cases.solved, readings_mw, now, self._shards)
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
            self._clock.mark_in_advance(case, now)

    def _change_rules(self, event: events.RulesChanged, now: datetime) -> None:
        history, faults = judge_rule_change(event, self.history, now)
        self._decide(event, now, faults)
        if not faults:
            self._clock.history, self._state.rule_changes = history, history.changes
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
                for shard, part in by_shard(sorted(names), self._shards).items()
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
