"""An offer for one clock hour, and the values in it that vary with the temperature state."""

from typing import Annotated

from msgspec import Meta, Struct

from offerstream.events.fields import (
    MAX_LIST,
    Basis,
    EmergencyGround,
    Hours,
    Money,
    Mw,
    Temperature,
)

_Profile = Annotated[tuple[Mw, ...], Meta(max_length=MAX_LIST)]


class ByTemperature(Struct, frozen=True, forbid_unknown_fields=True):
    """One number for each temperature state."""

    hot: Money
    warm: Money
    cold: Money


class Soak(Struct, frozen=True, forbid_unknown_fields=True):
    """Soak Time, Soak Cost in $/MWh and Soak MWh Output Profile, for one temperature state."""

    time_h: Hours = 0.0
    cost: Money = 0.0
    profile_mwh: _Profile = ()


class SoakOffer(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """One soak for every temperature state, or `hot`, `warm` and `cold` each with its own."""

    time_h: Hours | None = None
    cost: Money | None = None
    profile_mwh: _Profile | None = None
    hot: Soak | None = None
    warm: Soak | None = None
    cold: Soak | None = None

    def __post_init__(self) -> None:
        states = sum(state is not None for state in (self.hot, self.warm, self.cold))
        shared = (self.time_h, self.cost, self.profile_mwh) != (None, None, None)
        if states not in (0, 3) or (states and shared):
            raise ValueError(
                "`soak` takes either `time_h`, `cost` and `profile_mwh`, "
                "or all of `hot`, `warm` and `cold`"
            )


class Offer(Struct, frozen=True):
    """One schedule's complete terms for one clock hour, as submitted."""

    schedule: str
    basis: Basis
    curve: tuple[tuple[float, float], ...]
    eco_max_mw: float
    sloped: bool = False
    no_load_cost: float = 0.0
    startup_cost: float | ByTemperature = 0.0
    shutdown_cost: float = 0.0
    soak: SoakOffer | None = None
    eco_min_mw: float = 0.0
    emergency_min_mw: float | None = None
    emergency_max_mw: float | None = None
    min_run_h: float = 0.0
    min_down_h: float = 0.0
    notification_h: float | ByTemperature = 0.0
    startup_h: float | ByTemperature = 0.0
    max_run_h: float | None = None
    max_daily_starts: int | None = None
    max_weekly_starts: int | None = None
    ramp_mw_per_min: float | None = None
    synchronized_reserve_max_mw: float = 0.0
    synchronized_reserve_price: float = 0.0
    available: bool = True
    reference_schedule: str | None = None
    parameter_limited: bool = False
    maximum_emergency: EmergencyGround | None = None
    secondary_reserve_max_mw: float = 0.0


NO_SOAK = Soak()


def value_at(value: float | ByTemperature, temperature: Temperature) -> float:
    if isinstance(value, ByTemperature):
        chosen: float = getattr(value, temperature)
        return chosen
    return value


def all_values(value: float | ByTemperature) -> tuple[float, float, float]:
    """The value when hot, warm and cold."""
    if isinstance(value, ByTemperature):
        return value.hot, value.warm, value.cold
    return value, value, value


def soak_at(soak: SoakOffer | None, temperature: Temperature) -> Soak:
    if soak is None:
        return NO_SOAK
    own: Soak | None = getattr(soak, temperature)
    return own or Soak(soak.time_h or 0.0, soak.cost or 0.0, soak.profile_mwh or ())
