"""Unit commitment: which units run in which hours.

Each unit proposes the runs that would pay it best at some hourly prices, and HiGHS picks one
proposal for each unit. A Lagrangian relaxation gives the first prices, and the duals of the
linear programme give the later ones (column generation). Arrays are by hour, and then by unit.
"""

from collections.abc import Sequence

import numpy as np

from offerstream.sources.reconstruction.proposals import Proposals
from offerstream.sources.reconstruction.requirements import (
    LOAD_PENALTY,
    RESERVE_PENALTY,
    Demand,
    ramp_requirements,
    requirements,
)
from offerstream.sources.reconstruction.runs import Plan, Runs
from offerstream.sources.reconstruction.selection import Selection
from offerstream.sources.reconstruction.stack import Flags, Floats, Stack
from offerstream.sources.reconstruction.supply import Supply, price_scale

_PRICE_ROUNDS, _PROPOSAL_ROUNDS, _REPAIRS = 40, 8, 3
# Units also propose for prices that are higher and lower by these shares, to widen the choice.
_PRICE_SHIFTS = (-0.2, -0.1, -0.04, 0.04, 0.1, 0.2, 0.5)
# $/h. It keeps a unit online that costs nothing to have, as wind does.
_TIE_BREAK = 0.01


def commit(stacks: Sequence[Stack], runs: Runs, must_run: Flags, demand: Demand) -> Plan:
    """A cheap plan that has the capacity and the ramp to follow the demand."""
    supply = Supply(stacks)
    must_run = must_run & (supply.high_mw > 0)
    energy_prices, capacity_prices = _lagrangian_prices(supply, runs, must_run, demand)
    # The next day is taken to pay what this one does at these prices.
    usual = supply.response(energy_prices)[0] + capacity_prices[:, None] * supply.high_mw
    usual += _TIE_BREAK

    def best(profit: Floats, compelled: Flags = must_run) -> Plan:
        return runs.best(profit + _TIE_BREAK, compelled, usual)

    proposals = Proposals(best(usual), runs.start_cost)
    needs = requirements(supply, demand)
    needs += ramp_requirements(supply, demand, energy_prices, proposals.plans)
    selection = Selection(proposals, supply, needs, demand.mean_mw, energy_prices)
    shift = price_scale(energy_prices)[:, None] * supply.high_mw
    profit = usual
    for _ in range(_PROPOSAL_ROUNDS):
        profit = selection.relax(profit)
        if not proposals.add(best(profit)):
            break
    for share in _PRICE_SHIFTS:
        proposals.add(best(profit + share * shift))
    reserved_mw = supply.attainable(demand.peak_mw + demand.reserve_mw)
    for _ in range(_REPAIRS):
        profit = selection.relax(profit)
        plan = selection.choose(profit)
        # Where whole units leave an hour short, each proposes to run in that hour as well.
        short = (supply.high_mw * plan.ready).sum(axis=1) < reserved_mw - 1e-6
        if not (short.any() and proposals.add(best(profit, plan.ready | short[:, None]))):
            break
    return plan


def _lagrangian_prices(supply: Supply, runs: Runs, must_run: Flags, demand: Demand) -> Floats:
    """Energy and capacity prices. Each follows its own shortage, in steps that adapt."""
    needed_mw = supply.attainable(demand.peak_mw + demand.reserve_mw)
    prices = np.array([supply.average_cost_prices(demand.mean_mw), np.zeros_like(needed_mw)])
    steps = np.tile(0.05 * price_scale(prices[0]), (2, 1))
    floors = np.array([[-RESERVE_PENALTY], [0.0]])
    ceilings = np.array([[LOAD_PENALTY], [RESERVE_PENALTY]])
    previous = np.zeros_like(prices)
    for _ in range(_PRICE_ROUNDS):
        profit, output_mw = supply.response(prices[0])
        profit += prices[1][:, None] * supply.high_mw + _TIE_BREAK
        ready = runs.best(profit, must_run, profit).ready
        short_mw = (
            demand.mean_mw - (output_mw * ready).sum(axis=1),
            needed_mw - (supply.high_mw * ready).sum(axis=1),
        )
        direction = np.sign(np.round(short_mw, 6))
        moving = (prices > floors) & (prices < ceilings)
        turn = direction * previous
        steps *= np.where(turn < 0, 0.6, np.where((turn > 0) & moving, 1.2, 1.0))
        prices, previous = (prices + direction * steps).clip(floors, ceilings), direction
    return prices
