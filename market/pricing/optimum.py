"""Solves the programme, and proves that the dispatch is optimal."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from offerstream.market.amounts import MW_TOLERANCE, above
from offerstream.market.pricing.curve_arrays import Flags, Floats
from offerstream.market.pricing.dual_prices import DualPrices, dual_prices
from offerstream.market.pricing.fleet import Fleet
from offerstream.market.pricing.least_cost_dispatch import candidate_dispatches
from offerstream.market.pricing.merit_order import in_use, top_price
from offerstream.market.pricing.network import Network
from offerstream.market.pricing.outcome import ReserveOffer, UnsolvedError
from offerstream.market.pricing.programme import Programme, build_programme
from offerstream.market.pricing.redispatch import Redispatch
from offerstream.market.pricing.reserve_demand import ReserveDemand
from offerstream.market.rules.rulebook import PricingRules

# How often the programme is solved again because resources crossed Economic Maximum.
_MAX_RESOLVES = 3
# Rounding can defeat the exact proof on very steep or very shallow slopes. The search stops at
# prices that are exact for offers within the first of these amounts, in $/MWh. If it finds none,
# it accepts the second.
_SETTLED = 1e-6
_NEAR = 1e-4


class Optimum(NamedTuple):
    programme: Programme
    mw: Floats
    options: Redispatch
    solver_prices: Floats
    # None if `mw` could not be proved optimal.
    duals: DualPrices | None

    @property
    def cost_per_h(self) -> float:
        return self.programme.curves.cost_per_h(self.mw)


def find_optimum(
    fleet: Fleet,
    network: Network,
    demand: ReserveDemand,
    offers: Sequence[ReserveOffer],
    rules: PricingRules,
) -> Optimum:
    """The least-cost dispatch of energy and reserves.

    A resource's range may pass Economic Maximum. Above that it holds no reserve, so more energy
    displaces none, and the cost is not convex. Such a resource starts on the side where SCED has
    it, and changes sides once if the run takes it to the other. Only the value of reserve can draw
    it down from above, so the run is then tried with all of them below.
    """

    def solved(holding: Flags) -> Optimum:
        allowed = [each for each in offers if not each.online or holding[each.holder]]
        return _solve(build_programme(fleet, network, demand, allowed, rules), fleet)

    able = np.zeros(len(fleet.supplies), np.bool_)
    able[[each.holder for each in offers if each.online]] = True
    undecided = able & (fleet.span_mw > fleet.eco_max_mw)
    holding = able & (fleet.dispatch_mw <= fleet.eco_max_mw)
    optimum = solved(holding)
    for _ in range(_MAX_RESOLVES):
        below = optimum.mw[: len(able)] < fleet.eco_max_mw - MW_TOLERANCE
        crossed = undecided & (below != holding)
        if not crossed.any():
            break
        holding, undecided = holding ^ crossed, undecided & ~crossed
        optimum = solved(holding)
    if (able != holding).any():
        with suppress(UnsolvedError):  # The load may need their MW.
            below_all = solved(able)
            if below_all.duals and above(optimum.cost_per_h, below_all.cost_per_h):
                return below_all
    return optimum


def _solve(programme: Programme, fleet: Fleet) -> Optimum:
    """The first dispatch that is proved optimal, or else the nearest to it."""
    tried: list[tuple[float, Floats, Floats]] = []
    try:
        for mw, prices in candidate_dispatches(programme):
            options = redispatch_at(programme, mw, fleet)
            if duals := dual_prices(options):
                return Optimum(programme, mw, options, prices, duals)
            tried.append((options.gain(prices), mw, prices))
            if tried[-1][0] <= _SETTLED:
                break
    except UnsolvedError:
        if not tried:
            raise
    gain, mw, prices = min(tried, key=lambda each: each[0])
    options = redispatch_at(programme, mw, fleet).eased(prices)
    return Optimum(programme, mw, options, prices, dual_prices(options) if gain <= _NEAR else None)


def redispatch_at(programme: Programme, mw: Floats, fleet: Fleet) -> Redispatch:
    """With no MW left, the dearest offer in use sets the price, even if it cannot move."""
    options = Redispatch.at(programme, mw)
    if options.exhausted:
        used = {supply.resource for supply in in_use(fleet.supplies)}
        for unit in np.flatnonzero(fleet.span_mw <= MW_TOLERANCE).tolist():
            if (supply := fleet.supplies[unit]).resource in used:
                options.down[unit] = top_price(supply)
    return options
