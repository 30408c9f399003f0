"""The third fold: joins the shards' reports, prices each target time and settles each day."""

from datetime import date
from operator import attrgetter
from typing import Any, Never

import msgspec
from msgspec import Struct, field

from offerstream.market.calendar import day_at
from offerstream.market.credits.ledger import IntervalPrices, Ledger
from offerstream.market.credits.settlement import settle
from offerstream.market.folds.fold import Outputs
from offerstream.market.folds.messages import Report
from offerstream.market.pricing.inputs import Conditions, Supply
from offerstream.market.pricing.run import Priced, price_interval
from offerstream.market.rules.rulebook import Rulebook


class _State(Struct):
    # By marker, the reports that wait for the other shards'.
    waiting: dict[int, list[Report]] = field(default_factory=dict)
    ledger: Ledger = field(default_factory=Ledger)


class Pricer:
    def __init__(self, rules: Rulebook, shards: int, snapshot: bytes | None = None) -> None:
        self._rules, self._shards = rules, shards
        self._state = msgspec.msgpack.decode(snapshot, type=_State) if snapshot else _State()
        # The offers of the last interval priced, for whoever explains it.
        self.supplies: list[Supply] = []

    def snapshot(self) -> bytes:
        return msgspec.msgpack.encode(self._state)

    def step(self, report: Report, /) -> Outputs[Never]:
        """Each shard's reports come in order, so markers are completed in order too."""
        out: Outputs[Never] = Outputs()
        reports = self._state.waiting.setdefault(report.number, [])
        reports.append(report)
        if len(reports) < self._shards:
            return out
        del self._state.waiting[report.number]
        system = next(each.system for each in reports if each.system)
        if system.conditions:
            self._price(reports, system.conditions, out.records)
        if report.costs is not None:
            ledger = self._state.ledger
            ledger.post([cost for each in reports for cost in each.costs or ()])
            credits = [
                credit
                for lines in ledger.take(date.max if report.last else day_at(report.now))
                for credit in settle(lines, system.max_gen_notices.get(lines[0].day), self._rules)
            ]
            if credits:
                out.records["credits"] = credits
        return out

    def _price(
        self, reports: list[Report], conditions: Conditions, records: dict[str, Any]
    ) -> None:
        target, supplies, buses = reports[0].now, reports[0].supplies, reports[0].buses
        if len(reports) > 1:
            everyone = (supply for report in reports for supply in report.supplies)
            supplies = sorted(everyone, key=attrgetter("resource"))
            buses = sorted({bus for report in reports for bus in report.buses})
        self.supplies = supplies
        priced = price_interval(target, supplies, buses, conditions, self._rules)
        records["intervals"] = [priced.interval]
        if priced.prices:
            records["prices"] = priced.prices
        if prices := _settlement_prices(priced, supplies, conditions):
            self._state.ledger.prices[target] = prices


def _settlement_prices(
    priced: Priced, supplies: list[Supply], conditions: Conditions
) -> IntervalPrices | None:
    energy = priced.interval.energy_price
    if energy is None:
        return None
    by_bus = priced.prices if conditions.constraints or conditions.loss_factors else ()
    offers = {each.resource: each.reserve_price for each in supplies} if priced.reserves else {}
    return IntervalPrices(
        energy,
        {each.bus: each.lmp for each in by_bus if each.lmp is not None and each.lmp != energy},
        {name: (mw, price - offers[name]) for name, (mw, price) in priced.reserves.items()},
    )
