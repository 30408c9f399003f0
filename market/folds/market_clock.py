"""The market clock. It sends the shards a marker at each target time and each hour's end."""

from collections.abc import Sequence
from datetime import datetime

from msgspec.structs import replace

from offerstream.market import calendar
from offerstream.market.calendar import DAY, INTERVAL, INTERVALS_PER_HOUR, day_at
from offerstream.market.folds import messages
from offerstream.market.folds.cases import Case
from offerstream.market.folds.fold import Outputs
from offerstream.market.folds.messages import ShardInput
from offerstream.market.folds.route_state import RouteState
from offerstream.market.reasons import CONTRACT, notice
from offerstream.market.rules.history import RuleHistory
from offerstream.market.rules.rulebook import Rulebook


class MarketClock:
    def __init__(self, state: RouteState, rules: Rulebook, shards: int) -> None:
        self._state, self._shards = state, shards
        self.history = RuleHistory(rules, state.rule_changes)
        self._out: Outputs[ShardInput] = Outputs()
        # The cases behind this step's markers, by target time.
        self.chosen: dict[datetime, Case] = {}

    def begin_step(self) -> Outputs[ShardInput]:
        """Gives the outputs that this step's markers will be added to."""
        self._out, self.chosen = Outputs(), {}
        return self._out

    def finish(self) -> None:
        if self._state.clock:
            targets = (case.target for case in self._state.cases.approved)
            now = self.advance(max(targets, default=self._state.clock))
            # A tick that ends an Operating Day closes the same in a log as in a stream.
            ends_day = self._state.ticked == now == calendar.day_start(day_at(now))
            self._mark(now, None, last=True, ahead=not ends_day)

    def advance(self, to: datetime) -> datetime:
        """Marks every target time up to `to`. The clock never runs backwards."""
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
            self._out.records["notices"] = [notice(midnight, "clock_jumped", CONTRACT, clause)]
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

    def mark_in_advance(self, case: Case, now: datetime) -> None:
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
