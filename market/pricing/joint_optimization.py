"""The pricing run with a network or reserves: solves the programme and reads off its results."""

from collections.abc import Sequence

import numpy as np

from offerstream.market.amounts import MW_TOLERANCE
from offerstream.market.pricing.chosen_solution import Solution, choose_solution, from_last_duals
from offerstream.market.pricing.curve_arrays import Floats
from offerstream.market.pricing.fleet import Fleet
from offerstream.market.pricing.inputs import Conditions, Supply
from offerstream.market.pricing.marginal_resources import marginals_and_shares
from offerstream.market.pricing.network import Monitor, Network
from offerstream.market.pricing.optimum import find_optimum
from offerstream.market.pricing.outcome import (
    Detail,
    Outcome,
    ReserveOffer,
    ReservePrices,
    UnsolvedError,
)
from offerstream.market.pricing.reserve_demand import PRODUCTS, ReserveDemand
from offerstream.market.pricing.solver import check_size
from offerstream.market.rules.rulebook import PricingRules

# How often the programme is solved again with more of the monitored constraints.
MAX_NETWORK_ROUNDS = 50


def optimize(
    supplies: Sequence[Supply],
    buses: Sequence[str],
    conditions: Conditions,
    demand: ReserveDemand,
    offers: Sequence[ReserveOffer],
    rules: PricingRules,
    detail: Detail,
) -> Outcome:
    """Raises `UnsolvedError` if there is no answer at all. Some supply must have a segment."""
    places = {bus: place for place, bus in enumerate(buses)}
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            fleet = Fleet.of(supplies, places)
            monitor = Monitor(conditions, fleet, places)
            for _ in range(MAX_NETWORK_ROUNDS):
                network = monitor.network()
                optimum = find_optimum(fleet, network, demand, offers, rules)
                solution = choose_solution(optimum, network)
                if not monitor.enforce_reached(solution.mw):
                    return _outcome(solution, fleet, network, demand, buses, detail)
    except (FloatingPointError, np.linalg.LinAlgError) as error:
        raise UnsolvedError("the numbers are beyond floating point") from error
    raise UnsolvedError(f"more constraints were still binding after {MAX_NETWORK_ROUNDS} solves")


def _outcome(
    solution: Solution,
    fleet: Fleet,
    network: Network,
    demand: ReserveDemand,
    buses: Sequence[str],
    detail: Detail,
) -> Outcome:
    # Bus prices are searched for even if nobody wants them, so that `fallback` is the same.
    try:
        lmps, reserve_prices = _lmps(solution, network), _reserve_prices(solution, demand)
    except UnsolvedError as error:
        solution = from_last_duals(solution.optimum, str(error))
        lmps, reserve_prices = _lmps(solution, network), _reserve_prices(solution, demand)
    programme, mw, prices = solution.optimum.programme, solution.mw, solution.prices
    marginals, shares = marginals_and_shares(solution, fleet, detail)
    congestion = (lmps - prices[0] * network.injection[0]).tolist()
    held = zip(programme.offers, mw[programme.resources :].tolist(), strict=False)
    return Outcome(
        marginals=marginals,
        energy_price=float(prices[0]),
        shares=shares,
        pricing_mw=_moved(fleet, mw) if detail.pricing_mw else {},
        congestion=dict(zip(buses, congestion, strict=True)) if network.constraints else {},
        shadow_prices={
            each.name: float(prices[row]) for row, each in enumerate(network.constraints, 1)
        },
        reserve_prices=reserve_prices,
        held=[(offer, held_mw) for offer, held_mw in held if held_mw > MW_TOLERANCE],
        fallback=solution.fallback,
    )


def _lmps(solution: Solution, network: Network) -> Floats:
    rows, (grid, buses) = len(solution.prices), network.injection.shape
    if solution.fallback or solution.optimum.options.exhausted:
        return solution.prices[:grid] @ network.injection
    check_size(rows * buses)
    return solution.duals.highest(np.pad(network.injection, ((0, rows - grid), (0, 0))))


def _reserve_prices(solution: Solution, demand: ReserveDemand) -> ReservePrices:
    markets = [(area, product) for area in demand.areas for product in PRODUCTS]
    aims = np.zeros((len(solution.prices), len(markets)))
    requirements = aims[len(aims) - len(demand.requirements) :]
    for column, market in enumerate(markets):
        requirements[demand.met_by(*market), column] = 1.0
    prices: ReservePrices = {area: {} for area in demand.areas}
    for (area, product), price in zip(markets, solution.duals.highest(aims).tolist(), strict=True):
        prices[area][product] = price + demand.forced_price(area, product)
    return prices


def _moved(fleet: Fleet, mw: Floats) -> dict[str, float]:
    changes = zip(fleet.supplies, fleet.change_mw(mw).tolist(), strict=True)
    return {
        supply.resource: supply.dispatch_mw + change_mw
        for supply, change_mw in changes
        if abs(change_mw) > MW_TOLERANCE
    }
