"""What an explanation holds. `explain --json` prints these, so their fields must not change."""

from datetime import date, datetime
from typing import Any, Literal

from msgspec import Struct

from offerstream.events import (
    BusPrice,
    Decision,
    Interval,
    MarginalShare,
    Offer,
    Reason,
    ResourceInterval,
)
from offerstream.events.fields import Kind, MarketName, Temperature
from offerstream.replay.paper_trail import Filing


class CaseFacts(Struct, frozen=True):
    name: str
    target: datetime
    why: str
    solved_event: str
    approved: datetime
    approved_event: str


class OfferFacts(Struct, frozen=True):
    """An offer as submitted, and for each field the event that last gave it."""

    offer: Offer
    events: dict[str, str]


class ScheduleFacts(Struct, frozen=True):
    why: str
    dispatch_costs: dict[str, float]
    final: OfferFacts
    # After caps, limits updates and Real Time Values.
    used: Offer
    caps: tuple[Reason, ...]
    # The cost-based offer that a price-based one is compared with.
    reference: Offer | None


class CommitmentFacts(Struct, frozen=True):
    event: str
    received: datetime
    market: MarketName
    start: datetime
    end: datetime | None
    self_scheduled: bool


class CommittedFacts(Struct, frozen=True):
    """The Committed Offer, and the commitment that fixed it."""

    offer: Offer
    events: dict[str, str]
    commitment: str


class CapFacts(Struct, frozen=True):
    """An offer cap for local market power. Without `ends` it lasts as long as its commitment."""

    constraint: str
    ends: datetime | None
    events: tuple[str, ...]


class BreakerFacts(Struct, frozen=True):
    """`schedule` is the one that the clocks were taken from."""

    closed: datetime
    event: str
    schedule: str | None


class Adder(Struct, frozen=True):
    """A cost in $ or $/h, the same in $/MWh, and the part of that which passes review."""

    cost: float
    amortized: float
    allowed: float
    failed_review: str | None


class CompositeFacts(Struct, frozen=True):
    """`run_h` is None once the start has been paid for."""

    rule: str
    over_mw: float
    run_h: float | None
    temperature: Temperature
    startup: Adder
    no_load: Adder
    eco_max_mw: float
    incremental_at_eco_max: float
    reviewed: bool


class ResourceFacts(Struct, frozen=True):
    row: ResourceInterval
    kind: Kind | None
    bus_price: BusPrice
    ineligible_because: str | None
    # The range in which the pricing run may move it.
    range_mw: tuple[float, float] | None
    schedule: ScheduleFacts | None
    commitment: CommitmentFacts | None
    committed: CommittedFacts | None
    offer_cap: CapFacts | None
    limits_events: dict[str, str]
    breaker: BreakerFacts | None
    composite: CompositeFacts | None
    # The resource's latest filings of cost inputs, and its Switch to Cost for the day.
    cost_inputs: list[Filing]
    switches_to_cost: list[Filing]
    not_counted: list[Decision]


class Undispatched(Struct, frozen=True):
    """A resource that the case leaves out, so that it has no dispatch and no price."""

    resource: str
    not_counted: list[Decision]


class Neighbour(Struct, frozen=True):
    """A segment of an eligible resource's curve, as the pricing run uses it."""

    side: Literal["above", "at", "below"]
    resource: str
    schedule: str
    from_mw: float
    to_mw: float
    from_price: float
    to_price: float
    dispatch_mw: float


class RuleChange(Struct, frozen=True):
    """An accepted `rules_changed` event, which holds from `day`."""

    event: str
    day: date
    rules: str | None
    set: dict[str, Any]


class Explanation(Struct, frozen=True):
    """Why a target time has its price. `rulebook` names the rules of its Operating Day."""

    rulebook: str
    day: date
    hour: int
    interval: Interval
    case: CaseFacts
    # At most one of these is set. Neither is, if nothing is marginal and no resource was named.
    resource: ResourceFacts | None
    undispatched: Undispatched | None
    # Highest price first.
    neighbours: list[Neighbour]
    marginal_shares: list[MarginalShare]
    # The LMP at the bus of the marginal resource.
    marginal_bus_price: BusPrice | None
    rule_changes: list[RuleChange]
