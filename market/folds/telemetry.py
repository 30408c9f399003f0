"""The fleet's latest readings. A combined cycle's components are added up into its own."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

from msgspec import Struct, field

from offerstream.events import StateEstimated
from offerstream.market.amounts import mw_above

# A SCED case that arrives up to this long after it was solved gets the readings of that time.
_RECALL = timedelta(minutes=2)
# Solutions that are closer together than this are remembered as one, which bounds the memory.
_RECALL_STEP = timedelta(seconds=10)


class Taken(NamedTuple):
    """A State Estimator solution by resource."""

    mw: dict[str, float]
    breaker_closed: dict[str, bool]
    # The names whose readings are ignored, each with the time of the later one that it has.
    out_of_order: dict[str, datetime]


class Telemetry(Struct):
    mw: dict[str, float] = field(default_factory=dict)
    components: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # The status in each component's latest reading, if that had one.
    component_closed: dict[str, bool] = field(default_factory=dict)
    # The time of the latest reading of all, and of the last that had every name.
    latest_at: datetime | None = None
    all_read_at: datetime | None = None
    # The time of each name's latest reading, where that is since `all_read_at`.
    read_at: dict[str, datetime] = field(default_factory=dict)
    # The time of each recent solution, in order, and what `mw` was just before it.
    earlier_mw: list[tuple[datetime, dict[str, float]]] = field(default_factory=list)

    def register(self, resource: str, components: tuple[str, ...]) -> None:
        self.components.pop(resource, None)
        if components:
            self.components[resource] = components

    def read(self, event: StateEstimated, at: datetime) -> Taken:
        """Takes readings whose time is `at`, but none that is older than its resource's latest."""
        mw, closed, late = event.mw, event.breaker_closed, {}
        if self.latest_at and at < self.latest_at:
            late = {
                name: then
                for name in sorted({*mw, *closed})
                if (then := self._time_of(name)) and at < then
            }
            mw = {name: value for name, value in mw.items() if name not in late}
            closed = {name: value for name, value in closed.items() if name not in late}
        # A status alone leaves the MW as they are.
        if closed and (bare := closed.keys() - mw.keys()):
            mw = mw | {name: self.mw.get(name, 0.0) for name in sorted(bare)}
        self.latest_at = max(at, self.latest_at or at)
        self._remember(at)
        self.mw.update(mw)
        taken = (
            self._by_resource(Taken(mw, closed, late))
            if self.components
            else Taken(mw, closed, late)
        )
        names = mw.keys() if taken.mw is mw else mw.keys() | taken.mw.keys()
        if len(names) == len(self.mw):
            self.all_read_at, self.read_at = at, {}
        else:
            self.read_at.update(dict.fromkeys(mw, at))
            self.read_at.update(dict.fromkeys(taken.mw, at))
        return taken

    def as_of(self, moment: datetime) -> Mapping[str, float]:
        """The readings as they were at a recent moment."""
        return next((before for at, before in self.earlier_mw if at > moment), self.mw)

    def _remember(self, at: datetime) -> None:
        earlier = self.earlier_mw
        while earlier and earlier[0][0] <= at - _RECALL:
            del earlier[0]
        if not earlier or at - earlier[-1][0] >= _RECALL_STEP:
            earlier.append((at, self.mw.copy()))

    def _time_of(self, name: str) -> datetime | None:
        return self.read_at.get(name, self.all_read_at) if name in self.mw else None

    def _by_resource(self, taken: Taken) -> Taken:
        """A plant's breaker is closed while any component's is."""
        touched = {
            plant: parts
            for plant, parts in self.components.items()
            if not taken.mw.keys().isdisjoint(parts)
        }
        if not touched:
            return taken
        absorbed = {part for parts in touched.values() for part in parts}
        mw = {name: value for name, value in taken.mw.items() if name not in absorbed}
        closed = {
            name: value for name, value in taken.breaker_closed.items() if name not in absorbed
        }
        for plant, parts in touched.items():
            parts_mw = [self.mw.get(part, 0.0) for part in parts]
            total_mw = sum(each for each in parts_mw if mw_above(each, 0)) or sum(
                min(each, 0.0) for each in parts_mw
            )
            self.mw[plant] = mw.setdefault(plant, total_mw)
            if taken.breaker_closed or self.component_closed:
                self._take_statuses(plant, parts, taken, closed)
        return Taken(mw, closed, taken.out_of_order)

    def _take_statuses(
        self, plant: str, parts: tuple[str, ...], taken: Taken, closed: dict[str, bool]
    ) -> None:
        known = self.component_closed
        for part in parts:
            if part in taken.breaker_closed:
                known[part] = taken.breaker_closed[part]
            elif part in taken.mw:
                known.pop(part, None)
        if not known.keys().isdisjoint(parts):
            states = (known.get(part, mw_above(self.mw.get(part, 0.0), 0)) for part in parts)
            closed.setdefault(plant, any(states))
