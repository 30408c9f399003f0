"""The screen of cost-based offers above $1,000, and the reasonably expected costs (6.4.3)."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from msgspec import Struct, field
from msgspec.structs import replace

from offerstream.events import ByTemperature, CostInputsFiled, Offer, Reason
from offerstream.events.fields import TEMPERATURES, Kind, Temperature
from offerstream.events.offer import soak_at, value_at
from offerstream.market.amounts import above, dollars, number
from offerstream.market.offers.book import Screen
from offerstream.market.offers.curve import Points, area, price_at
from offerstream.market.offers.kinds import LOAD_RESPONSE
from offerstream.market.reasons import reason
from offerstream.market.rules.rulebook import Rulebook

# The key of the inputs that were filed for all schedules. No schedule has an empty name.
_ALL_SCHEDULES = ""


class CostInputs(Struct, frozen=True, omit_defaults=True):
    hub_fuel_price: float | None = None
    performance_factor: float = 1.0
    heat_input: Points | None = None
    soak_heat_rate: float | None = None
    expected_startup_cost: float | ByTemperature | None = None
    expected_no_load_cost: float | None = None
    expected_shutdown_cost: float | None = None
    start_heat_mmbtu: float | ByTemperature | None = None
    start_adder: float | ByTemperature = 0.0
    no_load_heat_mmbtu_per_h: float | None = None
    no_load_adder: float = 0.0
    synchronized_reserve_cost: float | None = None
    sources: dict[str, str] = field(default_factory=dict)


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


def screen(offer: Offer, kind: Kind, inputs: CostInputs, rules: Rulebook) -> Screen | None:
    """What fails verification, or None if nothing does."""
    if offer.basis != "cost" or kind in LOAD_RESPONSE or not offer.curve:
        return None
    cap, why = _energy_failure(offer, inputs, rules) or (None, None)
    soak_reasons = dict(_soak_failures(offer, inputs, rules)) if offer.soak else {}
    return Screen(cap, why, soak_reasons) if why or soak_reasons else None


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
    heat_mmbtu: float | None, other_cost: float, inputs: CostInputs, rules: Rulebook
) -> float | None:
    """Heat x Performance Factor x Fuel Cost with its margin, and the cost adder on top."""
    if heat_mmbtu is None or inputs.hub_fuel_price is None:
        return None
    fuel_price = inputs.hub_fuel_price * (1 + rules.caps.fuel_margin)
    cost = heat_mmbtu * inputs.performance_factor * fuel_price + other_cost
    return cost * (1 + rules.caps.adder_fraction)


def _screened(heat: float | None, unit: str, inputs: CostInputs, rules: Rulebook) -> _Most | None:
    cost = _allowable(heat, 0.0, inputs, rules)
    if cost is None or heat is None:
        return None
    margins = f"{number(1 + rules.caps.fuel_margin)} x {number(1 + rules.caps.adder_fraction)}"
    fuel = f"{number(inputs.performance_factor)} x {dollars(inputs.hub_fuel_price or 0.0)}"
    return _Most(cost, f"{number(heat)} {unit} x {fuel} x {margins}")


def _max_allowable_incremental_cost(
    offer: Offer, point: int, inputs: CostInputs, rules: Rulebook
) -> _Most | None:
    mw = offer.curve[point][0]
    from_mw = max(offer.curve[point - 1][0], 0.0) if point else 0.0
    if mw <= from_mw or not inputs.heat_input:
        return None
    operating_rate = _screened(price_at(inputs.heat_input, True, mw), "MMBtu/h", inputs, rules)
    if operating_rate is None:
        return None
    bid_production_cost = offer.no_load_cost + area(offer.curve, offer.sloped, from_mw)
    return _Most(
        (operating_rate.cost - bid_production_cost) / (mw - from_mw),
        f"({operating_rate.working} - {dollars(bid_production_cost)}) / {number(mw - from_mw)} MW",
    )


def _energy_failure(
    offer: Offer, inputs: CostInputs, rules: Rulebook
) -> tuple[float, Reason] | None:
    threshold = rules.caps.verification_threshold
    for point, (mw, price) in enumerate(offer.curve):
        # A point at 0 MW or below has no width, and takes the next one's verdict.
        if not above(price, threshold) or (mw <= 0 and point + 1 < len(offer.curve)):
            continue
        allowed = _max_allowable_incremental_cost(offer, point, inputs, rules)
        if allowed is None or above(price, allowed.cost):
            verified = [each for at_mw, each in offer.curve[:point] if at_mw > 0 and each < price]
            cap = max([threshold, *verified])
            clause = (
                f"The price of {dollars(price)} at {number(mw)} MW {_fault(allowed, 'Incremental')}"
                f", so every price from it up is capped at {dollars(cap)}"
            )
            return cap, reason("capped_unverified", "Manual 11 2.3.6.2", clause)
    return None


def _soak_failures(
    offer: Offer, inputs: CostInputs, rules: Rulebook
) -> Iterator[tuple[Temperature, Reason]]:
    threshold = rules.caps.verification_threshold
    allowed = _screened(inputs.soak_heat_rate, "MMBtu/MWh", inputs, rules)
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
