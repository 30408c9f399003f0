"""A linear or mixed-integer programme, built from arrays and solved by HiGHS."""

from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from offerstream.sources.reconstruction.stack import Floats, Ints

# Limits count work, never seconds, so that the same input always gives the same log.
_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "parallel": "off",
    "presolve": "off",
    "mip_max_nodes": 20,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}


class Solution(NamedTuple):
    # By column, and by row. A mixed-integer programme has no duals.
    values: Floats
    duals: Floats


class Programme:
    """Minimizes cost. Give each row a slack with a penalty, so that there is always a solution."""

    def __init__(self) -> None:
        self._columns: list[Floats] = [np.zeros((4, 0))]
        self._rows: list[Floats] = [np.zeros((2, 0))]
        self._entries: list[Floats] = [np.zeros((3, 0))]

    def columns(self, cost: ArrayLike, most: ArrayLike, *, whole: bool = False) -> Ints:
        """Adds variables from 0 to `most`, and returns their numbers."""
        return _appended(self._columns, cost, 0.0, most, whole)

    def rows(self, least: ArrayLike, most: ArrayLike) -> Ints:
        """Adds constraints, and returns their numbers."""
        return _appended(self._rows, least, most)

    def enter(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Sets coefficients. The three arrays broadcast against each other."""
        entries = _table(rows, columns, values)
        self._entries.append(entries[:, np.abs(entries[2]) > 1e-9])

    def soften(self, rows: Ints, sign: float, penalty: float) -> None:
        """Lets these rows fall short (a sign of 1) or run over (-1), at a price for each unit."""
        self.enter(rows, self.columns(np.full(len(rows), penalty), np.inf), sign)

    def solve(self, gap: float = 0.0) -> Solution | None:
        """None if HiGHS finds nothing. A mixed-integer search stops within `gap` of the best."""
        cost, lower, upper, whole = np.hstack(self._columns)
        least, most = np.hstack(self._rows)
        row, column, value = np.hstack(self._entries)
        order = np.argsort(column, kind="stable")
        start = np.searchsorted(column[order], np.arange(len(cost))).astype(np.int32)
        highs = highspy.Highs()  # type: ignore[no-untyped-call]  # its stub has no types
        for name, setting in (_OPTIONS | {"mip_abs_gap": gap, "mip_rel_gap": 0.0}).items():
            highs.setOptionValue(name, setting)
        shape = len(cost), len(least), len(value)
        layout = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
        matrix = start, row[order].astype(np.int32), value[order]
        highs.passModel(
            *shape, *layout, cost, lower, upper, least, most, *matrix, whole.astype(np.int32)
        )
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        solution = highs.getSolution()
        return Solution(np.array(solution.col_value), np.array(solution.row_dual))


def _table(*fields: ArrayLike) -> Floats:
    return np.array(np.broadcast_arrays(*fields), float).reshape(len(fields), -1)


def _appended(blocks: list[Floats], *fields: ArrayLike) -> Ints:
    first = sum(block.shape[1] for block in blocks)
    blocks.append(_table(*fields))
    return first + np.arange(blocks[-1].shape[1])
