"""The third fold: joins the shards' reports, prices each target time and settles each day."""

from collections.abc import Collection
from datetime import date
from operator import attrgetter
from typing import Never

import msgspec
from msgspec import Struct, field
from msgspec.structs import asdict, replace

from offerstream.events import AdvanceInterval, RulesChanged
from offerstream.events.results import DEFAULT_TABLES
from offerstream.market.calendar import day_at, day_ending
from offerstream.market.credits.ledger import IntervalPrices, Ledger
from offerstream.market.credits.settlement import settle
from offerstream.market.folds.fold import Outputs
from offerstream.market.folds.messages import Registration, Report
from offerstream.market.pricing.inputs import Conditions, Supply
from offerstream.market.pricing.run import Priced, price_interval
from offerstream.market.rules.history import RuleHistory
from offerstream.market.rules.rulebook import Rulebook


class _State(Struct):
    # By marker, the reports that wait for the other shards'.
    waiting: dict[int, list[Report]] = field(default_factory=dict)
    ledger: Ledger = field(default_factory=Ledger)
    registered: dict[str, Registration] = field(default_factory=dict)
    rule_changes: tuple[RulesChanged, ...] = ()


class Pricer:
    def __init__(
        self,
        rules: Rulebook,
        shards: int,
        snapshot: bytes | None = None,
        tables: Collection[str] = DEFAULT_TABLES,
    ) -> None:
        self._tables = tables
        self._shards = shards
        self._state = msgspec.msgpack.decode(snapshot, type=_State) if snapshot else _State()
        self._history = RuleHistory(rules, self._state.rule_changes)
        # The offers of the last interval priced, for whoever explains it.
        self.supplies: list[Supply] = []

    def snapshot(self) -> bytes:
        return msgspec.msgpack.encode(self._state)

    def senders_for(self, resource: str) -> tuple[str, ...]:
        """The supplier and the agents of a resource, as of the last marker."""
        found = self._state.registered.get(resource)
        return (found.supplier, *found.agents) if found else ()

    def step(self, report: Report, /) -> Outputs[Never]:
        whole = self.join(report)
        return self.conclude(whole, priced(whole, self.rules_for(whole))) if whole else Outputs()

    def rules_for(self, whole: Report) -> Rulebook:
        """The rules of a marker's Operating Day. Call it once for each marker, in order."""
        history = self._history
        if whole.system and whole.system.rule_changes:
            history = RuleHistory(history.first, history.changes + whole.system.rule_changes)
            if not whole.advance:
                self._history, self._state.rule_changes = history, history.changes
        return history.on(day_ending(whole.now))

    def join(self, report: Report) -> Report | None:
        """All shards' answers to a marker as one. Each reports in order, so these come in order."""
        reports = self._state.waiting.setdefault(report.number, [])
        reports.append(report)
        if len(reports) < self._shards:
            return None
        del self._state.waiting[report.number]
        if len(reports) == 1:
            return report
        supplies = (supply for each in reports for supply in each.supplies)
        costs = [cost for each in reports for cost in each.costs or ()]
        return replace(
            report,
            supplies=sorted(supplies, key=attrgetter("resource")),
            buses=sorted({bus for each in reports for bus in each.buses}),
            costs=None if report.costs is None else costs,
            rows=sorted((row for each in reports for row in each.rows), key=attrgetter("resource")),
            standby=sorted(
                (one for each in reports for one in each.standby), key=attrgetter("resource")
            ),
            registered={name: one for each in reports for name, one in each.registered.items()},
            system=next(each.system for each in reports if each.system),
        )

    def conclude(self, whole: Report, result: Priced | None) -> Outputs[Never]:
        """Publishes a marker's prices, and settles a day that has ended."""
        out: Outputs[Never] = Outputs()
        ledger, system = self._state.ledger, whole.system
        assert system, "the first shard passes it on"
        if whole.advance:
            assert result, "only a case is priced in advance"
            row = AdvanceInterval(
                **asdict(result.interval), approved=whole.advance.at, approval=whole.advance.number
            )
            return Outputs({"advance_intervals": [row]})
        self._state.registered |= whole.registered
        if whole.rows:
            out.records["resources"] = whole.rows
        if result and system.conditions:
            self.supplies = whole.supplies
            out.records["intervals"] = [result.interval]
            if result.prices:
                out.records["prices"] = result.prices
            if prices := _settlement_prices(result, whole.supplies, system.conditions):
                ledger.prices[whole.now] = prices
        if whole.costs is not None:
            ledger.post(whole.costs)
            if credits := [
                credit
                for lines in ledger.take(date.max if whole.last else day_at(whole.now))
                for credit in settle(
                    lines, system.max_gen_notices.get(lines[0].day), self._history.on(lines[0].day)
                )
            ]:
                out.records["credits"] = credits
        return out


def priced(whole: Report, rules: Rulebook) -> Priced | None:
    """The pricing run for a marker that has a case. It needs no state, so it can run anywhere."""
    conditions = whole.system.conditions if whole.system else None
    if conditions is None:
        return None
    return price_interval(whole.now, whole.supplies, whole.buses, conditions, rules)


def _settlement_prices(
    result: Priced, supplies: list[Supply], conditions: Conditions
) -> IntervalPrices | None:
    energy = result.interval.energy_price
    if energy is None:
        return None
    by_bus = result.prices if conditions.constraints or conditions.loss_factors else ()
    offers = {each.resource: each.reserve_price for each in supplies} if result.reserves else {}
    return IntervalPrices(
        energy,
        {each.bus: each.lmp for each in by_bus if each.lmp is not None and each.lmp != energy},
        {name: (mw, price - offers[name]) for name, (mw, price) in result.reserves.items()},
    )
