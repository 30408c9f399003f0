"""HiGHS, set up so that an answer depends on the programme alone."""

from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from offerstream.market.pricing.curve_arrays import Floats, Indices
from offerstream.market.pricing.outcome import UnsolvedError

# Limits count work, never seconds, so that a slow machine publishes what a fast one does.
MAX_CELLS = 20_000_000
MAX_ITERATIONS = 200_000
# An iteration may read every entry of the matrix, so a large one is allowed fewer.
MAX_ENTRY_READS = 30_000_000_000
# HiGHS's quadratic solver takes time in the cube of the number of columns that move.
MAX_QUADRATIC_COLUMNS = 1_000
MAX_QUADRATIC_ITERATIONS = 5_000

OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "solver": "simplex",
    # `threads` is left alone. The process has one thread pool, and resizing it fails the solve.
    "parallel": "off",
    # With so few rows, presolve takes longer than it saves.
    "presolve": "off",
    # Offers that differ by more than this are told apart, as in the merit order.
    "dual_feasibility_tolerance": 1e-9,
    # A curve can climb $1,000 in a tenth of a MW.
    "primal_feasibility_tolerance": 1e-9,
}
# A failed solve is tried again from the start with these options. Some numbers do not allow the
# tolerances above, and perturbed costs can put two nearly equal offers in the wrong order.
_SECOND_TRY = {
    "dual_feasibility_tolerance": 1e-7,
    "primal_feasibility_tolerance": 1e-7,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}


def check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise UnsolvedError(f"the programme has more than {MAX_CELLS:,} cells")


class Columns(NamedTuple):
    """A matrix in compressed columns."""

    start: NDArray[np.int32]
    row: NDArray[np.int32]
    value: Floats

    @staticmethod
    def of(values: Floats, rows: NDArray[np.int32]) -> "Columns":
        """From a line of `values` for each column, and the row that each value belongs in."""
        present = values != 0
        counts = present.sum(axis=1)
        return Columns(
            (np.cumsum(counts) - counts).astype(np.int32), rows[present], values[present]
        )


class Bounds(NamedTuple):
    lower: Floats
    upper: Floats


class InfeasibleError(UnsolvedError):
    """No point meets every row."""


class UnboundedError(UnsolvedError):
    """The cost falls without end."""


_ERRORS = {
    highspy.HighsModelStatus.kInfeasible: InfeasibleError,
    highspy.HighsModelStatus.kUnbounded: UnboundedError,
}


class Solver:
    """One programme, on a HiGHS instance of its own."""

    def __init__(self, cost: Floats, limits: Bounds, matrix: Columns, rows: Bounds) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]  # its stub has no types
        for name, setting in OPTIONS.items():
            self._highs.setOptionValue(name, setting)
        self._entries = len(matrix.value)
        self._iterations = 0
        shape = (len(cost), len(rows.lower), self._entries)
        layout = (int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0)
        continuous = np.zeros(len(cost), np.int32)
        start, row, value = matrix
        status = self._highs.passModel(
            *shape, *layout, cost, *limits, *rows, start, row, value, continuous
        )
        _check(status)

    def add_columns(self, cost: Floats, limits: Bounds, matrix: Columns) -> None:
        self._entries += len(matrix.value)
        check_size(self._entries)
        start, row, value = matrix
        _check(self._highs.addCols(len(cost), cost, *limits, len(value), start, row, value))

    def set_costs(self, columns: Indices, cost: Floats) -> None:
        _check(self._highs.changeColsCost(len(columns), columns.astype(np.int32), cost))

    def set_limits(self, columns: Indices, limits: Bounds) -> None:
        _check(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), *limits))

    def set_row(self, row: int, lower: float, upper: float) -> None:
        _check(self._highs.changeRowBounds(row, lower, upper))

    def set_slopes(self, slope: Floats) -> None:
        """Makes the programme quadratic: each column costs `slope * value**2 / 2` more."""
        sloped = np.flatnonzero(slope).astype(np.int32)
        start = np.append(0, np.cumsum(slope != 0)).astype(np.int32)
        form = int(highspy.HessianFormat.kTriangular)
        _check(self._highs.passHessian(len(slope), len(sloped), form, start, sloped, slope[sloped]))
        self._highs.setOptionValue("solver", "choose")
        self._highs.setOptionValue("qp_iteration_limit", MAX_QUADRATIC_ITERATIONS)
        self._highs.setOptionValue("qp_nullspace_limit", MAX_QUADRATIC_COLUMNS)

    def solve(self) -> tuple[Floats, Floats]:
        """The value of each column and the dual of each row."""
        status = self._run()
        if status != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()
            for name, setting in _SECOND_TRY.items():
                self._highs.setOptionValue(name, setting)
            status = self._run()
        if status != highspy.HighsModelStatus.kOptimal:
            message = f"HiGHS stopped: {self._highs.modelStatusToString(status).lower()}"
            raise _ERRORS.get(status, UnsolvedError)(message)
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def _run(self) -> highspy.HighsModelStatus:
        allowed = min(MAX_ITERATIONS, MAX_ENTRY_READS // max(self._entries, 1))
        self._highs.setOptionValue("simplex_iteration_limit", max(allowed - self._iterations, 0))
        self._highs.run()
        self._iterations += max(self._highs.getInfo().simplex_iteration_count, 0)
        return self._highs.getModelStatus()


def _check(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise UnsolvedError("HiGHS refused the programme")
