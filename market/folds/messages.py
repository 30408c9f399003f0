"""The messages between the folds. They are stored in Kafka, so a new field needs a default."""

from bisect import bisect_left
from datetime import date, datetime
from typing import TypeAlias

from msgspec import Struct, field

from offerstream.events import (
    AggregateDefined,
    CostInputsFiled,
    CostScheduleElected,
    LimitsUpdated,
    OfferCancelled,
    OfferSubmitted,
    ParameterLimitsSet,
    RegulationOffered,
    ResourceCommitted,
    ResourceInterval,
    ResourceRegistered,
    ResourceReleased,
    RulesChanged,
    StartupBasisElected,
    SynchronizedReserveOffered,
)
from offerstream.events.fields import Kind
from offerstream.market.credits.costs import Cost
from offerstream.market.mitigation.pivotal import Failures
from offerstream.market.offers.windows import Windows
from offerstream.market.pricing.inputs import Conditions, Emergency, Standby, Supply

ResourceEvent: TypeAlias = (
    ResourceRegistered
    | OfferSubmitted
    | OfferCancelled
    | LimitsUpdated
    | CostScheduleElected
    | StartupBasisElected
    | CostInputsFiled
    | ParameterLimitsSet
    | RegulationOffered
    | SynchronizedReserveOffered
    | ResourceCommitted
    | ResourceReleased
)


class Delivered(Struct, frozen=True, tag=True):
    """An event about one resource, at the market's time."""

    now: datetime
    event: ResourceEvent
    # For a commitment: the latest test of the constraint that it names.
    test: Failures | None = None
    # How many SCED cases had been solved before it.
    after_case: int = 0


class Readings(Struct, frozen=True, tag=True):
    """One shard's part of a State Estimator solution.

    It is packed, so that a fleet is recognized and metered without a loop over its resources.
    """

    now: datetime
    event: str
    # A MessagePack list of names, and their MW as little-endian doubles.
    resources: bytes
    mw: bytes
    sender: str | None = None
    # The time of the readings, if that is before `now`.
    at: datetime | None = None
    breaker_closed: dict[str, bool] = field(default_factory=dict)
    # How many SCED cases had been solved before it.
    after_case: int = 0


class FailedTest(Struct, frozen=True, tag=True):
    """The resources in a test's supply whose suppliers are pivotal."""

    now: datetime
    event: str
    constraint: str
    resources: tuple[str, ...]
    sender: str | None = None


class WindowsMoved(Struct, frozen=True, tag=True):
    now: datetime
    day: date
    windows: Windows


class RulesMoved(Struct, frozen=True, tag=True):
    now: datetime
    change: RulesChanged


class Dispatch(Struct, frozen=True):
    """One shard's part of a SCED case, in order of name."""

    event: str
    resources: list[str]
    mw: list[float]
    # Each one's reading when the case was solved, and the minutes from then to its target.
    reading_mw: list[float | None]
    minutes: float
    range_mw: dict[str, tuple[float, float]]
    # The case's own target time, and its place among all the cases solved, from 1.
    target: datetime | None = None
    number: int = 0
    has_reserves: bool = False
    sender: str | None = None
    # When it was solved, if that is before it was received.
    solved: datetime | None = None

    def mw_of(self, resource: str) -> float | None:
        at = bisect_left(self.resources, resource)
        return self.mw[at] if at < len(self.mw) and self.resources[at] == resource else None


NO_CASE = Dispatch(event="", resources=[], mw=[], reading_mw=[], minutes=0.0, range_mw={})


class System(Struct, frozen=True):
    """What the price fold needs to know about the whole system. The first shard passes it on."""

    conditions: Conditions | None
    # When a MaxGen Condition was first announced, by Operating Day.
    max_gen_notices: dict[date, datetime]
    # Those that were received since the last marker, in order. An advance marker has them too,
    # and the next marker has them again.
    aggregates: tuple[AggregateDefined, ...] = ()
    rule_changes: tuple[RulesChanged, ...] = ()


class Approval(Struct, frozen=True):
    """When a case was approved, and its count among that instant's approvals for its target."""

    at: datetime
    number: int


class Marker(Struct, frozen=True, tag=True):
    """The clock has reached a target time to price, the end of an hour, or the end of the log."""

    now: datetime
    number: int
    dispatch: Dispatch | None
    # No shard reads these. They are part of format 1.
    emergencies: tuple[Emergency, ...]
    system: System | None
    last: bool
    # Whether the hours that are committed ahead are closed too.
    ahead: bool
    # If given, `now` is a target time still to come. It is priced in advance and changes no state.
    advance: Approval | None = None
    # With `advance`: the target times just before it that are not priced yet, and their cases.
    preceding: tuple[tuple[datetime, Dispatch], ...] = ()
    # The number of the first case whose own target time is still to come.
    oldest_case: int = 0


ShardInput: TypeAlias = Delivered | Readings | FailedTest | WindowsMoved | RulesMoved | Marker


class Registration(Struct, frozen=True, array_like=True):
    """What the price fold needs to know of who a resource is."""

    supplier: str
    kind: Kind
    fuel: str | None
    agents: tuple[str, ...]


class Report(Struct, frozen=True):
    """A shard's answer to a marker. `costs` is None unless the marker closed an hour."""

    now: datetime
    number: int
    supplies: list[Supply]
    buses: list[str]
    costs: list[Cost] | None
    system: System | None
    last: bool
    # The rows of `resources`, by name. They have no `target` yet, and the dispatch as `pricing_mw`.
    rows: list[ResourceInterval] = field(default_factory=list)
    standby: list[Standby] = field(default_factory=list)
    # The resources that were registered since the shard's last report.
    registered: dict[str, Registration] = field(default_factory=dict)
    advance: Approval | None = None
