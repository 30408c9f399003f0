"""The events that PJM sends: commitments, tests, telemetry, SCED cases and emergencies."""

from datetime import date
from typing import Annotated, Any

from msgspec import Meta, Struct, field

from offerstream.events.base import BaseEvent
from offerstream.events.fields import (
    MAX_CONSTRAINTS,
    MAX_DOLLARS,
    MAX_FLEET,
    MAX_LIST,
    MAX_MW,
    MAX_SETTING_DEPTH,
    MW_TOLERANCE,
    Curve,
    Dfax,
    FleetMw,
    LossFactor,
    MarketName,
    Money,
    Mw,
    Name,
    NoteCode,
    Procedure,
    Product,
    Quantity,
    Text,
    Time,
)

_Amount = Annotated[float, Meta(ge=0, le=MAX_MW)]
_Ranges = Annotated[dict[Name, tuple[Mw, Mw]], Meta(max_length=MAX_FLEET)]
_LossFactors = Annotated[dict[Name, LossFactor], Meta(max_length=MAX_FLEET)]


class ResourceCommitted(BaseEvent, frozen=True, kw_only=True, tag="resource_committed"):
    """A commitment. Without `end` it lasts until release. `award` has (MW, price) for each hour."""

    resource: Name
    market: MarketName
    start: Time
    end: Time | None = None
    schedule: Name | None = None
    self_scheduled: bool = False
    local_protection: bool = False
    constraint: Name | None = None
    pivotal: bool | None = None
    award: Curve | None = None

    _calendar_fields = ("start", "end")


class ResourceReleased(BaseEvent, frozen=True, kw_only=True, tag="resource_released"):
    """Ends a commitment. `incurred_cost` is what a cancelled start actually cost (1.10.2(d))."""

    resource: Name
    commitment: Name | None = None
    incurred_cost: Quantity | None = None


class IncrementalSupply(Struct, frozen=True, forbid_unknown_fields=True):
    """MW that could relieve a constraint, at its cost-based offer."""

    resource: Name
    supplier: Name
    dfax: Dfax
    mw: _Amount
    cost: Money


class ConstraintTested(BaseEvent, frozen=True, kw_only=True, tag="constraint_tested"):
    """The inputs of one three pivotal supplier test."""

    constraint: Name
    relief_mw: Annotated[float, Meta(ge=1e-6, le=MAX_MW)]
    supply: Annotated[tuple[IncrementalSupply, ...], Meta(max_length=MAX_FLEET)]
    # The dfax that operators use for this constraint, where it is not the rulebook's 3%.
    min_dfax: Annotated[float, Meta(ge=0, le=10)] | None = None


class StateEstimated(BaseEvent, frozen=True, kw_only=True, tag="state_estimated"):
    """State Estimator MW. It need name only the resources that have a new reading."""

    mw: FleetMw
    breaker_closed: Annotated[dict[Name, bool], Meta(max_length=MAX_FLEET)] = field(
        default_factory=dict
    )


class Constraint(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A monitored transmission limit, with its flow at the case's dispatch."""

    name: Name
    flow_mw: Mw
    limit_mw: Mw
    dfax: Annotated[dict[Name, Dfax], Meta(max_length=MAX_FLEET)]
    penalty: Quantity | None = None


class ReserveRequirement(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A reserve requirement for a sub-zone, or without `zone` for the whole system."""

    product: Product
    requirement_mw: _Amount
    zone: Name | None = None


class ScedSolved(BaseEvent, frozen=True, kw_only=True, tag="sced_solved"):
    """A real-time security constrained economic dispatch solution for one target time."""

    case: Name
    target: Time
    approved: bool
    dispatch_mw: FleetMw
    range_mw: _Ranges = field(default_factory=dict)
    loss_factors: _LossFactors = field(default_factory=dict)
    constraints: Annotated[tuple[Constraint, ...], Meta(max_length=MAX_CONSTRAINTS)] = ()
    reserves: Annotated[tuple[ReserveRequirement, ...], Meta(max_length=MAX_LIST)] = ()

    _calendar_fields = ("target",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.target.minute % 5 or self.target.second or self.target.microsecond:
            raise ValueError("`target` must be on a five-minute boundary")
        for resource, (low, high) in self.range_mw.items():
            if low > high + MW_TOLERANCE:
                raise ValueError(
                    f"`range_mw` of {resource!r} has its lower limit above its upper limit"
                )
        if len({each.name for each in self.constraints}) < len(self.constraints):
            raise ValueError("`constraints` has a name twice")
        if len({(each.product, each.zone) for each in self.reserves}) < len(self.reserves):
            raise ValueError("`reserves` has a product twice for one zone")


class ScedApproved(BaseEvent, frozen=True, kw_only=True, tag="sced_approved"):
    """Approves a case that was solved earlier."""

    case: Name


class BiddingWindowsRevised(BaseEvent, frozen=True, kw_only=True, tag="bidding_windows_revised"):
    """Moves the bidding windows for one Operating Day, as when results are late (1.10.9(a))."""

    day: date
    day_ahead_closes: Time | None = None
    rebidding_opens: Time | None = None
    rebidding_closes: Time | None = None
    updates_open: Time | None = None

    _calendar_fields = (
        "day",
        "day_ahead_closes",
        "rebidding_opens",
        "rebidding_closes",
        "updates_open",
    )


class EmergencyDeclared(BaseEvent, frozen=True, kw_only=True, tag="emergency_declared"):
    """An action, alert or warning, for `zone` or the whole system. An alert may name its `day`."""

    procedure: Procedure
    zone: Name | None = None
    day: date | None = None

    _calendar_fields = ("day",)


class EmergencyEnded(BaseEvent, frozen=True, kw_only=True, tag="emergency_ended"):
    """Ends what the `emergency_declared` with the same `procedure` and `zone` began."""

    procedure: Procedure
    zone: Name | None = None


class AggregateDefined(BaseEvent, frozen=True, kw_only=True, tag="aggregate_defined"):
    """A hub or zone, priced as the weighted mean of its buses. Empty `weights` remove it."""

    name: Name
    weights: Annotated[dict[Name, Quantity], Meta(max_length=MAX_FLEET)]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.weights and not any(self.weights.values()):
            raise ValueError("`weights` are all 0, so there is no mean to take")


class RulesChanged(BaseEvent, frozen=True, kw_only=True, tag="rules_changed"):
    """From `day` on, a shipped rulebook applies, or the values in `set` do, or both."""

    day: date
    rules: Name | None = None
    # By `group.key`, as in a rulebook file.
    set: Annotated[dict[Name, Any], Meta(max_length=MAX_LIST)] = field(default_factory=dict)

    _calendar_fields = ("day",)

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, value in self.set.items():
            _check_setting(key, value, MAX_SETTING_DEPTH)


def _check_setting(key: str, value: object, levels: int) -> None:
    """Applies the limits of typed fields to a value of any type."""
    if isinstance(value, dict | list | tuple):
        if not levels:
            raise ValueError(f"`set` has {key!r} nested more than {MAX_SETTING_DEPTH} levels deep")
        if len(value) > MAX_LIST:
            raise ValueError(f"`set` has {key!r} with more than {MAX_LIST:,} items")
        for each in value.values() if isinstance(value, dict) else value:
            _check_setting(key, each, levels - 1)
    elif isinstance(value, int | float) and not abs(value) <= MAX_DOLLARS:
        raise ValueError(f"`set` has {key!r} with a number beyond {MAX_DOLLARS:,.0f}")


class NoteRecorded(BaseEvent, frozen=True, kw_only=True, tag="note_recorded"):
    """What an importer could not do. It becomes a notice, and changes nothing else."""

    code: NoteCode
    message: Text


class ClockTicked(BaseEvent, frozen=True, kw_only=True, tag="clock_ticked"):
    """Moves the market clock when no other event does."""
