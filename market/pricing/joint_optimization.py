"""The pricing run with a network or reserves: solves the programme and reads off its results."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from offerstream.market.amounts import MW_TOLERANCE
from offerstream.market.pricing.curve_arrays import Floats, Position
from offerstream.market.pricing.dual_prices import DualPrices
from offerstream.market.pricing.fleet import Fleet
from offerstream.market.pricing.inputs import Conditions, Supply
from offerstream.market.pricing.marginal_resources import price_setting_options
from offerstream.market.pricing.marginal_shares import next_mw_shares, shares_among
from offerstream.market.pricing.merit_order import dearest_in_use, top_price
from offerstream.market.pricing.network import Monitor, Network
from offerstream.market.pricing.optimum import Optimum, find_optimum, redispatch_at
from offerstream.market.pricing.outcome import (
    Detail,
    Marginal,
    Outcome,
    ReserveOffer,
    ReservePrices,
    Share,
    UnsolvedError,
)
from offerstream.market.pricing.reserve_demand import PRODUCTS, ReserveDemand
from offerstream.market.pricing.solver import check_size
from offerstream.market.pricing.tie_breaking import loaded_by_name
from offerstream.market.rules.rulebook import PricingRules

# How often the programme is solved again with more of the monitored constraints.
MAX_NETWORK_ROUNDS = 50
# A smaller share would be published as 0.
_SMALLEST_SHARE = 5e-7


class _Solution(NamedTuple):
    """One dispatch and one set of row prices, chosen from all the optimal ones."""

    optimum: Optimum
    mw: Floats
    prices: Floats
    duals: DualPrices
    fallback: str | None = None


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
                solution = _chosen(find_optimum(fleet, network, demand, offers, rules), network)
                if not monitor.enforce_reached(solution.mw):
                    return _outcome(solution, fleet, network, demand, buses, detail)
    except (FloatingPointError, np.linalg.LinAlgError) as error:
        raise UnsolvedError("the numbers are beyond floating point") from error
    raise UnsolvedError(f"more constraints were still binding after {MAX_NETWORK_ROUNDS} solves")


def _chosen(optimum: Optimum, network: Network) -> _Solution:
    if optimum.duals is None:
        return _from_last_duals(optimum, "the dispatch could not be proved optimal")
    row, grid = np.arange(len(optimum.solver_prices)), len(network.injection)
    energy, reserve = np.where(row == 0, 1.0, 0.0), np.where(row >= grid, 1.0, 0.0)
    less_congestion = np.where((row > 0) & (row < grid), -1.0, 0.0)
    # If one set of prices gives every bus its next-MW price, this aim finds it.
    mean_lmp = np.pad(network.injection.mean(axis=1), (0, len(row) - grid))
    try:
        if optimum.options.exhausted:
            prices = optimum.duals.best([less_congestion, reserve, -energy])
        else:
            prices = optimum.duals.best([energy, mean_lmp, reserve, less_congestion])
        mw = loaded_by_name(optimum.programme, optimum.mw, prices)
    except UnsolvedError as error:
        return _from_last_duals(optimum, str(error))
    return _Solution(optimum, mw, prices, optimum.duals)


def _from_last_duals(optimum: Optimum, cause: str) -> _Solution:
    prices, fallback = optimum.solver_prices, f"{cause}; priced from the solver's last duals"
    return _Solution(optimum, optimum.mw, prices, DualPrices(prices), fallback)


def _outcome(
    solution: _Solution,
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
        solution = _from_last_duals(solution.optimum, str(error))
        lmps, reserve_prices = _lmps(solution, network), _reserve_prices(solution, demand)
    programme, mw, prices = solution.optimum.programme, solution.mw, solution.prices
    marginals, shares = _marginals(solution, fleet, detail)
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


def _lmps(solution: _Solution, network: Network) -> Floats:
    rows, (grid, buses) = len(solution.prices), network.injection.shape
    if solution.fallback or solution.optimum.options.exhausted:
        return solution.prices[:grid] @ network.injection
    check_size(rows * buses)
    return solution.duals.highest(np.pad(network.injection, ((0, rows - grid), (0, 0))))


def _reserve_prices(solution: _Solution, demand: ReserveDemand) -> ReservePrices:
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


def _marginals(
    solution: _Solution, fleet: Fleet, detail: Detail
) -> tuple[list[Marginal], list[Share]]:
    """The resources that fix the prices. The shares also list any other that the next MW moves."""
    programme, mw, prices = solution.optimum.programme, solution.mw, solution.prices
    options, position = redispatch_at(programme, mw, fleet), programme.curves.position(mw)
    chosen = price_setting_options(options.eased(prices), prices)
    energy = options.of_energy
    by_next_mw = {int(options.raises[each]): up for each, up in chosen.items() if energy[each]}
    if exhausted := solution.optimum.options.exhausted:
        by_next_mw[fleet.supplies.index(dearest_in_use(fleet.supplies).supply)] = False
    marginals = [_marginal(fleet, position, *each) for each in sorted(by_next_mw.items())]
    if not detail.shares:
        return marginals, []

    changes = None
    if not (exhausted or solution.fallback):
        with suppress(UnsolvedError, FloatingPointError, np.linalg.LinAlgError):
            changes = next_mw_shares(programme, mw, prices)
            moving = np.flatnonzero(np.abs(changes[: programme.resources]) >= _SMALLEST_SHARE)
            by_next_mw |= {unit: bool(changes[unit] > 0) for unit in moving.tolist()}
    if changes is None:
        changes = shares_among(options, chosen, len(mw))
    shares, change_mw = [], fleet.change_mw(mw)
    for unit, up in sorted(by_next_mw.items()):
        supply, price = _marginal(fleet, position, unit, up)
        pricing_mw = supply.dispatch_mw + float(change_mw[unit])
        shares.append(Share(supply, float(changes[unit]), price, pricing_mw, up))
    return marginals, shares


def _marginal(fleet: Fleet, position: Position, unit: int, by_next_mw: bool) -> Marginal:
    supply = fleet.supplies[unit]
    price = float((position.up if by_next_mw else position.down)[unit])
    return Marginal(supply, price if np.isfinite(price) else top_price(supply))
