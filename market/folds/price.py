"""The third fold: joins the shards' reports, prices each target time and settles each day."""

from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from operator import attrgetter
from typing import Never

import msgspec
from msgspec import Struct, field
from msgspec.structs import asdict, replace

from offerstream.events import AdvanceInterval, MarginalShare, Record, RulesChanged
from offerstream.events.results import DEFAULT_TABLES
from offerstream.market.calendar import day_ending, hour_ending, hour_start
from offerstream.market.credits.ledger import Ledger
from offerstream.market.credits.settlement import settle_days
from offerstream.market.folds.fold import Outputs
from offerstream.market.folds.messages import Registration, Report, System
from offerstream.market.folds.pricing_job import PRICED_TABLES, JobResult, PricingJob
from offerstream.market.pricing.aggregates import Aggregates
from offerstream.market.pricing.bus_prices import Weights, priced_buses
from offerstream.market.pricing.hourly_prices import HourlySums
from offerstream.market.pricing.inputs import Supply
from offerstream.market.row_batches import ResourceRows
from offerstream.market.rules.history import RuleHistory
from offerstream.market.rules.rulebook import Rulebook

_BY_RESOURCE = attrgetter("resource")


class _State(Struct):
    # By marker, the reports that wait for the other shards'.
    waiting: dict[int, list[Report]] = field(default_factory=dict)
    ledger: Ledger = field(default_factory=Ledger)
    registered: dict[str, Registration] = field(default_factory=dict)
    rule_changes: tuple[RulesChanged, ...] = ()
    aggregates: Aggregates = field(default_factory=Aggregates)
    hourly: HourlySums | None = None


class Pricer:
    """A marker goes through `join`, `prepare`, its job and `conclude`.

    The job needs no state, so a runner may run it elsewhere and conclude it later, in order.
    """

    def __init__(
        self,
        rules: Rulebook,
        shards: int,
        snapshot: bytes | None = None,
        tables: Collection[str] = DEFAULT_TABLES,
    ) -> None:
        self._tables = frozenset(tables)
        self._shards = shards
        self._state = msgspec.msgpack.decode(snapshot, type=_State) if snapshot else _State()
        self._history = RuleHistory(rules, self._state.rule_changes)
        # The offers of the last interval, for whoever explains it.
        self.supplies: list[Supply] = []

    def snapshot(self) -> bytes:
        return msgspec.msgpack.encode(self._state)

    @property
    def aggregate_names(self) -> Collection[str]:
        """The hubs and zones that are defined, as of the last marker."""
        return self._state.aggregates.defined.keys()

    def senders_for(self, resource: str) -> tuple[str, ...]:
        """The supplier and the agents of a resource, as of the last marker."""
        found = self._state.registered.get(resource)
        return (found.supplier, *found.agents) if found else ()

    def register(self, registrations: Mapping[str, Registration]) -> None:
        self._state.registered.update(registrations)

    def step(self, report: Report, /) -> Outputs[Never]:
        out: Outputs[Never] = Outputs()
        if whole := self.join(report):
            job = self.prepare(whole, out)
            out.records.update(self.conclude(whole, job.run() if job else None))
        return out

    def join(self, report: Report) -> Report | None:
        """All shards' answers to a marker as one. Each reports in order, so these come in order."""
        reports = self._state.waiting.setdefault(report.number, [])
        reports.append(report)
        if len(reports) < self._shards:
            return None
        del self._state.waiting[report.number]
        return report if len(reports) == 1 else _joined(reports)

    def prepare(self, whole: Report, out: Outputs[Never]) -> PricingJob | None:
        """Takes in a marker's new rules and aggregates. Gives its pricing run, if one is needed."""
        system = _system(whole)
        history = self._history
        if system.rule_changes:
            history = RuleHistory(history.first, history.changes + system.rule_changes)
        aggregates: dict[str, Weights] = {}
        if not whole.advance:
            self._history, self._state.rule_changes = history, history.changes
            aggregates = self._aggregates(whole, out)
        tables = frozenset({"intervals"}) if whole.advance else self._tables
        if system.conditions is None or tables.isdisjoint(PRICED_TABLES):
            return None
        return PricingJob(
            target=whole.now,
            supplies=whole.supplies,
            standby=whole.standby,
            buses=whole.buses,
            conditions=system.conditions,
            aggregates=aggregates,
            rules=history.on(day_ending(whole.now)),
            tables=tables,
        )

    def conclude(self, whole: Report, result: JobResult | None) -> dict[str, Sequence[Record]]:
        """Publishes a marker's prices, and closes an hour or a day that has ended."""
        if whole.advance:
            assert result, "only a case is priced in advance"
            at, number = whole.advance.at, whole.advance.number
            row = AdvanceInterval(**asdict(result.priced.interval), approved=at, approval=number)
            return {"advance_intervals": [row]}
        self.register(whole.registered)
        if _system(whole).conditions:
            self.supplies = whole.supplies
        records: dict[str, Sequence[Record]] = {"resources": _resource_rows(whole, result)}
        if result:
            records["intervals"] = [result.priced.interval]
            records["prices"] = result.price_rows() if "prices" in self._tables else ()
            records["marginal_shares"] = list(map(self._with_owner, result.priced.shares))
        if "hourly_prices" in self._tables:
            records["hourly_prices"] = self._hourly_prices(whole, result)
        if "credits" in self._tables:
            records["credits"] = self._credits(whole, result)
        return {table: rows for table, rows in records.items() if rows}

    def _aggregates(self, whole: Report, out: Outputs[Never]) -> dict[str, Weights]:
        aggregates, system = self._state.aggregates, _system(whole)
        for event in system.aggregates:
            aggregates.define(event)
        wanted = not self._tables.isdisjoint(("prices", "hourly_prices", "notices"))
        if not (wanted and aggregates.defined and system.conditions):
            return {}
        found, notices = aggregates.to_price(
            whole.now, priced_buses(whole.buses, system.conditions)
        )
        if notices:
            out.records["notices"] = notices
        return found

    def _with_owner(self, share: MarginalShare) -> MarginalShare:
        if known := self._state.registered.get(share.resource):
            return replace(share, supplier=known.supplier, kind=known.kind, fuel=known.fuel)
        return share

    def _hourly_prices(self, whole: Report, result: JobResult | None) -> Sequence[Record]:
        state, hour, rows = self._state, hour_ending(whole.now), []
        if state.hourly and state.hourly.hour != hour:  # The clock jumped over the hour's end.
            rows, state.hourly = state.hourly.means(), None
        if result and (energy := result.priced.interval.energy_price) is not None:
            state.hourly = state.hourly or HourlySums(hour)
            if result.uniform:
                state.hourly.add_uniform(whole.buses, energy)
            else:
                state.hourly.add(result.priced.prices)
            state.hourly.add(result.aggregates)
        if state.hourly and (whole.last or whole.now == hour_start(hour + 1)):
            rows, state.hourly = rows + state.hourly.means(), None
        return rows

    def _credits(self, whole: Report, result: JobResult | None) -> Sequence[Record]:
        ledger, max_gen_notices = self._state.ledger, _system(whole).max_gen_notices
        if result and (prices := result.settlement_prices()):
            ledger.prices[whole.now] = prices
        if whole.costs is None:
            return ()
        ledger.post(whole.costs)
        return settle_days(ledger, whole.now, whole.last, max_gen_notices, self._history)


def _system(whole: Report) -> System:
    assert whole.system, "the first shard passes it on"
    return whole.system


def _resource_rows(whole: Report, result: JobResult | None) -> ResourceRows:
    rows = list(whole.rows)
    for name, mw in result.priced.pricing_mw.items() if result else ():
        at = bisect_left(rows, name, key=_BY_RESOURCE)
        if at < len(rows) and rows[at].resource == name:  # A report in format 1 has no rows.
            rows[at] = replace(rows[at], pricing_mw=mw)
    return ResourceRows(whole.now, rows)


def _joined(reports: Sequence[Report]) -> Report:
    costs = [cost for each in reports for cost in each.costs or ()]
    return replace(
        reports[-1],
        supplies=sorted((one for each in reports for one in each.supplies), key=_BY_RESOURCE),
        buses=sorted({bus for each in reports for bus in each.buses}),
        costs=None if reports[-1].costs is None else costs,
        rows=sorted((row for each in reports for row in each.rows), key=_BY_RESOURCE),
        standby=sorted((one for each in reports for one in each.standby), key=_BY_RESOURCE),
        registered={name: one for each in reports for name, one in each.registered.items()},
        system=next(each.system for each in reports if each.system),
    )
