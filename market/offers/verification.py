"""The screen of cost-based offers above $1,000, and the reasonably expected costs (6.4.3)."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from msgspec import field
from msgspec.structs import replace

from offerstream.events import ByTemperature, CostInputsFiled, Offer, Reason
from offerstream.events.fields import TEMPERATURES, Kind, Temperature
from offerstream.events.offer import soak_at, value_at
from offerstream.market.amounts import above, dollars, mw_above, number
from offerstream.market.offers.book import Entry, Screen, ScreenInputs
from offerstream.market.offers.cost_based import cost_adder
from offerstream.market.offers.curve import Points, area, price_at
from offerstream.market.offers.kinds import LOAD_RESPONSE
from offerstream.market.reasons import reason
from offerstream.market.rules.rulebook import Rulebook

# The key of the inputs that were filed for all schedules. No schedule has an empty name.
_ALL_SCHEDULES = ""


class CostInputs(ScreenInputs, frozen=True, omit_defaults=True):
    """All that a seller has filed about a schedule's costs."""

    expected_startup_cost: float | ByTemperature | None = None
    expected_no_load_cost: float | None = None
    expected_shutdown_cost: float | None = None
    start_heat_mmbtu: float | ByTemperature | None = None
    start_adder: float | ByTemperature = 0.0
    no_load_heat_mmbtu_per_h: float | None = None
    no_load_adder: float = 0.0
    synchronized_reserve_cost: float | None = None
    sources: dict[str, str] = field(default_factory=dict)

    def for_screen(self) -> ScreenInputs:
        return ScreenInputs(
            **{name: getattr(self, name) for name in ScreenInputs.__struct_fields__}
        )


_NO_INPUTS = CostInputs()


class _Most(NamedTuple):
    """A maximum allowable cost, and the sum behind it."""

    cost: float
    working: str


def inputs_for(on_file: Mapping[str, CostInputs], schedule: str | None) -> CostInputs:
    return on_file.get(schedule or _ALL_SCHEDULES) or on_file.get(_ALL_SCHEDULES, _NO_INPUTS)


def filed(on_file: Mapping[str, CostInputs], event: CostInputsFiled) -> dict[str, CostInputs]:
    names = (name for name in CostInputs.__struct_fields__ if name != "sources")
    given = {name: value for name in names if (value := getattr(event, name)) is not None}
    if "heat_input" in given:  # The factor corrects one curve, and is not carried to the next.
        given.setdefault("performance_factor", _NO_INPUTS.performance_factor)
    result = dict(on_file)
    for schedule in [event.schedule] if event.schedule else [_ALL_SCHEDULES, *on_file]:
        old = inputs_for(on_file, schedule)
        sources = old.sources | dict.fromkeys(given, event.id)
        result[schedule] = replace(old, **given, sources=sources)
    return result


def screen_of(entry: Entry, kind: Kind, rules: Rulebook, through_mw: float) -> Screen | None:
    """The screen of an offer on file, with the inputs that it was submitted under."""
    if entry.screen_inputs is None:
        return entry.screen
    return screen(entry.offer, kind, entry.screen_inputs, rules, through_mw)


def screen(
    offer: Offer, kind: Kind, inputs: ScreenInputs, rules: Rulebook, through_mw: float = 0.0
) -> Screen | None:
    """What fails verification, or None if nothing does.

    `through_mw` is how far a limits update lets the curve be used, if that is past its own limits.
    """
    if offer.basis != "cost" or kind in LOAD_RESPONSE or not offer.curve:
        return None
    cap, why = _energy_failure(offer, inputs, rules, through_mw) or (None, None)
    soak_reasons = dict(_soak_failures(offer, inputs, rules)) if offer.soak else {}
    return Screen(cap, why, soak_reasons) if why or soak_reasons else None


def highest_mw(offer: Offer) -> float:
    """Emergency Maximum, which is Economic Maximum where the offer gives none."""
    return max(offer.eco_max_mw, offer.emergency_max_mw or offer.eco_max_mw)


def expected_start_cost(
    inputs: CostInputs, kind: Kind, temperature: Temperature, rules: Rulebook
) -> float | None:
    if kind in LOAD_RESPONSE:
        return inputs.expected_shutdown_cost
    if inputs.expected_startup_cost is not None:
        return value_at(inputs.expected_startup_cost, temperature)
    if inputs.start_heat_mmbtu is None:
        return None
    heat_mmbtu = value_at(inputs.start_heat_mmbtu, temperature)
    return _allowable(heat_mmbtu, value_at(inputs.start_adder, temperature), inputs, rules)


def expected_no_load_cost(inputs: CostInputs, rules: Rulebook) -> float | None:
    if inputs.expected_no_load_cost is not None:
        return inputs.expected_no_load_cost
    return _allowable(inputs.no_load_heat_mmbtu_per_h, inputs.no_load_adder, inputs, rules)


def _allowable(
    heat_mmbtu: float | None, other_cost: float, inputs: ScreenInputs, rules: Rulebook
) -> float | None:
    """Heat x Performance Factor x Fuel Cost with its margin, and the cost adder on top."""
    if heat_mmbtu is None or inputs.hub_fuel_price is None:
        return None
    fuel_price = inputs.hub_fuel_price * (1 + rules.caps.fuel_margin)
    cost = heat_mmbtu * inputs.performance_factor * fuel_price + other_cost
    return cost * (1 + rules.caps.adder_fraction)


def _max_allowable_incremental_cost(
    offer: Offer, from_mw: float, mw: float, inputs: ScreenInputs, rules: Rulebook
) -> _Most | None:
    if not inputs.heat_input or not mw_above(mw, from_mw):
        return None
    heat = _heat_input_at(inputs.heat_input, mw)
    operating_rate = _allowable(heat, 0.0, inputs, rules)
    if operating_rate is None:
        return None
    bid_production_cost = offer.no_load_cost + area(offer.curve, offer.sloped, from_mw)
    working = (
        f"{number(heat)} MMBtu/h x {_fuel_working(inputs, rules)} x "
        f"{number(1 + rules.caps.adder_fraction)} - {dollars(bid_production_cost)}"
    )
    return _Most(
        (operating_rate - bid_production_cost) / (mw - from_mw),
        f"({working}) / {number(mw - from_mw)} MW",
    )


def _heat_input_at(points: Points, mw: float) -> float:
    """In proportion to MW below the first point, linear between points, and flat past the last."""
    first_mw, first_heat = points[0]
    return first_heat * mw / first_mw if 0 < mw < first_mw else price_at(points, True, mw)


def _max_allowable_soak_cost(inputs: ScreenInputs, rules: Rulebook) -> _Most | None:
    if inputs.soak_heat_rate is None or inputs.hub_fuel_price is None:
        return None
    fuel_price = inputs.hub_fuel_price * (1 + rules.caps.fuel_margin)
    cost = inputs.soak_heat_rate * inputs.performance_factor * fuel_price
    adder = cost_adder(cost, rules)
    working = f"{number(inputs.soak_heat_rate)} MMBtu/MWh x {_fuel_working(inputs, rules)}"
    return _Most(cost + adder, f"{working} + {dollars(adder)}")


def _fuel_working(inputs: ScreenInputs, rules: Rulebook) -> str:
    fuel = f"{number(inputs.performance_factor)} x {dollars(inputs.hub_fuel_price or 0.0)}"
    return f"{fuel} x {number(1 + rules.caps.fuel_margin)}"


def _screened_segments(offer: Offer, through_mw: float) -> list[tuple[float, float, float]]:
    """Each segment's first MW, last MW and price, with the flat stretch past the last point.

    A point at or below 0 MW has no segment of its own, and so takes the next one's verdict.
    """
    found, from_mw = [], 0.0
    for mw, price in offer.curve:
        if mw_above(mw, 0):
            found.append((from_mw, mw, price))
            from_mw = mw
    last_mw, last_price = offer.curve[-1]
    ends_mw = sorted({highest_mw(offer), max(highest_mw(offer), through_mw)})
    found += [(from_mw, mw, last_price) for mw in ends_mw if mw_above(mw, from_mw)]
    return found or [(0.0, last_mw, last_price)]


def _energy_failure(
    offer: Offer, inputs: ScreenInputs, rules: Rulebook, through_mw: float
) -> tuple[float, Reason] | None:
    threshold = rules.caps.verification_threshold
    segments = _screened_segments(offer, through_mw)
    for index, (from_mw, mw, price) in enumerate(segments):
        if not above(price, threshold):
            continue
        allowed = _max_allowable_incremental_cost(offer, from_mw, mw, inputs, rules)
        if allowed is None or above(price, allowed.cost):
            cap = max([threshold, *(each for _, _, each in segments[:index] if each < price)])
            clause = (
                f"The price of {dollars(price)} at {number(mw)} MW {_fault(allowed, 'Incremental')}"
                f", so it and every higher price are capped at {dollars(cap)}"
            )
            return cap, reason("capped_unverified", "Manual 11 2.3.6.2", clause)
    return None


def _soak_failures(
    offer: Offer, inputs: ScreenInputs, rules: Rulebook
) -> Iterator[tuple[Temperature, Reason]]:
    threshold = rules.caps.verification_threshold
    allowed = _max_allowable_soak_cost(inputs, rules)
    for temperature in TEMPERATURES:
        cost = soak_at(offer.soak, temperature).cost
        if above(cost, threshold) and (allowed is None or above(cost, allowed.cost)):
            clause = (
                f"A soak cost of {dollars(cost)} {_fault(allowed, 'Soak')}, "
                f"so it is capped at {dollars(threshold)}"
            )
            yield temperature, reason("capped_unverified", "6.4.3(c)", clause)


def _fault(allowed: _Most | None, part: str) -> str:
    if allowed is None:
        return "cannot be verified from the cost inputs on file"
    most = f"{dollars(allowed.cost)} = {allowed.working}"
    return f"is above the Maximum Allowable {part} Cost of {most}"
