"""The events that Market Sellers and other participants send."""

from datetime import date
from itertools import pairwise
from typing import Annotated, ClassVar, Literal

from msgspec import UNSET, Meta, UnsetType

from offerstream.events.base import BaseEvent
from offerstream.events.fields import (
    MAX_LIST,
    Basis,
    Count,
    Curve,
    Duration,
    EmergencyGround,
    HourNumbers,
    Hours,
    Kind,
    Money,
    Mw,
    Name,
    Quantity,
    Sender,
    Text,
    Time,
    UnitClass,
)
from offerstream.events.offer import ByTemperature, SoakOffer


class ResourceRegistered(BaseEvent, frozen=True, kw_only=True, tag="resource_registered"):
    """The facts about a resource that rarely change. Affiliates share one `supplier`."""

    resource: Name
    supplier: Name
    kind: Kind
    fast_start_capable: bool | None = None
    soak_opt_out: bool = False
    dual_fuel: bool = False
    startup_basis: Basis = "cost"
    hot_to_warm_h: Duration | None = None
    hot_to_cold_h: Duration | None = None
    online_since: Time | None = None
    offline_since: Time | None = None
    bus: Name | None = None
    reserve_zone: Name | None = None
    lead_time_min: Duration | None = None
    capacity_mw: Quantity | None = None
    unit_class: UnitClass | None = None
    components: Annotated[tuple[Name, ...], Meta(max_length=MAX_LIST)] = ()
    fuel: Text | None = None
    # The senders that may act for it, besides its supplier.
    agents: Annotated[tuple[Sender, ...], Meta(max_length=MAX_LIST)] = ()

    _calendar_fields = ("online_since", "offline_since")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.online_since and self.offline_since:
            raise ValueError("give `online_since` or `offline_since`, not both")
        warm, cold = self.hot_to_warm_h, self.hot_to_cold_h
        if warm is not None and cold is not None and warm > cold:
            raise ValueError("`hot_to_warm_h` is above `hot_to_cold_h`")
        if len({self.resource, *self.components}) <= len(self.components):
            raise ValueError("`components` must differ from each other and from `resource`")


class _DayEvent(BaseEvent, frozen=True, kw_only=True):
    resource: Name
    day: date

    _calendar_fields: ClassVar[tuple[str, ...]] = ("day",)


class OfferSubmitted(_DayEvent, frozen=True, kw_only=True, tag="offer_submitted"):
    """A daily offer, or with `hours` an override of it. A field left out keeps its value."""

    schedule: Name
    hours: HourNumbers | None = None
    basis: Basis | UnsetType = UNSET
    curve: Curve | UnsetType = UNSET
    sloped: bool | UnsetType = UNSET
    no_load_cost: Money | UnsetType = UNSET
    startup_cost: Money | ByTemperature | UnsetType = UNSET
    shutdown_cost: Money | UnsetType = UNSET
    soak: SoakOffer | UnsetType | None = UNSET
    eco_min_mw: Mw | UnsetType = UNSET
    eco_max_mw: Mw | UnsetType = UNSET
    emergency_min_mw: Mw | UnsetType | None = UNSET
    emergency_max_mw: Mw | UnsetType | None = UNSET
    min_run_h: Hours | UnsetType = UNSET
    min_down_h: Hours | UnsetType = UNSET
    notification_h: Hours | ByTemperature | UnsetType = UNSET
    startup_h: Hours | ByTemperature | UnsetType = UNSET
    max_run_h: Hours | UnsetType | None = UNSET
    max_daily_starts: Count | UnsetType | None = UNSET
    max_weekly_starts: Count | UnsetType | None = UNSET
    ramp_mw_per_min: Mw | UnsetType | None = UNSET
    synchronized_reserve_max_mw: Mw | UnsetType = UNSET
    synchronized_reserve_price: Money | UnsetType = UNSET
    secondary_reserve_max_mw: Mw | UnsetType = UNSET
    available: bool | UnsetType = UNSET
    reference_schedule: Name | UnsetType | None = UNSET
    parameter_limited: bool | UnsetType = UNSET
    maximum_emergency: EmergencyGround | UnsetType | None = UNSET
    # Not a term of the offer: the seller's present estimate of its cost-based curve.
    cost_estimate: Curve | None = None


class OfferCancelled(_DayEvent, frozen=True, kw_only=True, tag="offer_cancelled"):
    """Withdraws a schedule from `day` on, or with `hours` clears those hours' overrides."""

    schedule: Name
    hours: HourNumbers | None = None


class LimitsUpdated(_DayEvent, frozen=True, kw_only=True, tag="limits_updated"):
    """The unit's limits for some hours. They outrank those of every schedule (1.10.9A(b))."""

    hours: HourNumbers
    eco_min_mw: Mw | None = None
    eco_max_mw: Mw | None = None
    emergency_min_mw: Mw | None = None
    emergency_max_mw: Mw | None = None
    effective_eco_max_mw: Mw | None = None
    synchronized_reserve_max_mw: Mw | None = None
    secondary_reserve_max_mw: Mw | None = None
    fixed_output: bool | None = None
    available: bool | None = None


class CostScheduleElected(_DayEvent, frozen=True, kw_only=True, tag="cost_schedule_elected"):
    """The Switch to Cost Schedule flag, for the rest of `day`."""


class StartupBasisElected(_DayEvent, frozen=True, kw_only=True, tag="startup_basis_elected"):
    """Cost- or price-based start-up, soak and no-load, for the half year that begins on `day`."""

    basis: Basis


class CostInputsFiled(BaseEvent, frozen=True, kw_only=True, tag="cost_inputs_filed"):
    """What offers above $1,000 are screened against. A field left out keeps its value."""

    resource: Name
    schedule: Name | None = None
    hub_fuel_price: Money | None = None
    performance_factor: Quantity | None = None
    heat_input: Curve | None = None
    soak_heat_rate: Quantity | None = None
    expected_startup_cost: Money | ByTemperature | None = None
    expected_no_load_cost: Money | None = None
    expected_shutdown_cost: Money | None = None
    start_heat_mmbtu: Quantity | ByTemperature | None = None
    start_adder: Money | ByTemperature | None = None
    no_load_heat_mmbtu_per_h: Quantity | None = None
    no_load_adder: Money | None = None
    synchronized_reserve_cost: Money | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(low[0] >= high[0] for low, high in pairwise(self.heat_input or ())):
            raise ValueError("the MW of `heat_input` must strictly rise")


class ParameterLimitsSet(_DayEvent, frozen=True, kw_only=True, tag="parameter_limits_set"):
    """Unit-specific limits, an exception from them, or Real Time Values (6.6; Manual 11 2.3.4)."""

    source: Literal["unit_specific", "exception", "real_time_values"]
    last_day: date | None = None
    turn_down_ratio: Annotated[float, Meta(ge=1, le=1e6)] | None = None
    min_down_h: Duration | None = None
    min_run_h: Duration | None = None
    soak_time_h: Duration | None = None
    max_run_h: Duration | None = None
    startup_h: Duration | None = None
    notification_h: Duration | None = None
    max_daily_starts: Count | None = None
    max_weekly_starts: Count | None = None

    _calendar_fields = ("day", "last_day")


class RegulationOffered(_DayEvent, frozen=True, kw_only=True, tag="regulation_offered"):
    """A Regulation offer with the cost-based offer that it needs. Checked, not cleared."""

    hours: HourNumbers | None = None
    mw: Mw
    capability_price: Money
    performance_price: Money
    mileage: Quantity
    cost_capability_price: Money | None = None
    cost_performance_price: Money | None = None
    cost_adder: Money = 0.0


class SynchronizedReserveOffered(
    _DayEvent, frozen=True, kw_only=True, tag="synchronized_reserve_offered"
):
    """A Synchronized Reserve offer. It outranks the reserve fields of the energy offer."""

    hours: HourNumbers | None = None
    mw: Mw
    price: Money


class UpToCongestionBid(BaseEvent, frozen=True, kw_only=True, tag="up_to_congestion_bid"):
    """An Up-to Congestion Transaction. Checked, not cleared."""

    participant: Name
    day: date
    hours: HourNumbers | None = None
    source: Name
    sink: Name
    mw: Mw
    price: Money

    _calendar_fields = ("day",)
