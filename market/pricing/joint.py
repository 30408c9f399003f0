"""The pricing run with a network or reserves: solves the programme and reads its prices."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from offerstream.market.amounts import MW_TOLERANCE, above
from offerstream.market.pricing.curves import Flags, Floats, Position
from offerstream.market.pricing.dispatch import candidates
from offerstream.market.pricing.dual_prices import Support, support
from offerstream.market.pricing.inputs import Conditions, Supply
from offerstream.market.pricing.merit import dearest_in_use, in_use, top_price
from offerstream.market.pricing.outcome import Outcome, ReservePrices, Setter, UnsolvedError
from offerstream.market.pricing.programme import Fleet, Network, Programme, build
from offerstream.market.pricing.redispatch import Moves
from offerstream.market.pricing.reserves import PRODUCTS, ReserveDemand
from offerstream.market.pricing.solver import check_size
from offerstream.market.pricing.ties import marginal_units, stacked_by_name
from offerstream.market.rules.rulebook import PricingRules

# How often resources may change sides of Economic Maximum, and the programme be solved again.
_MAX_RESOLVES = 3
# Rounding can defeat the exact proof on very steep or very shallow slopes. Prices that are exact
# for offers within the first of these, in $/MWh, end the search; within the second, they will do.
_SETTLED = 1e-6
_NEAR = 1e-4


class _Solution(NamedTuple):
    programme: Programme
    mw: Floats
    moves: Moves
    solver_prices: Floats
    # None if `mw` could not be proved optimal.
    support: Support | None

    @property
    def cost_per_h(self) -> float:
        return self.programme.curves.cost_per_h(self.mw)


def optimize(
    supplies: Sequence[Supply],
    buses: Sequence[str],
    conditions: Conditions,
    demand: ReserveDemand,
    rules: PricingRules,
) -> Outcome:
    """Raises `UnsolvedError` if there is no answer at all. Some supply must have a segment."""
    places = {bus: place for place, bus in enumerate(buses)}
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            fleet = Fleet.of(supplies, places)
            network = Network.of(conditions, fleet, places)
            return _outcome(_solve(fleet, network, demand, rules), fleet, network, demand, buses)
    except (FloatingPointError, np.linalg.LinAlgError) as error:
        raise UnsolvedError("the numbers are beyond floating point") from error


def may_hold(fleet: Fleet, demand: ReserveDemand) -> Flags:
    """The resources that offer reserve, if any is wanted."""
    return (fleet.reserve_max_mw > MW_TOLERANCE) & bool(demand.areas)


def _solve(fleet: Fleet, network: Network, demand: ReserveDemand, rules: PricingRules) -> _Solution:
    """A range may pass Economic Maximum, where reserve is gone and energy displaces no more.

    That is not convex. Such a resource starts on the side where SCED has it, and changes sides
    once if the run takes it to the other. Only the value of reserve can draw it down from above,
    so the run is then tried with all of them below.
    """
    able = may_hold(fleet, demand)
    undecided = able & (fleet.span_mw > fleet.eco_max_mw + MW_TOLERANCE)
    holding = able & (fleet.dispatch_mw <= fleet.eco_max_mw + MW_TOLERANCE)
    solution = _optimum(build(fleet, network, demand, holding, rules), fleet)
    for _ in range(_MAX_RESOLVES):
        below = solution.mw[: len(able)] < fleet.eco_max_mw - MW_TOLERANCE
        crossed = undecided & (below != holding)
        if not crossed.any():
            break
        holding, undecided = holding ^ crossed, undecided & ~crossed
        solution = _optimum(build(fleet, network, demand, holding, rules), fleet)
    if (able != holding).any():
        with suppress(UnsolvedError):  # The load may need their MW.
            below_all = _optimum(build(fleet, network, demand, able, rules), fleet)
            if below_all.support and above(solution.cost_per_h, below_all.cost_per_h):
                return below_all
    return solution


def _optimum(programme: Programme, fleet: Fleet) -> _Solution:
    """The first dispatch that is proved optimal, or else the nearest to it."""
    tried: list[tuple[float, Floats, Floats]] = []
    try:
        for mw, prices in candidates(programme):
            moves = _moves(programme, mw, fleet)
            if found := support(moves):
                return _Solution(programme, mw, moves, prices, found)
            tried.append((moves.gain(prices), mw, prices))
            if tried[-1][0] <= _SETTLED:
                break
    except UnsolvedError:
        if not tried:
            raise
    gain, mw, prices = min(tried, key=lambda each: each[0])
    moves = _moves(programme, mw, fleet).eased(prices)
    return _Solution(programme, mw, moves, prices, support(moves) if gain <= _NEAR else None)


def _moves(programme: Programme, mw: Floats, fleet: Fleet) -> Moves:
    """With no MW left the dearest offer in use sets the price, even one that cannot move."""
    moves = Moves.at(programme, mw)
    if moves.exhausted:
        used = {supply.resource for supply in in_use(fleet.supplies)}
        for unit in np.flatnonzero(fleet.span_mw <= MW_TOLERANCE).tolist():
            if (supply := fleet.supplies[unit]).resource in used:
                moves.down[unit] = top_price(supply)
    return moves


def _outcome(
    solution: _Solution, fleet: Fleet, network: Network, demand: ReserveDemand, buses: Sequence[str]
) -> Outcome:
    programme, mw = solution.programme, solution.mw
    fallback = None
    try:
        if solution.support is None:
            raise UnsolvedError("the dispatch could not be proved optimal")
        prices, lmps = _energy_prices(solution.support, solution.moves, network)
        reserve_prices = _reserve_prices(solution.support, demand, len(prices))
        mw = stacked_by_name(programme, mw, prices)
    except UnsolvedError as error:
        fallback = f"{error}; priced from the solver's last duals"
        prices = solution.solver_prices
        lmps = prices[: len(network.injection)] @ network.injection
        reserve_prices = _reserve_prices(Support(prices), demand, len(prices))
    position = programme.curves.position(mw)
    units = marginal_units(_moves(programme, mw, fleet).eased(prices), prices)
    setters = [_setter(fleet, position, *each) for each in units.items()]
    if solution.moves.exhausted:
        setters += dearest_in_use(fleet.supplies)
    by_name = {each.supply.resource: each for each in setters}
    congestion = lmps - prices[0] * network.injection[0]
    held_mw = mw[programme.resources :].tolist()
    held = zip(programme.holders.tolist(), held_mw, strict=False)
    return Outcome(
        setters=[by_name[name] for name in sorted(by_name)],
        energy_price=float(prices[0]),
        congestion=dict(zip(buses, congestion.tolist(), strict=True)),
        shadow_prices={
            each.name: float(prices[row]) for row, each in enumerate(network.constraints, 1)
        },
        reserve_prices=reserve_prices,
        held=[(fleet.supplies[unit], mw) for unit, mw in held if mw > MW_TOLERANCE],
        fallback=fallback,
    )


def _energy_prices(found: Support, moves: Moves, network: Network) -> tuple[Floats, Floats]:
    """The row prices behind the energy price, and each bus's LMP."""
    row, grid = np.arange(len(moves.effect)), len(network.injection)
    energy, reserve = np.where(row == 0, 1.0, 0.0), np.where(row >= grid, 1.0, 0.0)
    less_congestion = np.where((row > 0) & (row < grid), -1.0, 0.0)
    if moves.exhausted:
        prices = found.best([less_congestion, reserve, -energy])
        return prices, prices[:grid] @ network.injection
    check_size(len(row) * network.injection.shape[1])
    loads = np.pad(network.injection, ((0, len(row) - grid), (0, 0)))
    # If one set of prices gives every bus its next-MW price, the second aim finds it.
    prices = found.best([energy, loads.mean(axis=1), reserve, less_congestion])
    return prices, found.highest(loads)


def _reserve_prices(found: Support, demand: ReserveDemand, rows: int) -> ReservePrices:
    markets = [(area, product) for area in demand.areas for product in PRODUCTS]
    aims = np.zeros((rows, len(markets)))
    requirements = aims[rows - len(demand.requirements) :]
    for column, market in enumerate(markets):
        requirements[demand.met_by(*market), column] = 1.0
    prices: ReservePrices = {area: {} for area in demand.areas}
    for (area, product), price in zip(markets, found.highest(aims).tolist(), strict=True):
        prices[area][product] = price + demand.forced_price(area, product)
    return prices


def _setter(fleet: Fleet, position: Position, unit: int, by_next: bool) -> Setter:
    supply = fleet.supplies[unit]
    price = float((position.up if by_next else position.down)[unit])
    return Setter(supply, price if np.isfinite(price) else top_price(supply))
