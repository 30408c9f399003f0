"""The large part of a day's record, which answers a click on an interval, a resource or a bus."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime

import zstandard
from msgspec import Struct, msgpack

from offerstream.analysis.explain.facts import Explanation
from offerstream.analysis.explorer.recording.growing_frame import GrowingFrame
from offerstream.analysis.explorer.recording.spans import seconds
from offerstream.events import Constraint, ResourceHour
from offerstream.market.pricing.inputs import Supply

# Roughly what one row of the `hours` table holds in memory, with its share of the offers.
_HOUR_BYTES = 400


class ConstraintFlow(Struct, frozen=True, array_like=True):
    """A monitored constraint at the case's dispatch, without its distribution factors."""

    name: str
    flow_mw: float
    limit_mw: float


class IntervalDetail(Struct, frozen=True):
    supplies: list[Supply]
    constraints: list[ConstraintFlow]
    # One for each marginal resource, the dearest first. With none, one that has no resource.
    explanations: list[Explanation]


class DayDetail:
    def __init__(self) -> None:
        offers = dict.fromkeys(("dispatch_mw", "pricing_mw", "price", "cost_price"), float)
        lmps = dict.fromkeys(("lmp", "energy", "congestion", "loss"), float)
        self.resources = GrowingFrame({"target": int, "resource": str, **offers})
        self.buses = GrowingFrame({"target": int, "bus": str, **lmps})
        self.hourly_prices = GrowingFrame({"hour": int, "bus": str, **lmps, "intervals": int})
        self.readings = GrowingFrame({"target": int, "resource": str, "output_mw": float})
        self.hours: dict[str, list[ResourceHour]] = defaultdict(list)
        self._intervals: dict[datetime, bytes] = {}

    def add_readings(self, target: datetime, readings_mw: Mapping[str, float]) -> None:
        names, values = list(readings_mw), list(readings_mw.values())
        targets = [seconds(target)] * len(names)
        self.readings.extend(names, target=targets, resource=names, output_mw=values)

    def add_interval(
        self,
        target: datetime,
        supplies: list[Supply],
        constraints: Sequence[Constraint],
        explanations: list[Explanation],
    ) -> None:
        flows = [ConstraintFlow(each.name, each.flow_mw, each.limit_mw) for each in constraints]
        encoded = msgpack.encode(IntervalDetail(supplies, flows, explanations))
        # The copy frees the spare room that the compressor leaves after its output.
        self._intervals[target] = bytes(memoryview(zstandard.compress(encoded, 1)))

    def interval(self, target: datetime) -> IntervalDetail:
        return msgpack.decode(zstandard.decompress(self._intervals[target]), type=IntervalDetail)

    def size_bytes(self) -> int:
        frames = self.resources, self.buses, self.hourly_prices, self.readings
        return (
            sum(int(each.frame().estimated_size()) for each in frames)
            + sum(map(len, self._intervals.values()))
            + _HOUR_BYTES * sum(map(len, self.hours.values()))
        )
