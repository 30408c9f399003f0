"""The programme that picks one proposal for each unit, to meet the requirements at least cost.

Each column swaps a unit's chosen proposal for another, so it has entries only in the hours where
the two differ. The cost of dispatch needs no columns: at any price it is at least the load's
value less the running units' profits, and one row for each of several prices says so.
"""

from collections.abc import Sequence

import numpy as np

from offerstream.sources.reconstruction.programme import Programme
from offerstream.sources.reconstruction.proposals import Proposals
from offerstream.sources.reconstruction.requirements import Requirement
from offerstream.sources.reconstruction.runs import Plan
from offerstream.sources.reconstruction.stack import Floats, Ints
from offerstream.sources.reconstruction.supply import Supply, price_scale

# The prices of those rows, as shares above and below each hour's expected price.
_PRICE_STEPS = (-1.0, -0.4, -0.15, -0.05, 0.05, 0.15, 0.4, 1.0, 5.0)
# A linear programme has a column for every two units, within these bounds.
_LINEAR_COLUMNS, _INTEGER_COLUMNS = (600, 5_000), 120
# The search stops when it is within this share of the load's value from the best choice.
_GAP = 0.001


class Selection:
    def __init__(
        self,
        proposals: Proposals,
        supply: Supply,
        requirements: Sequence[Requirement],
        load_mw: Floats,
        prices: Floats,
    ) -> None:
        self._proposals, self._requirements = proposals, requirements
        self._size_mw = supply.high_mw.max(axis=0)
        self._profit, _ = supply.response(prices)
        self._gap = _GAP * float((price_scale(prices) * load_mw).sum())
        # Each is in dollars, against the expected price. Their slack is the extra cost of dispatch.
        self._cost_bounds = [
            Requirement(supply.response(prices + step)[0] - self._profit, step * load_mw, 1.0)
            for step in np.outer(_PRICE_STEPS, price_scale(prices))
        ]

    def relax(self, profit: Floats) -> Floats:
        """Solves the linear programme. Returns each unit's hourly profit at its dual prices."""
        most = int(np.clip(len(self._size_mw) // 2, *_LINEAR_COLUMNS))
        rivals = self._proposals.rivals(profit, self._size_mw, most)
        programme, rows = self._programme(rivals, whole=False)
        if (solution := programme.solve()) is None:
            return profit
        self._proposals.adopt(rivals[solution.values[: len(rivals)] > 0.5 + 1e-6])
        profit = self._profit.copy()
        for need, own in zip([*self._requirements, *self._cost_bounds], rows, strict=True):
            profit += need.earned(solution.duals[own])
        return profit

    def choose(self, profit: Floats) -> Plan:
        """Solves the integer programme, over the most promising proposals."""
        proposals = self._proposals
        rivals = proposals.rivals(profit, self._size_mw, _INTEGER_COLUMNS)
        if len(rivals) and (solution := self._programme(rivals, whole=True)[0].solve(self._gap)):
            proposals.adopt(rivals[solution.values[: len(rivals)] > 0.5])
        return proposals.plans.of(proposals.chosen)

    def _programme(self, rivals: Ints, *, whole: bool) -> tuple[Programme, list[Ints]]:
        """The programme, and the hourly rows of each requirement and then of each cost bound."""
        proposals, programme = self._proposals, Programme()
        unit, worth = proposals.unit[rivals], proposals.worth(self._profit)
        swaps = programme.columns(worth[proposals.chosen[unit]] - worth[rivals], 1.0, whole=whole)
        owners, owner = np.unique(unit, return_inverse=True)
        programme.enter(programme.rows(-np.inf, np.ones(len(owners)))[owner], swaps, 1.0)
        current, rival = proposals.plans.of(proposals.chosen), proposals.plans.of(rivals)

        def rows_for(need: Requirement) -> Ints:
            met = need.met(current, slice(None))
            rows = programme.rows(need.needed - met.sum(axis=1), np.inf)
            programme.enter(rows[:, None], swaps, need.met(rival, unit) - met[:, unit])
            return rows

        required = [rows_for(each) for each in self._requirements]
        for need, rows in zip(self._requirements, required, strict=True):
            programme.soften(rows, 1, need.penalty)
        bounds = [rows_for(each) for each in self._cost_bounds]
        programme.enter(bounds, programme.columns(np.ones(len(self._profit)), np.inf), 1.0)
        return programme, required + bounds
