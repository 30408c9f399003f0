"""The shape of a rulebook. The values and their sections are in the TOML files beside this."""

from datetime import time
from typing import Annotated

from msgspec import Meta, Struct

from offerstream.events.fields import Count, Kind, UnitClass

_Amount = Annotated[float, Meta(ge=0, le=1e6)]
_Days = Annotated[int, Meta(ge=1, le=366)]
_Count = Annotated[int, Meta(ge=1, le=1000)]
_Month = Annotated[int, Meta(ge=1, le=12)]


class _Group(Struct, frozen=True, forbid_unknown_fields=True):
    pass


def _check_eastern(*times: time) -> None:
    if any(each.tzinfo for each in times):
        raise ValueError("times are on the Eastern wall clock, and take no offset")


class WindowRules(_Group, frozen=True):
    day_ahead_closes: time
    rebidding_opens: time
    rebidding_closes: time
    updates_open: time
    update_deadline_min: Annotated[float, Meta(ge=0, le=1440)]
    enrolment_months: Annotated[tuple[_Month, ...], Meta(min_length=1)]
    enrolment_closes: time
    self_scheduling_opens: time

    def __post_init__(self) -> None:
        rebidding = self.rebidding_opens, self.rebidding_closes
        times = [self.day_ahead_closes, *rebidding, self.updates_open]
        _check_eastern(*times, self.enrolment_closes, self.self_scheduling_opens)
        if times != sorted(times):
            raise ValueError("the four times of the bidding windows must be in order")


class LockRules(_Group, frozen=True):
    reject_raised_price: bool
    rebid_when_committed: bool
    curve_mw: bool
    load_response_curve_mw: bool
    min_run: bool
    max_run: bool
    availability: bool
    price_based_costs: bool
    cost_update_margin: _Amount
    long_lead_h: _Amount
    binding_days: _Days


class FormRules(_Group, frozen=True):
    max_points: _Count
    load_response_max_points: _Count
    load_response_step_mw: Annotated[float, Meta(ge=1e-6, le=1e6)]
    max_duration_h: Annotated[float, Meta(ge=0, le=1e4)]
    max_commitment_days: _Days
    max_schedules: _Count


class CapRules(_Group, frozen=True):
    verification_threshold: _Amount
    ceiling: _Amount
    fuel_margin: _Amount
    adder_fraction: _Amount
    adder_max: _Amount
    economic_load_response: _Amount
    economic_load_response_ceiling: _Amount
    emergency_load_response: Annotated[tuple[tuple[_Amount, _Amount], ...], Meta(min_length=1)]
    pumped_storage: _Amount

    def __post_init__(self) -> None:
        if self.verification_threshold > self.ceiling:
            raise ValueError("`verification_threshold` is above `ceiling`")


class TelemetryRules(_Group, frozen=True):
    dropout_min: Annotated[float, Meta(ge=0, le=60)]


class SoakRules(_Group, frozen=True):
    enabled: bool
    deviation_low: _Amount
    deviation_high: _Amount

    def __post_init__(self) -> None:
        if self.deviation_low > self.deviation_high:
            raise ValueError("`deviation_low` is above `deviation_high`")


class FastStartRules(_Group, frozen=True):
    enabled: bool
    max_start_h: _Amount
    max_min_run_h: _Amount
    capable_kinds: tuple[Kind, ...]


class MitigationRules(_Group, frozen=True):
    min_dfax: Annotated[float, Meta(ge=1e-6, le=1)]
    relevant_market_ratio: Annotated[float, Meta(ge=1, le=1e6)]
    other_suppliers: _Count
    pivotal_score: _Amount
    self_scheduled_grace_h: Annotated[float, Meta(ge=0, le=1e4)]
    retested_kinds: tuple[Kind, ...]


class MatrixRow(_Group, frozen=True):
    min_down_h: _Amount
    soak_and_min_run_h: _Amount
    max_daily_starts: Count
    max_weekly_starts: Count
    turn_down_ratio: _Amount


class ParameterRules(_Group, frozen=True):
    flexible_start_h: _Amount
    flexible_min_run_h: _Amount
    varying_capacity_kinds: tuple[Kind, ...]
    matrix: dict[UnitClass, MatrixRow]


class OtherBidRules(_Group, frozen=True):
    min_mw: _Amount
    regulation_max_price: _Amount
    regulation_max_adder: _Amount
    synchronized_reserve_margin: _Amount
    up_to_congestion_max_spread: _Amount


class PricingRules(_Group, frozen=True):
    reserve_penalty: _Amount
    reserve_second_step_price: _Amount
    reserve_second_step_mw: _Amount
    constraint_penalty: _Amount
    energy_price_cap: _Amount
    stale_limit_h: Annotated[float, Meta(ge=0, le=744)]


class ReserveRules(_Group, frozen=True):
    primary_response_min: _Amount
    secondary_response_min: _Amount
    offline_kinds: tuple[Kind, ...]


class CreditRules(_Group, frozen=True):
    limit_only_on_max_gen_days: bool
    effective_offer_price_limit: _Amount
    early_start_h: Annotated[float, Meta(ge=0, le=24)]
    short_run_h: _Amount
    max_gen_notice: time
    specified_hours_steam: _Count
    specified_hours_turbine: _Count

    def __post_init__(self) -> None:
        _check_eastern(self.max_gen_notice)


class MemoryRules(_Group, frozen=True):
    retry_days: _Days
    unapproved_cases: _Count
    case_horizon_days: _Days
    offer_horizon_days: _Days
    silence_days: _Days


class Rulebook(_Group, frozen=True):
    """Every number and switch that the folds use. Get one from `load_rulebook`."""

    name: str
    windows: WindowRules
    locks: LockRules
    form: FormRules
    caps: CapRules
    soak: SoakRules
    fast_start: FastStartRules
    mitigation: MitigationRules
    parameters: ParameterRules
    other_bids: OtherBidRules
    pricing: PricingRules
    credits: CreditRules
    memory: MemoryRules
    # The tariff section of each value, by `group.key`.
    sections: dict[str, str]
    telemetry: TelemetryRules
    reserves: ReserveRules
