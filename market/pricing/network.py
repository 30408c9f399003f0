"""Losses and transmission constraints, and the choice of the constraints that the solver sees.

A case may monitor thousands of constraints, of which few bind. The solver starts with those that
are nearest their limits, and is given more if its dispatch takes any other to its limit. The rest
cost only the time that it takes to work out their flows.
"""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from offerstream.events import Constraint
from offerstream.market.amounts import MW_TOLERANCE
from offerstream.market.pricing.curve_arrays import Floats, Indices
from offerstream.market.pricing.fleet import Fleet
from offerstream.market.pricing.inputs import Conditions
from offerstream.market.pricing.solver import check_size

# HiGHS drops smaller entries from its matrix, so they have to be absent from ours too.
_SMALLEST_DFAX = 1e-9
# The solver is given at least this many constraints at a time, to save solving again.
_BATCH = 16


class Network(NamedTuple):
    """The constraints that the solver sees."""

    constraints: list[Constraint]
    # By how much each flow exceeds its limit in the SCED case. It is negative where there is room.
    overload_mw: Floats
    # What a MW at each bus adds to the energy balance, and then to each constraint's room.
    injection: Floats


class Monitor:
    """All of a case's constraints, as a sparse matrix."""

    def __init__(self, conditions: Conditions, fleet: Fleet, buses: Mapping[str, int]) -> None:
        self._constraints = constraints = conditions.constraints
        self._fleet = fleet
        self._delivered = np.ones(len(buses))
        _, lossy, loss_factor = _entries([conditions.loss_factors], buses)
        self._delivered[lossy] -= loss_factor
        self._row, self._bus, self._dfax = _entries([each.dfax for each in constraints], buses)
        self._dfax[np.abs(self._dfax) <= _SMALLEST_DFAX] = 0.0
        self._overload_mw = np.array([each.flow_mw - each.limit_mw for each in constraints])
        self._overload_mw[np.abs(self._overload_mw) <= MW_TOLERANCE] = 0.0

        up_mw = self._flows_mw(fleet.span_mw - fleet.dispatch_mw)
        down_mw = self._flows_mw(-fleet.dispatch_mw)
        reachable = self._overloads_mw(np.maximum(up_mw, down_mw)) >= -MW_TOLERANCE
        self._waiting = np.flatnonzero(reachable)
        self._enforced = np.zeros(len(constraints), np.bool_)
        self._enforce_nearest(self._overload_mw, len(constraints))

    def network(self) -> Network:
        rows = np.flatnonzero(self._enforced)
        check_size((len(rows) + 1) * len(self._delivered))
        injection = np.zeros((len(rows) + 1, len(self._delivered)))
        injection[0] = self._delivered
        entries = np.flatnonzero(self._enforced[self._row])
        place = np.cumsum(self._enforced)[self._row[entries]]
        injection[place, self._bus[entries]] = -self._dfax[entries]
        constraints = [self._constraints[row] for row in rows.tolist()]
        return Network(constraints, self._overload_mw[rows], injection)

    def enforce_reached(self, mw: Floats) -> bool:
        """Adds the constraints that a dispatch takes to their limits. False if there are none."""
        if not len(self._waiting):
            return False
        overload_mw = self._overloads_mw(self._flows_mw(self._fleet.change_mw(mw)))
        if not (overload_mw[self._waiting] >= -MW_TOLERANCE).any():
            return False
        # Relieving the worst overloads usually relieves most of the others.
        self._enforce_nearest(overload_mw, int(self._enforced.sum()))
        return True

    def _enforce_nearest(self, overload_mw: Floats, most: int) -> None:
        waiting = self._waiting[np.argsort(-overload_mw[self._waiting], kind="stable")]
        count = max(_BATCH, min(most, int((overload_mw[waiting] >= -MW_TOLERANCE).sum())))
        self._enforced[waiting[:count]] = True
        self._waiting = waiting[count:]

    def _flows_mw(self, change_mw: Floats) -> Floats:
        """The flow that each entry of the matrix adds when the resources change by these MW."""
        by_bus_mw = np.bincount(self._fleet.bus, change_mw, len(self._delivered))
        flows_mw: Floats = self._dfax * by_bus_mw[self._bus]
        return flows_mw

    def _overloads_mw(self, flows_mw: Floats) -> Floats:
        added_mw = np.bincount(self._row, flows_mw, len(self._constraints))
        overloads_mw: Floats = self._overload_mw + added_mw
        return overloads_mw


def _entries(
    rows: Sequence[Mapping[str, float]], buses: Mapping[str, int]
) -> tuple[Indices, Indices, Floats]:
    """The row, the bus and the value of each factor."""
    counts = np.fromiter(map(len, rows), np.intp, len(rows))
    size = int(counts.sum())
    bus = np.fromiter(map(buses.__getitem__, chain.from_iterable(rows)), np.intp, size)
    value = np.fromiter(chain.from_iterable(row.values() for row in rows), np.float64, size)
    return np.repeat(np.arange(len(rows)), counts), bus, value
