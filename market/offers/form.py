"""The rules of form, which make an offer invalid whatever the time."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from itertools import pairwise
from typing import Any

from offerstream.events import Offer, Reason, Soak
from offerstream.events.fields import TEMPERATURES, Kind
from offerstream.events.offer import all_values, soak_at
from offerstream.market.amounts import dollars, mw_above, number
from offerstream.market.calendar import Hour, day_at, hours_of
from offerstream.market.offers.curve import Points
from offerstream.market.offers.kinds import LOAD_RESPONSE
from offerstream.market.reasons import CONTRACT, reason
from offerstream.market.rules.rulebook import Rulebook

_OFFER_DATA = "1.10.1A(d)"
_LIMITS = {
    "emergency_min_mw": "Emergency Minimum",
    "eco_min_mw": "Economic Minimum",
    "eco_max_mw": "Economic Maximum",
    "emergency_max_mw": "Emergency Maximum",
}
_DURATIONS = ("min_run_h", "min_down_h", "notification_h", "startup_h", "max_run_h")
_AMOUNTS = (
    "no_load_cost",
    "startup_cost",
    "shutdown_cost",
    "ramp_mw_per_min",
    "synchronized_reserve_max_mw",
    "synchronized_reserve_price",
    "secondary_reserve_max_mw",
)


def invalid(clause: str, rule: str = _OFFER_DATA) -> Reason:
    return reason("invalid_offer", rule, clause)


def named_hours(
    day: date, numbers: Sequence[int] | None, now: datetime, rules: Rulebook
) -> tuple[list[Hour], list[Reason]]:
    """The clock hours that an event names, by default the whole day, and any faults in them."""
    hours, faults = hours_of(day), []
    horizon_days = rules.memory.offer_horizon_days
    if (day - day_at(now)).days > horizon_days:
        faults.append(invalid(f"{day} is more than {horizon_days} days ahead", CONTRACT))
    if numbers is None:
        return list(hours), faults
    distinct = sorted(set(numbers))
    if lacking := [str(each) for each in distinct if not 1 <= each <= len(hours)]:
        clause = f"{day} has no hour {', '.join(lacking)}. Its hours are 1 to {len(hours)}"
        faults.append(invalid(clause))
    if not numbers:
        faults.append(invalid("`hours` is empty"))
    return [hours[each - 1] for each in distinct if 1 <= each <= len(hours)], faults


def field_faults(fields: Mapping[str, Any], kind: Kind, rules: Rulebook) -> Iterator[Reason]:
    """The faults in an offer's fields. Any field may be missing."""
    if "curve" in fields:
        yield from curve_faults(fields["curve"], kind, rules)
    yield from limit_faults(fields)
    yield from _range_faults(fields, rules)
    offered = fields.get("soak")
    soaks = dict.fromkeys(soak_at(offered, each) for each in TEMPERATURES) if offered else {}
    for soak in soaks:
        yield from _soak_faults(soak, rules)
    if kind == "storage":
        costs = {
            "start-up": max(all_values(fields.get("startup_cost", 0))),
            "soak": max((soak.cost for soak in soaks), default=0),
            "no-load": fields.get("no_load_cost", 0),
        }
        for part in (part for part in costs if costs[part] > 0):
            clause = (
                f"Storage may not offer a {part} cost, but this offer has {dollars(costs[part])}"
            )
            yield invalid(clause, "Manual 11 2.3.3.2")
    if fields.get("reference_schedule") == fields["schedule"]:
        yield invalid("A schedule cannot be its own reference schedule", "Manual 11 2.3.3.2")


def is_comparable(curve: Points, rules: Rulebook) -> bool:
    """Whether a curve, valid or not, has one price at each MW and can be held against another."""
    most = max(rules.form.max_points, rules.form.load_response_max_points)
    return 1 <= len(curve) <= most and all(low[0] < high[0] for low, high in pairwise(curve))


def curve_faults(curve: Points, kind: Kind, rules: Rulebook) -> Iterator[Reason]:
    key = "load_response_max_points" if kind in LOAD_RESPONSE else "max_points"
    most: int = getattr(rules.form, key)
    if not 1 <= len(curve) <= most:
        clause = f"The curve has {len(curve)} points, but must have 1 to {most}"
        yield invalid(clause, rules.sections[f"form.{key}"])
    for (low_mw, low), (high_mw, high) in pairwise(curve[: most + 1]):
        if not mw_above(high_mw, low_mw):
            yield invalid(
                f"The curve's MW must rise, but {number(high_mw)} follows {number(low_mw)}"
            )
        if high < low:
            yield invalid(
                f"The curve's prices may not fall, but {dollars(high)} follows {dollars(low)}"
            )
    if kind == "economic_load_response" and curve:
        step_mw = rules.form.load_response_step_mw
        odd = [mw for mw, _ in curve if mw_above(abs(mw - step_mw * round(mw / step_mw)), 0)]
        if odd or mw_above(step_mw, curve[-1][0]):
            yield invalid(
                f"Load response must offer at least {number(step_mw)} MW, in steps of that size, "
                f"but the curve has {number(odd[0] if odd else curve[-1][0])} MW",
                rules.sections["form.load_response_step_mw"],
            )


def limit_faults(fields: Mapping[str, Any]) -> Iterator[Reason]:
    """Those of the four MW limits that are given must be in order."""
    limits = [(title, mw) for key, title in _LIMITS.items() if (mw := fields.get(key)) is not None]
    for (lower, low_mw), (upper, high_mw) in pairwise(limits):
        if mw_above(low_mw, high_mw):
            yield invalid(f"{lower}, {number(low_mw)} MW, is above {upper}, {number(high_mw)} MW")


def hourly_faults(old: Offer, new: Offer, kind: Kind) -> Iterator[Reason]:
    """An hourly update may not vary what is a daily value."""
    if (old.soak, old.startup_h, old.min_down_h) == (new.soak, new.startup_h, new.min_down_h):
        return
    held = _daily_values(old, kind)
    for title, values in _daily_values(new, kind).items():
        if changed := [pair for pair in zip(held[title], values, strict=True) if len({*pair}) > 1]:
            clause = "{} is a daily value, which an hourly update may not change from {} to {}"
            yield invalid(clause.format(title, *changed[0]), "Manual 11 2.3.7")


def _daily_values(offer: Offer, kind: Kind) -> dict[str, list[str]]:
    """Each daily value in words, for every temperature state that it varies by."""
    soaks = [soak_at(offer.soak, each) for each in TEMPERATURES]
    return {
        "Soak Time": [f"{number(soak.time_h)} h" for soak in soaks],
        "The soak profile": [
            f"{numbers([round(each, 6) for each in soak.profile_mwh])} MWh" for soak in soaks
        ],
        "Start-up Time": [f"{number(each)} h" for each in all_values(offer.startup_h)],
        "Minimum Down Time": [] if kind in LOAD_RESPONSE else [f"{number(offer.min_down_h)} h"],
    }


def numbers(values: Sequence[float]) -> str:
    """A list for a sentence, in which a comma cannot also mark thousands."""
    return f"[{', '.join(f'{each:.10g}' for each in values)}]"


def _range_faults(fields: Mapping[str, Any], rules: Rulebook) -> Iterator[Reason]:
    longest_h = rules.form.max_duration_h
    for name in (*_DURATIONS, *_AMOUNTS):
        if value := fields.get(name):
            values = all_values(value)
            if mw_above(0, min(values)) if "_mw" in name else min(values) < 0:
                yield invalid(f"`{name}` is {number(min(values))}, and may not be below 0")
            if name in _DURATIONS and max(values) > longest_h:
                clause = f"`{name}` is {number(max(values))}, above the limit of"
                yield invalid(f"{clause} {number(longest_h)}", CONTRACT)


def _soak_faults(soak: Soak, rules: Rulebook) -> Iterator[Reason]:
    if not 0 <= soak.time_h <= rules.form.max_duration_h:
        longest = number(rules.form.max_duration_h)
        yield invalid(f"Soak time is {number(soak.time_h)} h, but must be 0 to {longest} h")
    if soak.cost < 0:
        yield invalid(f"Soak cost is {dollars(soak.cost)}, and may not be below $0")
    least_mwh = min(soak.profile_mwh, default=0)
    if mw_above(0, least_mwh):
        yield invalid(f"The soak profile has {number(least_mwh)} MWh, below 0", "1.7.4(j)")
    elif soak.cost and not mw_above(least_mwh, 0):
        clause = f"A soak cost of {dollars(soak.cost)} needs an output profile above 0 MWh"
        yield invalid(f"{clause} in each hour", "1.7.4(j)")
