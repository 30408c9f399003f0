"""The rules of form: what makes an offer invalid whenever it comes."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from itertools import pairwise

from offerstream.events import Offer, Reason, Soak
from offerstream.events.fields import TEMPERATURES, Kind
from offerstream.events.offer import all_values, soak_at
from offerstream.market.amounts import above, dollars, number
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
)


def invalid(clause: str, rule: str = _OFFER_DATA) -> Reason:
    return reason("invalid_offer", rule, clause)


def named_hours(
    day: date, numbers: Sequence[int] | None, now: datetime, rules: Rulebook
) -> tuple[list[Hour], list[Reason]]:
    """The clock hours that an event names, all of the day's by default, and what is amiss."""
    hours, faults = hours_of(day), []
    horizon_days = rules.memory.offer_horizon_days
    if (day - day_at(now)).days > horizon_days:
        faults.append(invalid(f"{day} is more than {horizon_days} days ahead", CONTRACT))
    if numbers is None:
        return list(hours), faults
    distinct = sorted(set(numbers))
    if lacking := [str(each) for each in distinct if not 1 <= each <= len(hours)]:
        faults.append(invalid(f"{day} has hours 1 to {len(hours)}, and not {', '.join(lacking)}"))
    if not numbers:
        faults.append(invalid("`hours` is empty"))
    return [hours[each - 1] for each in distinct if 1 <= each <= len(hours)], faults


def offer_faults(offer: Offer, kind: Kind, rules: Rulebook) -> Iterator[Reason]:
    yield from curve_faults(offer.curve, kind, rules)
    yield from limit_faults([offer], {})
    yield from _range_faults(offer, rules)
    soaks = dict.fromkeys(soak_at(offer.soak, each) for each in TEMPERATURES) if offer.soak else {}
    for soak in soaks:
        yield from _soak_faults(soak, rules)
    if kind == "storage":
        cost = max(offer.no_load_cost, *all_values(offer.startup_cost), *(s.cost for s in soaks))
        if cost > 0:
            clause = f"Storage takes no start-up, soak or no-load cost, and offers {dollars(cost)}"
            yield invalid(clause, "Manual 11 2.3.3.2")
    if offer.reference_schedule == offer.schedule:
        yield invalid("A schedule cannot be its own reference schedule", "Manual 11 2.3.3.2")


def curve_faults(curve: Points, kind: Kind, rules: Rulebook) -> Iterator[Reason]:
    key = "load_response_max_points" if kind in LOAD_RESPONSE else "max_points"
    most: int = getattr(rules.form, key)
    if not 1 <= len(curve) <= most:
        clause = f"The curve has {len(curve)} points, and takes 1 to {most}"
        yield invalid(clause, rules.sections[f"form.{key}"])
    for (low_mw, low), (high_mw, high) in pairwise(curve[: most + 1]):
        if high_mw <= low_mw:
            yield invalid(f"MW must rise, and {number(high_mw)} follows {number(low_mw)}")
        if high < low:
            yield invalid(f"Prices may not fall, and {dollars(high)} follows {dollars(low)}")
    if kind == "economic_load_response" and curve:
        step_mw = rules.form.load_response_step_mw
        odd = [mw for mw, _ in curve if abs(mw / step_mw - round(mw / step_mw)) > 1e-6]
        if odd or above(step_mw, curve[-1][0]):
            yield invalid(
                f"Load response offers at least {number(step_mw)} MW, in steps of that size, "
                f"and not {number(odd[0] if odd else curve[-1][0])} MW",
                rules.sections["form.load_response_step_mw"],
            )


def limit_faults(offers: Sequence[Offer], updates: Mapping[str, float]) -> Iterator[Reason]:
    """The four MW limits must be in order: on each offer, with the updates that outrank it."""
    for offer in offers or (None,):
        given = ((title, updates.get(n, getattr(offer, n, None))) for n, title in _LIMITS.items())
        limits = [(title, mw) for title, mw in given if mw is not None]
        for (lower, low_mw), (upper, high_mw) in pairwise(limits):
            if low_mw > high_mw:
                yield invalid(
                    f"{lower}, {number(low_mw)} MW, is above {upper}, {number(high_mw)} MW"
                )


def hourly_faults(old: Offer, new: Offer, kind: Kind) -> Iterator[Reason]:
    """An hourly update may not vary what is a daily value."""
    changed = []
    if old.soak != new.soak and _soak_shape(old) != _soak_shape(new):
        changed.append("Soak time and profile are daily values")
    if old.startup_h != new.startup_h and all_values(old.startup_h) != all_values(new.startup_h):
        changed.append("Start-up time is a daily value")
    if old.min_down_h != new.min_down_h and kind not in LOAD_RESPONSE:
        changed.append("A generator's Minimum Down Time is a daily value")
    for clause in changed:
        yield invalid(f"{clause}, which an hourly update may not change", "Manual 11 2.3.7")


def _range_faults(offer: Offer, rules: Rulebook) -> Iterator[Reason]:
    longest_h = rules.form.max_duration_h
    for name in (*_DURATIONS, *_AMOUNTS):
        if value := getattr(offer, name):
            values = all_values(value)
            if min(values) < 0:
                yield invalid(f"`{name}` is {number(min(values))}, and may not be below 0")
            if max(values) > longest_h and name in _DURATIONS:
                clause = f"`{name}` is {number(max(values))}, above {number(longest_h)}"
                yield invalid(clause, CONTRACT)


def _soak_faults(soak: Soak, rules: Rulebook) -> Iterator[Reason]:
    if not 0 <= soak.time_h <= rules.form.max_duration_h:
        longest = number(rules.form.max_duration_h)
        yield invalid(f"Soak time is {number(soak.time_h)} h, and takes 0 to {longest} h")
    if soak.cost < 0:
        yield invalid(f"Soak cost is {dollars(soak.cost)}, and may not be below $0")
    least_mwh = min(soak.profile_mwh, default=0)
    if least_mwh < 0 or (soak.cost and least_mwh == 0):
        clause = f"A soak cost of {dollars(soak.cost)} needs an output profile above 0 MWh"
        yield invalid(clause, "1.7.4(j)")


def _soak_shape(offer: Offer) -> list[tuple[float, tuple[float, ...]]]:
    soaks = (soak_at(offer.soak, each) for each in TEMPERATURES)
    return [(soak.time_h, soak.profile_mwh) for soak in soaks]
