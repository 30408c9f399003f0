"""The congested day's grid: loss factors, three transmission limits, and dispatch within them."""

from collections.abc import Sequence
from random import Random
from typing import Any

import numpy as np

from offerstream.events import AggregateDefined, Constraint
from offerstream.sources.reconstruction.output_limits import Interval, Lines
from offerstream.sources.reconstruction.planning import PlannedDay
from offerstream.sources.reconstruction.programme import Programme
from offerstream.sources.reconstruction.recording import REGISTERED
from offerstream.sources.reconstruction.stack import Flags, Floats, Segments, Stack, cheapest_fill
from offerstream.sources.simulation.plants import BUSES_PER_ZONE, ZONES
from offerstream.sources.simulation.stage import Stage

# By zone, west to east. Each bus varies a little about its zone.
_LOSS_FACTORS = (0.025, 0.0, -0.015)
_DFAX = {
    "WEST to CENTRAL": (0.45, -0.1, -0.15),
    "CENTRAL to EAST": (0.2, 0.2, -0.35),
    "WEST to EAST 500 kV": (0.25, 0.0, -0.2),
}
# Each line also carries this share of the day's peak for neighbouring systems.
_THROUGH_FLOW = 0.25
# A limit is this quantile of the day's unconstrained flows. It is eased in any hour where keeping
# it would take more than this share of the relief that the online units have.
_LIMIT_QUANTILE, _MAX_RELIEF = 0.7, 0.4
# The programme is linear, so a sloped segment becomes this many blocks.
_SLICES = 6
_HUB_BUSES = ("WEST-3", "WEST-4", "CENTRAL-1", "CENTRAL-2")


class Grid:
    """The loss factors and distribution factors, which are the same every day."""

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


def define_aggregates(stage: Stage) -> None:
    """A hub of equally weighted buses, and each zone, whose first buses have the most load."""
    at, numbers = stage.recorder.eve(REGISTERED), range(1, BUSES_PER_ZONE + 1)
    stage.add(AggregateDefined, at, name="HUB", weights=dict.fromkeys(_HUB_BUSES, 1.0))
    for zone in ZONES:
        weights = {f"{zone}-{number}": BUSES_PER_ZONE + 1.0 - number for number in numbers}
        stage.add(AggregateDefined, at, name=f"{zone} ZONE", weights=weights)


class Congestion:
    """One day on the grid, with limits set so that they bind and the online units can keep them."""

    def __init__(self, grid: Grid, planned: PlannedDay, penalty: float) -> None:
        self._grid, self._penalty = grid, penalty
        self._through_mw = _THROUGH_FLOW * float(planned.load_mw.max())
        hours = zip(planned.offers.stacks(), planned.plan.ready, planned.load_mw, strict=True)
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

    def lines(self) -> list[Lines]:
        """Each hour's limits on the flows that the fleet causes."""
        return [Lines(self._grid.shifts, each - self._through_mw) for each in self._limits_mw]

    def solve(self, segments: Segments, low_mw: Floats, interval: Interval) -> Floats:
        """Least cost within the limits, delivering after losses what the merit order would."""
        plain_mw, _ = cheapest_fill(segments, interval.load_mw - low_mw.sum())
        if not (len(plain_mw) and interval.lines):
            return plain_mw
        delivered, programme = self._grid.delivered[segments.unit], Programme()
        owner, width_mw, price = segments.blocks(_SLICES)
        blocks = programme.columns(price, width_mw)
        delivered_mw = (plain_mw * delivered).sum()
        programme.enter(programme.rows(delivered_mw, delivered_mw), blocks, delivered[owner])
        interval.lines.constrain(programme, blocks, segments.unit[owner], low_mw, self._penalty)
        if (solution := programme.solve()) is None:
            return plain_mw
        return np.bincount(owner, solution.values[blocks], len(plain_mw)).astype(float)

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
