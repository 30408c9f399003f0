"""Parameter Limited Schedules, Real Time Values and Flexible Resources (6.6; Manual 11 2.3.4)."""

from collections.abc import Iterator, Sequence
from datetime import date
from math import inf

from msgspec.structs import asdict, replace

from offerstream.events import Offer, ParameterLimitsSet, Reason, ResourceRegistered, SoakOffer
from offerstream.events.fields import TEMPERATURES, Temperature
from offerstream.events.offer import all_values, soak_at, value_at
from offerstream.market.amounts import above, mw_above, number
from offerstream.market.offers.kinds import has_soak
from offerstream.market.reasons import reason
from offerstream.market.rules.rulebook import Rulebook

# Each parameter's name in the tariff, and whether its limit is the least that may be offered.
_PARAMETERS = {
    "turn_down_ratio": ("Turn Down Ratio", True),
    "min_down_h": ("Minimum Down Time", False),
    "min_run_h": ("Minimum Run Time", False),
    "soak_time_h": ("Soak Time", False),
    "soak_and_min_run_h": ("Soak Time plus Minimum Run Time", False),
    "max_daily_starts": ("Maximum Daily Starts", True),
    "max_weekly_starts": ("Maximum Weekly Starts", True),
    "max_run_h": ("Maximum Run Time", True),
    "startup_h": ("Start-up Time", False),
    "notification_h": ("Notification Time", False),
}
_SECTIONS = {"unit_specific": "6.6(c)", "exception": "Manual 11 2.3.4.1"}


def values_set(event: ParameterLimitsSet) -> dict[str, float]:
    return {
        name: value for name in _PARAMETERS if (value := getattr(event, name, None)) is not None
    }


def in_force(filed: Sequence[ParameterLimitsSet], source: str, day: date) -> dict[str, float]:
    values: dict[str, float] = {}
    for each in filed:
        if each.source == source and each.day <= day <= (each.last_day or day):
            values |= values_set(each)
    return values


def parameter_faults(
    offer: Offer,
    day: date,
    filed: Sequence[ParameterLimitsSet],
    unit: ResourceRegistered,
    rules: Rulebook,
) -> Iterator[Reason]:
    """Cost-based schedules are parameter-limited, and price-based ones that say so."""
    if not (filed or unit.unit_class) or not (offer.basis == "cost" or offer.parameter_limited):
        return
    offered = _offered(offer, has_soak(unit, rules))
    for name, (limit, rule) in _limits(day, filed, unit, rules).items():
        title, is_floor = _PARAMETERS[name]
        value = offered[name]
        broken = above(limit, value) if is_floor else above(value, limit)
        if name == "turn_down_ratio":
            broken = broken and mw_above(offer.eco_min_mw, offer.eco_max_mw / limit)
        if broken:
            side = "below" if is_floor else "above"
            offers, most = (number(each) + " h" * name.endswith("_h") for each in (value, limit))
            clause = f"{title} is {offers}, {side} its limit of {most}"
            yield reason("parameter_limit_exceeded", rule, clause)


def with_real_time_values(offer: Offer, values: dict[str, float]) -> Offer:
    """The offer with what the seller says the unit can do today (Manual 11 2.3.4.4)."""
    offer = replace(offer, **{k: v for k, v in values.items() if k in Offer.__struct_fields__})
    if (ratio := values.get("turn_down_ratio")) and mw_above(offer.eco_max_mw, 0):
        offer = replace(offer, eco_min_mw=max(offer.eco_min_mw, offer.eco_max_mw / ratio))
    if (time_h := values.get("soak_time_h")) is not None:
        hot, warm, cold = (replace(soak_at(offer.soak, e), time_h=time_h) for e in TEMPERATURES)
        offer = replace(offer, soak=SoakOffer(hot=hot, warm=warm, cold=cold))
    return offer


def time_to_dispatchable_h(offer: Offer, temperature: Temperature) -> float:
    lead_h = value_at(offer.notification_h, temperature) + value_at(offer.startup_h, temperature)
    return lead_h + soak_at(offer.soak, temperature).time_h


def is_flexible(offer: Offer, rules: Rulebook) -> bool:
    """Whether the offer meets 1.10.9B(e), in every temperature state."""
    limits = rules.parameters
    return not above(offer.min_run_h, limits.flexible_min_run_h) and not any(
        above(time_to_dispatchable_h(offer, each), limits.flexible_start_h) for each in TEMPERATURES
    )


def _limits(
    day: date, filed: Sequence[ParameterLimitsSet], unit: ResourceRegistered, rules: Rulebook
) -> dict[str, tuple[float, str]]:
    """Each limit and its section. An exception outranks a unit's own, and both the matrix."""
    limits: dict[str, tuple[float, str]] = {}
    if unit.unit_class and (row := rules.parameters.matrix.get(unit.unit_class)):
        limits = {k: (v, rules.sections["parameters.matrix"]) for k, v in asdict(row).items()}
    for source, rule in _SECTIONS.items():
        limits |= {name: (value, rule) for name, value in in_force(filed, source, day).items()}
    if limits.keys() & {"min_run_h", "soak_time_h"} and "soak_and_min_run_h" in limits:
        # The matrix's sum gives way, but goes on limiting the part that has no limit of its own.
        both = limits.pop("soak_and_min_run_h")
        limits = {"min_run_h": both, "soak_time_h": both} | limits
    return limits


def _offered(offer: Offer, soaks: bool) -> dict[str, float]:
    soak_h = max(soak_at(offer.soak, each).time_h for each in TEMPERATURES) if soaks else 0.0
    return {
        "turn_down_ratio": offer.eco_max_mw / offer.eco_min_mw
        if mw_above(offer.eco_min_mw, 0)
        else inf,
        "min_down_h": offer.min_down_h,
        "min_run_h": offer.min_run_h,
        "soak_time_h": soak_h,
        "soak_and_min_run_h": soak_h + offer.min_run_h,
        "max_daily_starts": inf if offer.max_daily_starts is None else offer.max_daily_starts,
        "max_weekly_starts": inf if offer.max_weekly_starts is None else offer.max_weekly_starts,
        "max_run_h": inf if offer.max_run_h is None else offer.max_run_h,
        "startup_h": max(all_values(offer.startup_h)),
        "notification_h": max(all_values(offer.notification_h)),
    }
