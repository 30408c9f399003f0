"""The Composite Energy Offer of an Eligible Fast-Start Resource (2.4(b) to (f))."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from offerstream.events import Offer, ResourceRegistered
from offerstream.events.fields import Kind, Temperature
from offerstream.market.amounts import above, dollars, mw_above
from offerstream.market.offers.curve import incremental
from offerstream.market.offers.kinds import LOAD_RESPONSE, minimum_run_h, start_cost
from offerstream.market.offers.parameters import time_to_dispatchable_h
from offerstream.market.offers.terms import Terms
from offerstream.market.offers.verification import (
    CostInputs,
    expected_no_load_cost,
    expected_start_cost,
    inputs_for,
)
from offerstream.market.rules.rulebook import Rulebook

# Amortized start-up and no-load cost, in $/MWh.
_Adders: TypeAlias = tuple[float, float]


class Amortization(NamedTuple):
    """What the costs are spread over. `run_h` is None once the start has been paid for."""

    over_mw: float
    run_h: float | None
    # Where the adjustments are worked out: the Economic or Effective Economic Maximum.
    eco_max_mw: float
    temperature: Temperature


class Review(NamedTuple):
    """Why each cost failed the review of 6.4.3A, or None where it passed."""

    start: str | None
    no_load: str | None


class Composite(NamedTuple):
    """The two adders in $/MWh, and how they came about."""

    startup: float
    no_load: float
    submitted_startup: float
    submitted_no_load: float
    amortization: Amortization
    incremental_at_eco_max: float
    review: Review | None
    rule: str

    def at(self, incremental_price: float, ceiling: float) -> tuple[float, float]:
        """The adders at a dispatch MW: start-up gives way first, under the ceiling."""
        return _filled(ceiling - incremental_price, self.startup, self.no_load)


def is_fast_start(
    offer: Offer, temperature: Temperature, unit: ResourceRegistered, rules: Rulebook
) -> bool:
    """Whether the unit and its schedule qualify. It must also be online and pool-scheduled."""
    limits, capable = rules.fast_start, unit.fast_start_capable
    return (
        limits.enabled
        and (unit.kind in limits.capable_kinds if capable is None else capable)
        and not above(minimum_run_h(offer, unit.kind), limits.max_min_run_h)
        and not above(time_to_dispatchable_h(offer, temperature), limits.max_start_h)
    )


def composite(
    terms: Terms,
    spread: Amortization,
    kind: Kind,
    on_file: Mapping[str, CostInputs],
    rules: Rulebook,
) -> Composite:
    offer, startup, no_load = terms.offer, 0.0, 0.0
    if mw_above(spread.over_mw, 0):
        no_load = offer.no_load_cost / spread.over_mw
        if spread.run_h:
            startup = start_cost(offer, kind, spread.temperature) / spread.over_mw / spread.run_h
    price = incremental(offer, spread.eco_max_mw)
    adders, review, rule = (startup, no_load), None, "2.4(b)"
    if above(price + startup + no_load, rules.caps.verification_threshold):
        review = _review(terms, spread, kind, on_file, rules)
        is_market_based = offer.basis == "price" and kind not in LOAD_RESPONSE
        adders, rule = _adjusted(price, adders, review, is_market_based, rules)
        if kind in LOAD_RESPONSE:
            rule = "2.4(f)"
        elif is_market_based:
            rule = f"2.4(c), {rule}"
    return Composite(*adders, startup, no_load, spread, price, review, rule)


def _adjusted(
    price: float, adders: _Adders, review: Review, is_market_based: bool, rules: Rulebook
) -> tuple[_Adders, str]:
    """Costs that passed count up to the ceiling, and those that failed up to the threshold."""
    threshold, ceiling = rules.caps.verification_threshold, rules.caps.ceiling
    startup, no_load = adders
    branch = bool(review.no_load) + 2 * bool(review.start)
    passed = (0.0 if review.start else startup), (0.0 if review.no_load else no_load)
    short = threshold - price - sum(passed)
    # A market-based offer comes under (e) only if it is still too high after (c)(ii)(1) and (2).
    if not above(price + sum(passed if is_market_based else adders), ceiling):
        more = _filled(short, startup - passed[0], no_load - passed[1])
        return (passed[0] + more[0], passed[1] + more[1]), f"2.4(b)(iii)({branch + 1})"
    if above(short, 0):
        return _filled(threshold - price, startup, no_load), "2.4(e)(v)"
    return _filled(ceiling - price, *passed), f"2.4(e)({('i', 'ii', 'iii', 'iv')[branch]})"


def _filled(room: float, startup: float, no_load: float) -> _Adders:
    """As much of each as fits in `room`, no-load first."""
    no_load = max(0.0, min(no_load, room))
    return max(0.0, min(startup, room - no_load)), no_load


def _review(
    terms: Terms,
    spread: Amortization,
    kind: Kind,
    on_file: Mapping[str, CostInputs],
    rules: Rulebook,
) -> Review:
    offer, temperature = terms.entry.offer, spread.temperature
    cost = offer if offer.basis == "cost" else terms.reference
    inputs = inputs_for(on_file, (cost or offer).schedule)
    if kind in LOAD_RESPONSE:
        cost = offer  # 2.4(f) asks only what is expected, and needs no reference schedule.
    if cost is None:
        return Review(*2 * ["the price schedule has no available reference schedule"])
    price, cost_price = (incremental(each, spread.eco_max_mw) for each in (offer, cost))
    if above(price, cost_price):
        fault = f"the curve's {dollars(price)} is above the reference's {dollars(cost_price)}"
        return Review(fault, fault)
    own_start, cost_start = (start_cost(each, kind, temperature) for each in (offer, cost))
    return Review(
        _failure(own_start, cost_start, expected_start_cost(inputs, kind, temperature, rules)),
        _failure(offer.no_load_cost, cost.no_load_cost, expected_no_load_cost(inputs, rules)),
    )


def _failure(submitted: float, reference: float, expected: float | None) -> str | None:
    if above(submitted, reference):
        return f"{dollars(submitted)} is above the reference's {dollars(reference)}"
    if expected is None:
        return "no expected cost is on file"
    if above(submitted, expected):
        return f"{dollars(submitted)} is above the expected {dollars(expected)}"
    return None
