"""The congested day's grid: loss factors, three transmission limits, and dispatch within them."""

from collections.abc import Sequence
from random import Random
from typing import Any

import numpy as np

from offerstream.events import Constraint
from offerstream.market.pricing.solver import Bounds, Columns, Solver
from offerstream.sources.reconstruction.fleet import PlannedDay
from offerstream.sources.reconstruction.stack import Flags, Floats, Segments, Stack, cheapest_fill
from offerstream.sources.simulation.plants import BUSES_PER_ZONE, ZONES

# By zone, west to east. Each bus varies a little about its zone.
_LOSS_FACTORS = (0.025, 0.0, -0.015)
_DFAX = {
    "WEST to CENTRAL": (0.45, -0.1, -0.15),
    "CENTRAL to EAST": (0.2, 0.2, -0.35),
    "WEST to EAST 500 kV": (0.25, 0.0, -0.2),
}
# Each limit carries this share of the day's peak besides, for the neighbours.
_THROUGH_FLOW = 0.25
# A limit is this quantile of the day's unconstrained flows. It is eased in any hour where keeping
# it would take more than this share of the relief that the online units have.
_LIMIT_QUANTILE, _MAX_RELIEF = 0.7, 0.4
# The programme is linear, so a sloped segment becomes this many blocks.
_SLICES = 6


class Grid:
    """What stays the same from day to day."""

    def __init__(self, buses: Sequence[str], dice: Random) -> None:
        def by_bus(by_zone: Sequence[float], spread: float) -> dict[str, float]:
            return {
                f"{zone}-{number}": round(value + dice.uniform(-spread, spread), 4)
                for zone, value in zip(ZONES, by_zone, strict=True)
                for number in range(1, BUSES_PER_ZONE + 1)
            }

        self.loss_factors = by_bus(_LOSS_FACTORS, 0.005)
        self.dfax = {name: by_bus(by_zone, 0.04) for name, by_zone in _DFAX.items()}
        # By unit, and by limit and unit.
        self.delivered: Floats = 1 - np.array([self.loss_factors[bus] for bus in buses])
        self.shifts: Floats = np.array(
            [[each[bus] for bus in buses] for each in self.dfax.values()]
        )


class Congestion:
    """One day on the grid, with limits set so that they bind and the online units can keep them."""

    def __init__(
        self, grid: Grid, planned: PlannedDay, stacks: Sequence[Stack], penalty: float
    ) -> None:
        self._grid, self._penalty = grid, penalty
        self._through_mw = _THROUGH_FLOW * float(planned.load_mw.max())
        hours = zip(stacks, planned.plan.ready, planned.load_mw, strict=True)
        # By hour, the hour's least and greatest load, which flows these are, and limit.
        flows = np.array(
            [
                [self._flow_range(stack, ready, mw) for mw in (load_mw.min(), load_mw.max())]
                for stack, ready, load_mw in hours
            ]
        )
        cheapest, least = flows[:, :, 0], flows[:, :, 1]
        bearable = (cheapest - _MAX_RELIEF * (cheapest - least)).max(axis=1)
        rating = np.quantile(cheapest, _LIMIT_QUANTILE, axis=(0, 1))
        self._limits_mw: Floats = np.round(np.maximum(rating, bearable), 1)

    def solve(self, segments: Segments, low_mw: Floats, load_mw: float, hour: int) -> Floats:
        """Least cost within the limits, delivering after losses what the merit order would."""
        grid = self._grid
        plain_mw, _ = cheapest_fill(segments, load_mw - low_mw.sum())
        if not len(plain_mw):
            return plain_mw
        delivered_mw = (plain_mw * grid.delivered[segments.unit]).sum()
        slices = np.where(segments.slope > 0, _SLICES, 1)
        owner = np.repeat(np.arange(len(slices)), slices)
        width = ((segments.end_mw - segments.start_mw) / slices)[owner]
        middle = (np.arange(len(owner)) - np.searchsorted(owner, owner) + 0.5) * width
        price = segments.start_price[owner] + segments.slope[owner] * middle
        unit, limits = segments.unit[owner], len(grid.dfax)
        # After the slices, one column for each limit: the MW by which it is broken.
        entries = np.vstack([grid.delivered[unit], grid.shifts[:, unit]]).T
        entries = np.vstack([entries, -np.eye(limits + 1)[1:]])
        rows = np.tile(np.arange(limits + 1, dtype=np.int32), (len(entries), 1))
        room_mw = self._limits_mw[hour] - self._flows(low_mw)
        values, _ = Solver(
            np.append(price, np.full(limits, self._penalty)),
            Bounds(np.zeros(len(entries)), np.append(width, np.full(limits, np.inf))),
            Columns.of(entries, rows),
            Bounds(
                np.append(delivered_mw, np.full(limits, -np.inf)), np.append(delivered_mw, room_mw)
            ),
        ).solve()
        return np.bincount(owner, values[:-limits], len(slices)).astype(float)

    def case_fields(self, mw: Floats, hour: int) -> dict[str, Any]:
        flows_mw = np.round(self._flows(mw), 3).tolist()
        limits = zip(self._grid.dfax.items(), flows_mw, self._limits_mw[hour].tolist(), strict=True)
        return {
            "loss_factors": self._grid.loss_factors,
            "constraints": tuple(
                Constraint(name, flow_mw, limit_mw, dfax)
                for (name, dfax), flow_mw, limit_mw in limits
            ),
        }

    def _flows(self, mw: Floats) -> Floats:
        flows_mw: Floats = (self._grid.shifts * mw).sum(axis=1) + self._through_mw
        return flows_mw

    def _flow_range(self, stack: Stack, ready: Flags, load_mw: float) -> tuple[Floats, Floats]:
        """The flows of the cheapest dispatch, and the least that each of them can be."""
        low_mw = stack.low_mw * ready
        segments = stack.segments.within(low_mw, stack.high_mw * ready)

        def flows(start_price: Floats, slope: Floats) -> Floats:
            ranked = segments._replace(start_price=start_price, slope=slope)
            fill_mw, _ = cheapest_fill(ranked, load_mw - low_mw.sum())
            return self._flows(segments.output(low_mw, fill_mw))

        delivered = self._grid.delivered[segments.unit]
        cheapest = flows(segments.start_price / delivered, segments.slope / delivered)
        level = np.zeros_like(segments.slope)
        relieved = [flows(each[segments.unit], level) for each in self._grid.shifts]
        return cheapest, np.array(relieved).diagonal()
