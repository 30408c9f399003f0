"""The part of the price fold that needs no state: one interval's pricing run, for some tables."""

from collections import defaultdict
from collections.abc import Sequence, Set
from datetime import datetime
from operator import attrgetter

from msgspec import Struct

from offerstream.events import BusPrice
from offerstream.market.credits.ledger import IntervalPrices
from offerstream.market.pricing.bus_prices import Weights, aggregate_prices
from offerstream.market.pricing.inputs import Conditions, Standby, Supply
from offerstream.market.pricing.outcome import Detail
from offerstream.market.pricing.run import Priced, price_interval
from offerstream.market.rules.rulebook import Rulebook

# The tables that need the pricing run.
PRICED_TABLES = frozenset(
    {"intervals", "prices", "hourly_prices", "marginal_shares", "resources", "credits"}
)


class JobResult(Struct, frozen=True):
    priced: Priced
    aggregates: Sequence[BusPrice]
    # Whether the case has no network, so that every bus has the energy price.
    uniform: bool
    # The MW between each reserve holder's dispatch and its Economic Maximum.
    room_mw: dict[str, float]

    def price_rows(self) -> Sequence[BusPrice]:
        """The buses and the aggregates together, in order of name."""
        if not self.aggregates:
            return self.priced.prices
        return sorted([*self.priced.prices, *self.aggregates], key=attrgetter("bus"))

    def settlement_prices(self) -> IntervalPrices | None:
        """What credits are worked out from, or None if the interval has no price."""
        energy = self.priced.interval.energy_price
        if energy is None:
            return None
        rows = () if self.uniform else self.priced.prices
        held_mw: dict[str, float] = defaultdict(float)
        margin_per_h: dict[str, float] = defaultdict(float)
        for offer, mw, price in self.priced.reserves:
            if offer.online:
                held_mw[offer.resource] += mw
                margin_per_h[offer.resource] += mw * (price - offer.price)
        return IntervalPrices(
            energy,
            {row.bus: row.lmp for row in rows if row.lmp is not None and row.lmp != energy},
            {
                # The pricing run may move a unit down. It holds only what its dispatch leaves.
                name: (min(mw, self.room_mw[name]), margin_per_h[name] / mw)
                for name, mw in held_mw.items()
            },
        )


class PricingJob(Struct, frozen=True):
    target: datetime
    supplies: Sequence[Supply]
    standby: Sequence[Standby]
    buses: Sequence[str]
    conditions: Conditions
    aggregates: dict[str, Weights]
    rules: Rulebook
    tables: Set[str]

    def run(self) -> JobResult:
        conditions, tables = self.conditions, self.tables
        uniform = not (conditions.constraints or conditions.loss_factors)
        reads_lmps = "hourly_prices" in tables or "credits" in tables
        detail = Detail(
            bus_prices="prices" in tables or (reads_lmps and not uniform),
            shares="marginal_shares" in tables,
            pricing_mw="resources" in tables,
        )
        priced = price_interval(
            self.target,
            self.supplies,
            self.buses,
            conditions,
            self.rules,
            standby=self.standby,
            detail=detail,
        )
        energy, by_bus = priced.interval.energy_price, () if uniform else priced.prices
        aggregates = aggregate_prices(self.target, self.aggregates, energy, by_bus)
        holders = (self.supplies[offer.holder] for offer, _, _ in priced.reserves if offer.online)
        room_mw = {each.resource: max(0.0, each.eco_max_mw - each.dispatch_mw) for each in holders}
        return JobResult(priced, aggregates, uniform, room_mw)
