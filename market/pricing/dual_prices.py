"""The dual prices of the programme's rows at which a dispatch is optimal.

Usually there is one set of them. At a degenerate point there are many. The next MW of load or
reserve then costs the most that it is worth under any of those sets.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from offerstream.market.pricing.curve_arrays import Floats, Indices
from offerstream.market.pricing.outcome import UnsolvedError
from offerstream.market.pricing.redispatch import Redispatch, price_tolerance, solutions
from offerstream.market.pricing.solver import (
    Bounds,
    Columns,
    InfeasibleError,
    Solver,
    UnboundedError,
)

# The search for next-MW prices reads the matrix once for each solve, and stops at this total.
MAX_SEARCH_CELLS = 200_000_000
_CELLS_PER_SOLVE = 10_000
_NEGLIGIBLE = 1e-9
# In $/MWh, and far more than the solver's error.
_IDLE_MARGIN = 1e-3


class DualPrices:
    """A single set of row prices."""

    def __init__(self, prices: Floats) -> None:
        self._prices = prices

    def best(self, aims: Sequence[Floats]) -> Floats:
        """The row prices that make the first aim highest, among those the second, and so on."""
        return self._prices

    def highest(self, aims: Floats) -> Floats:
        """The most that each column of `aims` is worth, each under the prices best for it."""
        return self._prices @ aims


def dual_prices(options: Redispatch) -> DualPrices | None:
    """The prices at which no redispatch pays. None means that the dispatch is not optimal."""
    free = options.up - options.down <= _NEGLIGIBLE
    prices, freedom = solutions(options.effect[:, free].T, options.up[free])
    worth = prices @ options.effect
    reach = options.effect.T @ freedom
    reach[np.abs(reach) <= _NEGLIGIBLE] = 0.0
    settled = free | ~reach.any(axis=1)
    gain = np.maximum(worth - options.up, options.down - worth)
    if (gain[settled] > price_tolerance(prices)).any():
        return None
    if not freedom.size:
        return DualPrices(prices)
    room = Bounds((options.down - worth)[~settled], (options.up - worth)[~settled])
    try:
        return _DegeneratePrices(prices, freedom, reach[~settled], room)
    except InfeasibleError:
        return None


class _DegeneratePrices(DualPrices):
    """The prices `prices + freedom @ t`, for every `t` that keeps `reach @ t` within `room`."""

    def __init__(self, prices: Floats, freedom: Floats, reach: Floats, room: Bounds) -> None:
        super().__init__(prices)
        self._freedom = freedom
        self._cells_read = 0
        self._load(reach, room)

    def _load(self, reach: Floats, room: Bounds) -> None:
        self._reach, self._room = reach, room
        rows, size = reach.shape
        matrix = Columns.of(reach.T, np.tile(np.arange(rows, dtype=np.int32), (size, 1)))
        anywhere = Bounds(np.full(size, -np.inf), np.full(size, np.inf))
        self._solver = Solver(np.zeros(size), anywhere, matrix, room)
        self._start, _ = self._solver.solve()

    def best(self, aims: Sequence[Floats]) -> Floats:
        point, held = self._start, []
        for aim in aims:
            direction = aim @ self._freedom
            if np.abs(direction).max() > _NEGLIGIBLE:
                point, rows, signs = self._maximize(direction)
                for row, sign in zip(rows.tolist(), signs, strict=True):
                    if row not in held:
                        bound = (self._room.upper if sign > 0 else self._room.lower)[row]
                        self._solver.set_row(row, bound, bound)
                        held.append(row)
        for row in held:
            self._solver.set_row(row, self._room.lower[row], self._room.upper[row])
        return self._prices + self._freedom @ point

    def highest(self, aims: Floats) -> Floats:
        worth, directions = super().highest(aims), aims.T @ self._freedom
        waiting = np.flatnonzero(np.abs(directions).max(axis=1) > _NEGLIGIBLE)
        if len(waiting) > 10 * directions.shape[1] > 10:
            with suppress(UnboundedError):
                self._drop_idle_rows()
        while len(waiting):
            point, rows, signs = self._maximize(directions[waiting[0]])
            # The same corner is best for every direction that its binding rows can add up to.
            normals, others = self._reach[rows] * signs[:, None], directions[waiting]
            weights = others @ np.linalg.pinv(normals)
            missed = np.hstack([-weights, np.abs(weights @ normals - others)])
            served = missed.max(axis=1) <= 1e-12
            served[0] = True
            worth[waiting[served]] += others[served] @ point
            waiting = waiting[~served]
            self._cells_read += others.size
        return worth

    def _drop_idle_rows(self) -> None:
        """Drops the offers that are far from the price, which would only slow each solve."""
        axes = np.eye(self._freedom.shape[1])
        top = np.array([self._maximize(axis)[0] @ axis for axis in axes])
        bottom = np.array([self._maximize(-axis)[0] @ axis for axis in axes])
        middle = self._reach @ (top + bottom) / 2
        swing = np.abs(self._reach) @ (top - bottom) / 2 + _IDLE_MARGIN
        lower, upper = self._room
        near = (middle - swing <= lower) | (middle + swing >= upper)
        self._load(self._reach[near], Bounds(lower[near], upper[near]))

    def _maximize(self, direction: Floats) -> tuple[Floats, Indices, Floats]:
        """The best point, the rows that stop it, and for each +1 at its upper bound or -1."""
        self._cells_read += _CELLS_PER_SOLVE + self._reach.size + len(direction) ** 3
        if self._cells_read > MAX_SEARCH_CELLS:
            raise UnsolvedError("the search for next-MW prices reached its limit")
        self._solver.set_costs(np.arange(len(direction)), -direction / np.abs(direction).max())
        point, duals = self._solver.solve()
        rows = np.flatnonzero(np.abs(duals) > _NEGLIGIBLE)
        return point, rows, -np.sign(duals[rows])
