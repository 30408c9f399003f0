"""The result tables: one record type each, and the fields that make a record's identity."""

from datetime import date, datetime
from typing import Literal, NamedTuple, TypeAlias

from msgspec import Struct

from offerstream.events.fields import Basis, Kind, Phase, Temperature
from offerstream.events.offer import Offer


class Reason(Struct, frozen=True):
    """Why an event was rejected or capped: a stable code, the tariff section and a sentence."""

    code: str
    rule: str
    message: str


class Decision(Struct, frozen=True):
    """Whether an offer, bid, limits update, election or commitment was accepted, and why."""

    event: str
    received: datetime
    resource: str | None
    accepted: bool
    reasons: tuple[Reason, ...]
    sender: str | None = None


class ResourceInterval(Struct, frozen=True, gc=False):
    """A dispatched resource at one target time. `price` is its applicable marginal energy offer."""

    target: datetime
    resource: str
    schedule: str | None
    basis: Basis | None
    dispatch_mw: float
    phase: Phase
    temperature: Temperature | None
    soak_ends: datetime | None
    min_run_ends: datetime | None
    offer_capped: bool
    fast_start: bool
    eligible: bool
    incremental: float | None
    amortized_startup: float | None
    amortized_no_load: float | None
    price: float | None
    pricing_mw: float | None = None
    cost_price: float | None = None


class MarginalOffer(Struct, frozen=True):
    """The offer that sets a price."""

    resource: str
    schedule: str
    price: float


class Interval(Struct, frozen=True):
    """The prices of one target time. `fallback` says why, if the pricing run did not solve."""

    target: datetime
    case: str
    stale: bool
    dispatch_marginal: MarginalOffer | None
    marginal: MarginalOffer | None
    marginals: tuple[MarginalOffer, ...]
    energy_price: float | None
    shortage: bool
    reserve_prices: dict[str, float]
    zone_reserve_prices: dict[str, dict[str, float]]
    shortage_zones: tuple[str, ...]
    shadow_prices: dict[str, float]
    fallback: str | None


class AdvanceInterval(Struct, frozen=True):
    """The fields of `Interval`, as they were known when the case was `approved`."""

    target: datetime
    case: str
    stale: bool
    dispatch_marginal: MarginalOffer | None
    marginal: MarginalOffer | None
    marginals: tuple[MarginalOffer, ...]
    energy_price: float | None
    shortage: bool
    reserve_prices: dict[str, float]
    zone_reserve_prices: dict[str, dict[str, float]]
    shortage_zones: tuple[str, ...]
    shadow_prices: dict[str, float]
    fallback: str | None
    approved: datetime
    # Counts the approvals for this target time that were received at the same instant, from 1.
    approval: int = 1


class MarginalShare(Struct, frozen=True):
    """The MW that a marginal resource adds for one more MW of load, and its markup over cost."""

    target: datetime
    resource: str
    schedule: str
    supplier: str | None
    kind: Kind | None
    fuel: str | None
    share: float
    price: float
    cost_price: float | None
    markup: float | None


class ResourceHour(Struct, frozen=True):
    """A resource's Committed and Final Offer for one clock hour."""

    resource: str
    day: date
    hour: int
    committed: Offer | None
    final: Offer | None
    flexible: bool


class PivotalTest(Struct, frozen=True):
    """One supplier's result in a three pivotal supplier test."""

    event: str
    received: datetime
    constraint: str
    supplier: str
    effective_mw: float
    score: float
    pivotal: bool


class BusPrice(Struct, frozen=True, gc=False):
    """The LMP at one bus, and its three parts."""

    target: datetime
    bus: str
    lmp: float | None
    energy: float | None
    congestion: float | None
    loss: float | None


class HourlyPrice(Struct, frozen=True, gc=False):
    """The means over a clock hour's priced intervals, at one bus or aggregate."""

    day: date
    hour: int
    bus: str
    lmp: float
    energy: float
    congestion: float
    loss: float
    intervals: int


class Credit(Struct, frozen=True):
    """An estimate of the Operating Reserve credit for one start and Segment."""

    resource: str
    day: date
    market: Literal["balancing", "day_ahead"]
    start: datetime
    segment: int
    offer_cost: float
    market_value: float
    offset: float
    credit: float
    awaiting_approval: float
    unpriced_intervals: int
    reasons: tuple[Reason, ...]


class Notice(Struct, frozen=True):
    """A report that needs no decision, such as a reused id, a broken run time or an emergency."""

    at: datetime
    code: str
    rule: str
    resource: str | None
    event: str | None
    message: str
    sender: str | None = None
    # Only for `soak_deviation`: the sum of the five-minute differences from the profile.
    deviation_mwh: float | None = None


class DeadLetter(Struct, frozen=True):
    """A journal message that could not be taken. Its bytes stay in the journal at `position`."""

    position: int
    cause: str
    excerpt: str


Record: TypeAlias = (
    Decision
    | ResourceInterval
    | Interval
    | ResourceHour
    | PivotalTest
    | BusPrice
    | Credit
    | Notice
    | HourlyPrice
    | MarginalShare
    | AdvanceInterval
)


class Table(NamedTuple):
    name: str
    record: type[Record]
    identity: tuple[str, ...]


TABLES: dict[str, Table] = {
    table.name: table
    for table in (
        Table("decisions", Decision, ("event", "received")),
        Table("resources", ResourceInterval, ("target", "resource")),
        Table("intervals", Interval, ("target",)),
        Table("hours", ResourceHour, ("resource", "day", "hour")),
        Table("pivotal_tests", PivotalTest, ("event", "received", "supplier")),
        Table("prices", BusPrice, ("target", "bus")),
        Table("credits", Credit, ("resource", "day", "market", "start", "segment")),
        Table("notices", Notice, ("at", "code", "rule", "resource", "event", "message")),
        Table("hourly_prices", HourlyPrice, ("day", "hour", "bus")),
        Table("marginal_shares", MarginalShare, ("target", "resource")),
        Table("advance_intervals", AdvanceInterval, ("target", "approved", "approval")),
    )
}
# Advance prices take a second pricing run, so they are worked out only on request.
DEFAULT_TABLES = tuple(name for name in TABLES if name != "advance_intervals")
