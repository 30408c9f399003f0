"""The least-cost dispatch. It is exact on sloped curves, though it solves only linear programmes.

A sloped segment enters as blocks at their mean prices, and each round cuts them finer near the
price. Once the blocks show which segments are marginal, one Newton step reaches the optimum.
"""

from collections.abc import Iterator

import numpy as np

from offerstream.market.pricing.curve_arrays import Floats, Indices
from offerstream.market.pricing.programme import Programme
from offerstream.market.pricing.redispatch import Redispatch, least_squares, solutions
from offerstream.market.pricing.solver import Bounds, Solver

MAX_ROUNDS = 40
# Where a segment is cut, about its price, as shares of the last round's largest error.
_CUT_OFFSETS = np.array([-1 / 2, -1 / 8, 0.0, 1 / 8, 1 / 2])
_NARROWEST_MW = 4e-9


def candidate_dispatches(programme: Programme) -> Iterator[tuple[Floats, Floats]]:
    """Yields better and better dispatches, with the solver's duals. Block offers need only one."""
    if not len(programme.curves.owner):
        # Nothing can move, and HiGHS does not solve an empty programme.
        yield programme.curves.span_mw, np.zeros(len(programme.required))
        return
    blocks = _Blocks(programme)
    for _ in range(MAX_ROUNDS):
        mw, duals = blocks.solve()
        yield _after_newton_step(programme, mw), duals[: len(programme.required)]
        if not blocks.cut(mw, duals):
            return


class _Blocks:
    """The linear programme. A block's `edge` is its segment's index plus the share before it."""

    def __init__(self, programme: Programme) -> None:
        self._programme, self._curves = programme, programme.curves
        self._segment = np.arange(len(self._curves.owner))
        self._edge = self._segment.astype(np.float64)
        self._end = self._edge + 1.0
        unbounded = np.full(len(programme.shared.limit_mw), -np.inf)
        rows = Bounds(
            np.append(programme.required, unbounded),
            np.append(programme.required, programme.shared.limit_mw),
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
        worth = duals[:rows] @ programme.effect + programme.shared.by_unit(duals[rows:])
        sloped = np.flatnonzero(curves.slope)
        rise = (curves.slope * curves.width_mw)[sloped]
        wanted = (worth[curves.owner] - curves.price)[sloped] / rise
        taken = (curves.filled_mw(mw) / curves.width_mw)[sloped]
        error = (np.abs(np.clip(wanted, 0.0, 1.0) - taken) * rise).max(initial=0.0)
        shares = wanted[:, None] + error * _CUT_OFFSETS / rise[:, None]
        cuts = np.unique((sloped[:, None] + shares)[(shares > 0) & (shares < 1)])
        edges = np.append(np.sort(self._edge), len(curves.owner))
        cuts = cuts[cuts < edges[-1]]
        following = np.searchsorted(edges, cuts, side="right")
        previous = np.maximum(edges[following - 1], np.append(0.0, cuts)[:-1])
        room = np.minimum(cuts - previous, edges[following] - cuts)
        wide: Floats = cuts[room * curves.width_mw[cuts.astype(np.intp)] > _NARROWEST_MW]
        return wide


def _after_newton_step(programme: Programme, mw: Floats) -> Floats:
    """Moves the units that are inside a segment until one set of prices suits them all."""
    if not programme.curves.slope.any():
        return mw
    options = Redispatch.at(programme, mw)
    level, sloped = options.inside & (options.slope == 0), options.inside & (options.slope > 0)
    if not sloped.any():
        return mw
    prices, freedom = solutions(options.effect[:, level].T, options.up[level])
    effect, slope = options.effect[:, sloped], options.slope[sloped]
    gap = prices @ effect - options.up[sloped]
    reach = effect.T @ freedom
    # What is left of a direction that the blocks have fixed is rounding, not freedom.
    reach[np.abs(reach) < 1e-12] = 0.0
    if reach.any():
        weight = slope**-0.5
        gap += reach @ least_squares(reach * weight[:, None], -gap * weight)
    steps_mw = np.zeros(len(options.up))
    steps_mw[sloped] = gap / slope
    steps_mw[level] = least_squares(options.effect[:, level], -effect @ steps_mw[sloped])
    moved_mw = options.applied(mw, steps_mw)
    return moved_mw if programme.allows(moved_mw) else mw
