"""Unit commitment by Lagrangian relaxation.

Hourly prices for energy and capacity are moved until the runs that units would choose at those
prices about meet the load and the reserve. The gaps left are covered at the least loss, and then
units' other choices are tried against the day's true cost. Arrays are by hour, then unit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from offerstream.sources.reconstruction.runs import Plan, Runs
from offerstream.sources.reconstruction.stack import Flags, Floats, Segments, Stack, cheapest_fill

_PRICE_ROUNDS = 60
_TRIALS = 40
# $/MWh. They only rank the outcomes: load before reserve, and reserve before cost.
_UNSERVED_PENALTY, _RESERVE_PENALTY = 10_000.0, 500.0
# $/h. It keeps a unit online that costs nothing to have, as wind does.
_TIE_BREAK = 0.01


class _Outcome(NamedTuple):
    cost: float
    prices: Floats


def commit(
    stacks: Sequence[Stack], runs: Runs, must_run: Flags, load_mw: Floats, reserve_mw: Floats
) -> Plan:
    """A cheap plan that can follow `load_mw` (by hour and interval) with `reserve_mw` to spare."""
    problem = _Problem(stacks, runs, must_run, load_mw, reserve_mw)
    energy_prices, capacity_prices = problem.prices()
    profit, _ = problem.response(energy_prices, capacity_prices)
    plan = problem.covered(runs.best(profit, problem.must_run), profit)
    return problem.improved(plan, capacity_prices)


class _Problem:
    def __init__(
        self, stacks: Sequence[Stack], runs: Runs, must_run: Flags, load: Floats, reserve: Floats
    ) -> None:
        self.stacks, self.runs = stacks, runs
        self.low = np.array([each.low_mw for each in stacks])
        self.high = np.array([each.high_mw for each in stacks])
        self.minimum_cost = np.array([each.minimum_cost for each in stacks])
        self.must_run = must_run & (self.high > 0)
        self.mean, self.trough = load.mean(axis=1), load.min(axis=1)
        self.peak = np.minimum(load.max(axis=1), self.high.sum(axis=1))
        self.needed = np.minimum(self.peak + reserve, self.high.sum(axis=1))
        self.fillings = [each.segments.filling() for each in stacks]

    def response(self, energy_prices: Floats, capacity_prices: Floats) -> tuple[Floats, Floats]:
        """The profit and the output of each unit in each hour, were it running."""
        profit = energy_prices[:, None] * self.low + capacity_prices[:, None] * self.high
        profit += _TIE_BREAK - self.minimum_cost
        output, count = self.low.copy(), self.low.shape[1]
        for hour, (stack, price) in enumerate(zip(self.stacks, energy_prices, strict=True)):
            segments, fill = stack.segments, self.fillings[hour](price, True)
            profit[hour] += np.bincount(segments.unit, price * fill - segments.cost(fill), count)
            output[hour] += np.bincount(segments.unit, fill, count)
        return profit, output

    def prices(self) -> tuple[Floats, Floats]:
        """Each price follows its own shortage, in steps that grow until it overshoots."""
        prices = np.array([self._average_cost_prices(), np.zeros_like(self.mean)])
        steps = np.tile(0.05 * np.maximum(np.abs(prices[0]), 10.0), (2, 1))
        floors = np.array([[-_RESERVE_PENALTY], [0.0]])
        ceilings = np.array([[_UNSERVED_PENALTY], [_RESERVE_PENALTY]])
        previous = np.zeros_like(prices)
        for _ in range(_PRICE_ROUNDS):
            profit, output = self.response(prices[0], prices[1])
            ready = self.runs.best(profit, self.must_run).ready
            short = self.mean - (output * ready).sum(axis=1), self.needed - self._capacity(ready)
            direction = np.sign(np.round(short, 6))
            moving = (prices > floors) & (prices < ceilings)
            turn = direction * previous
            steps *= np.where(turn < 0, 0.6, np.where((turn > 0) & moving, 1.2, 1.0))
            prices, previous = (prices + direction * steps).clip(floors, ceilings), direction
        return prices[0], prices[1]

    def covered(self, plan: Plan, profit: Floats) -> Plan:
        """Adds the runs that lose least for each MW, hour by hour, until capacity suffices."""
        for hour in np.argsort(self._capacity(plan.ready) - self.needed, kind="stable").tolist():
            gap = self.needed[hour] - self._capacity(plan.ready)[hour]
            if gap <= 1e-6:
                continue
            compelled = plan.ready.copy()
            compelled[hour] = True
            longer = self.runs.best(profit, compelled)
            loss = self._worth(plan, profit) - self._worth(longer, profit)
            units = np.flatnonzero(longer.ready[hour] & ~plan.ready[hour])
            units = units[(longer.ready >= plan.ready)[:, units].all(axis=0)]
            loss_per_mw = loss[units] / np.minimum(self.high[hour, units], gap)
            ranked = units[np.argsort(loss_per_mw, kind="stable")].tolist()
            plan = plan.taking(self._enough(ranked, hour, gap, plan, longer), longer)
        return plan

    def _enough(
        self, ranked: list[int], hour: int, gap: float, plan: Plan, longer: Plan
    ) -> list[int]:
        """The first that close the gap. Only the load itself is worth minimums above a trough."""
        room = self.trough - self._minimums(plan)
        taken, too_large = [], []
        for unit in ranked:
            if gap <= 1e-6:
                break
            added = self.low[:, unit] * (longer.online[:, unit] & ~plan.online[:, unit])
            if (added > np.maximum(room, 0.0)).any():
                too_large.append(unit)
                continue
            taken.append(unit)
            gap, room = gap - self.high[hour, unit], room - added
        for unit in too_large:
            if gap > self.needed[hour] - self.peak[hour] + 1e-6:
                taken.append(unit)
                gap -= self.high[hour, unit]
        return taken

    def improved(self, plan: Plan, capacity_prices: Floats) -> Plan:
        """Tries what units would rather do at the plan's own prices, many at a time, then few."""
        outcome, batch = self._outcome(plan), max(1, self.low.shape[1] // 100)
        refused = np.zeros(self.low.shape[1], bool)
        changed = True
        for _ in range(_TRIALS):
            if changed:
                profit, _ = self.response(outcome.prices, capacity_prices)
                wished = self.runs.best(profit, self.must_run)
                gain = self._worth(wished, profit) - self._worth(plan, profit)
            ranked = np.argsort(-gain, kind="stable")
            units = self._spared(ranked[((gain > 1) & ~refused)[ranked]].tolist(), plan, wished)
            if not (units := units[:batch]):
                break
            trial = plan.taking(units, wished)
            result = self._outcome(trial)
            if changed := result.cost < outcome.cost:
                plan, outcome = trial, result
            else:
                refused[units[0]] = len(units) == 1
                batch = max(1, len(units) // 2)
        return plan

    def _spared(self, ranked: list[int], plan: Plan, wished: Plan) -> list[int]:
        """Those whose changes, taken in order, leave enough capacity."""
        kept = self.peak if (self._minimums(plan) > self.trough).any() else self.needed
        spare = np.maximum(self._capacity(plan.ready) - kept, 0.0)
        gained = (self.high * wished.ready - self.high * plan.ready).T
        taken = []
        for unit in ranked:
            if (spare + gained[unit]).min() >= -1e-6:
                taken.append(unit)
                spare = spare + gained[unit]
        return taken

    def _outcome(self, plan: Plan) -> _Outcome:
        capacity = self._capacity(plan.ready)
        short = np.maximum(self.peak - capacity - 1e-6, 0.0)
        surplus = np.maximum(self._minimums(plan) - self.trough, 0.0)
        cost = (self.minimum_cost * plan.ready).sum() + (self.runs.start_cost * plan.starts()).sum()
        cost += _UNSERVED_PENALTY * (short + surplus).sum()
        cost += _RESERVE_PENALTY * np.maximum(self.needed - capacity, 0.0).sum()
        prices = np.zeros_like(self.mean)
        for hour, (stack, ready) in enumerate(zip(self.stacks, plan.ready, strict=True)):
            segments = stack.segments.within(stack.low_mw, stack.high_mw * ready)
            wanted_mw = self.mean[hour] - stack.low_mw[ready].sum()
            fill, prices[hour] = cheapest_fill(segments, wanted_mw)
            cost += segments.cost(fill).sum()
        prices[surplus > 0], prices[short > 0] = -_UNSERVED_PENALTY, _UNSERVED_PENALTY
        return _Outcome(float(cost), prices)

    def _average_cost_prices(self) -> Floats:
        """A first guess: each hour's merit order of whole units, at their cost at full output."""
        prices = np.zeros(len(self.mean))
        for hour, (_, high, _, minimum_cost, segments) in enumerate(self.stacks):
            area = segments.cost(segments.end_mw - segments.start_mw)
            cost = minimum_cost + np.bincount(segments.unit, area, len(high))
            unit = np.flatnonzero(high)
            zeros = np.zeros(len(unit))
            whole_units = Segments(unit, zeros, high[unit], cost[unit] / high[unit], zeros)
            _, prices[hour] = cheapest_fill(whole_units, self.mean[hour])
        return prices

    def _worth(self, plan: Plan, profit: Floats) -> Floats:
        worth: Floats = (profit * plan.ready - self.runs.start_cost * plan.starts()).sum(axis=0)
        return worth

    def _capacity(self, ready: Flags) -> Floats:
        capacity: Floats = (self.high * ready).sum(axis=1)
        return capacity

    def _minimums(self, plan: Plan) -> Floats:
        minimums: Floats = (self.low * plan.online).sum(axis=1)
        return minimums
