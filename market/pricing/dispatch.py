"""The least-cost dispatch, exact on sloped curves though only linear programmes are solved.

A sloped segment enters as blocks at their mean prices, cut finer about the price each round. Once
the blocks show which segments are marginal, one Newton step lands on the quadratic optimum.
"""

from collections.abc import Iterator

import numpy as np

from offerstream.market.pricing.curves import Floats, Indices
from offerstream.market.pricing.programme import Programme
from offerstream.market.pricing.redispatch import Moves, solutions
from offerstream.market.pricing.solver import Bounds, Solver

MAX_ROUNDS = 40
# Where a segment is cut, about its price, as shares of the last round's largest error.
_FAN = np.array([-1 / 2, -1 / 8, 0.0, 1 / 8, 1 / 2])
_NARROWEST_MW = 4e-9


def candidates(programme: Programme) -> Iterator[tuple[Floats, Floats]]:
    """Ever better dispatches, each with the solver's row prices. With blocks alone there is one."""
    if not len(programme.curves.owner):
        # Nothing can move, and HiGHS does not solve an empty programme.
        yield programme.curves.span_mw, np.zeros(len(programme.required))
        return
    blocks = _Blocks(programme)
    for _ in range(MAX_ROUNDS):
        mw, duals = blocks.solve()
        yield _polished(programme, mw), duals[: len(programme.required)]
        if not blocks.cut(mw, duals):
            return


class _Blocks:
    """The linear programme. A block's `edge` is its segment's index plus the share before it."""

    def __init__(self, programme: Programme) -> None:
        self._programme, self._curves = programme, programme.curves
        self._segment = np.arange(len(self._curves.owner))
        self._edge = self._segment.astype(np.float64)
        self._end = self._edge + 1.0
        unbounded = np.full(len(programme.ceiling_mw), -np.inf)
        rows = Bounds(
            np.append(programme.required, unbounded),
            np.append(programme.required, programme.ceiling_mw),
        )
        self._solver = Solver(
            *self._terms(self._segment), programme.columns(self._curves.owner), rows
        )

    def solve(self) -> tuple[Floats, Floats]:
        filled_mw, duals = self._solver.solve()
        return self._curves.totals(self._curves.owner[self._segment], filled_mw), duals

    def cut(self, mw: Floats, duals: Floats) -> bool:
        """Splits the blocks near the prices just found. False if none could be split."""
        cuts = self._cuts(mw, duals)
        if not len(cuts):
            return False
        before, old_end = len(self._edge), self._end
        self._edge = np.append(self._edge, cuts)
        self._segment = np.append(self._segment, cuts.astype(np.intp))
        order = np.argsort(self._edge, kind="stable")
        self._end = np.empty(len(order))
        self._end[order] = np.append(self._edge[order[1:]], len(self._curves.owner))
        shortened = np.flatnonzero(self._end[:before] != old_end)
        cost, limits = self._terms(shortened)
        self._solver.set_costs(shortened, cost)
        self._solver.set_limits(shortened, limits)
        added = np.arange(before, len(order))
        matrix = self._programme.columns(self._curves.owner[self._segment[added]])
        self._solver.add_columns(*self._terms(added), matrix)
        return True

    def _terms(self, blocks: Indices) -> tuple[Floats, Bounds]:
        curves, segment = self._curves, self._segment[blocks]
        low, high = self._edge[blocks] - segment, self._end[blocks] - segment
        width_mw = curves.width_mw[segment]
        cost = curves.price[segment] + curves.slope[segment] * width_mw * (low + high) / 2
        return cost, Bounds(np.zeros(len(blocks)), width_mw * (high - low))

    def _cuts(self, mw: Floats, duals: Floats) -> Floats:
        programme, curves = self._programme, self._curves
        rows = len(programme.required)
        worth = duals[:rows] @ programme.effect
        worth[programme.pair_energy] += duals[rows:]
        sloped = np.flatnonzero(curves.slope)
        rise = (curves.slope * curves.width_mw)[sloped]
        wanted = (worth[curves.owner] - curves.price)[sloped] / rise
        taken = (curves.filled_mw(mw) / curves.width_mw)[sloped]
        error = (np.abs(np.clip(wanted, 0.0, 1.0) - taken) * rise).max(initial=0.0)
        shares = wanted[:, None] + error * _FAN / rise[:, None]
        cuts = np.unique((sloped[:, None] + shares)[(shares > 0) & (shares < 1)])
        edges = np.append(np.sort(self._edge), len(curves.owner))
        cuts = cuts[cuts < edges[-1]]
        following = np.searchsorted(edges, cuts, side="right")
        previous = np.maximum(edges[following - 1], np.append(0.0, cuts)[:-1])
        room = np.minimum(cuts - previous, edges[following] - cuts)
        wide: Floats = cuts[room * curves.width_mw[cuts.astype(np.intp)] > _NARROWEST_MW]
        return wide


def _polished(programme: Programme, mw: Floats) -> Floats:
    """Moves the units that are inside a segment until one set of prices suits them all."""
    if not programme.curves.slope.any():
        return mw
    moves = Moves.at(programme, mw)
    level, sloped = moves.inside & (moves.slope == 0), moves.inside & (moves.slope > 0)
    if not sloped.any():
        return mw
    prices, freedom = solutions(moves.effect[:, level].T, moves.up[level])
    effect, slope = moves.effect[:, sloped], moves.slope[sloped]
    gap = prices @ effect - moves.up[sloped]
    reach = effect.T @ freedom
    # What is left of a direction that the blocks have fixed is rounding, not freedom.
    reach[np.abs(reach) < 1e-12] = 0.0
    if reach.any():
        weight = slope**-0.5
        gap += reach @ solutions(reach * weight[:, None], -gap * weight)[0]
    steps_mw = np.zeros(len(moves.up))
    steps_mw[sloped] = gap / slope
    steps_mw[level] = (
        solutions(moves.effect[:, level], -effect @ steps_mw[sloped])[0] if level.any() else 0.0
    )
    moved_mw = moves.applied(mw, steps_mw)
    return moved_mw if programme.allows(moved_mw) else mw
