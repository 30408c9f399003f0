"""Reports a shard's dispatched resources at a target time. This is the hot path.

A resource's standing is worked out again only when something about it changes, and its quote only
when its MW or range does. Both are caches: an empty one gives the same results.
"""

from collections.abc import Callable
from datetime import datetime
from typing import TypeAlias

from msgspec.structs import replace

from offerstream.events import ResourceInterval
from offerstream.market.calendar import Hour, hour_ending, hour_start
from offerstream.market.folds.messages import Marker
from offerstream.market.marginal_offer import (
    Standing,
    dispatch_range,
    quote,
    record_dispatch,
    stand,
    supply,
)
from offerstream.market.pricing.inputs import Emergency, Supply
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Resource

# The dispatch MW, the reading and the minutes since, and the case's own range.
_Inputs: TypeAlias = tuple[float, float | None, float, tuple[float, float] | None]


class _Quoted:
    __slots__ = ("inputs", "resource", "row", "span", "standing", "supply", "until")

    def __init__(self, resource: Resource, standing: Standing) -> None:
        self.resource, self.standing = resource, standing
        # The last target before it must be looked at again.
        self.until = standing.until
        self.inputs: _Inputs | None = None
        self.span: tuple[float, float] | None = None
        self.row: ResourceInterval
        self.supply: Supply | None = None

    def move(self, inputs: _Inputs, ceiling: float) -> None:
        mw, reading_mw, minutes, given = inputs
        moved, self.inputs = self.inputs is None or mw != self.inputs[0], inputs
        standing, offer, run = self.standing, self.standing.offer, self.standing.run
        if moved:
            self.row = ResourceInterval(
                standing.until,
                standing.resource,
                offer.schedule if offer else None,
                offer.basis if offer else None,
                mw + 0.0,  # Turns -0.0 into 0.0, which the cache cannot tell apart.
                standing.phase,
                run.temperature if run else None,
                run.soak_ends if run else None,
                run.min_run_ends if run else None,
                standing.in_use.cap is not None,
                standing.composites is not None,
                standing.barred is None,
                *quote(standing, mw, ceiling),
                mw + 0.0,
            )
        if offer and not standing.barred:
            span = given or dispatch_range(offer, reading_mw, minutes)
            if moved or span != self.span:
                self.span, self.supply = span, supply(standing, offer, mw, span, ceiling)


class Quoter:
    def __init__(self, rules: Rulebook, resource: Callable[[str, datetime, str], Resource]) -> None:
        self.rules, self._resource = rules, resource
        self._quoted: dict[str, _Quoted] = {}
        self._emergencies: tuple[Emergency, ...] = ()
        self._bus: dict[str, str] = {}
        self._buses_of: list[str] | None = None
        self._buses: list[str] = []

    def touch(self, resource: str) -> None:
        """Something about the resource has changed."""
        self._quoted.pop(resource, None)

    def standing(self, resource: str) -> Standing | None:
        """What the resource's last row was made from, unless an event has touched it since."""
        quoted = self._quoted.get(resource)
        return quoted.standing if quoted else None

    def quote(self, marker: Marker, rows: list[ResourceInterval]) -> tuple[list[Supply], list[str]]:
        """Adds each dispatched resource's row, and gives the eligible ones and all their buses."""
        dispatch, target, ceiling = marker.dispatch, marker.now, self.rules.caps.ceiling
        assert dispatch, "only a marker with a case is quoted"
        if marker.emergencies != self._emergencies:
            self._quoted, self._emergencies = {}, marker.emergencies
        cache, ranges, supplies = self._quoted, dispatch.range_mw, []
        hour, minutes = hour_ending(target), dispatch.minutes
        for name, mw, reading_mw in zip(
            dispatch.resources, dispatch.mw, dispatch.reading_mw, strict=True
        ):
            quoted = cache.get(name)
            if quoted is None or quoted.until < target:
                quoted = self._renewed(name, quoted, marker, hour, dispatch.event)
            inputs = mw, reading_mw, minutes, ranges.get(name) if ranges else None
            if inputs != quoted.inputs:
                quoted.move(inputs, ceiling)
            rows.append(replace(quoted.row, target=target))
            if quoted.supply:
                supplies.append(quoted.supply)
        if self._buses_of != dispatch.resources:
            self._buses_of = dispatch.resources
            self._buses = sorted(dict.fromkeys(map(self._bus.__getitem__, dispatch.resources)))
        return supplies, self._buses

    def _renewed(
        self, name: str, quoted: _Quoted | None, marker: Marker, hour: Hour, event: str
    ) -> _Quoted:
        if quoted is None or quoted.standing.until < marker.now:
            resource = self._resource(name, marker.now, event)
            standing = stand(resource, marker.now, marker.emergencies, self.rules)
            quoted = self._quoted[name] = _Quoted(resource, standing)
            if self._bus.get(name) != standing.bus:
                self._bus[name], self._buses_of = standing.bus, None
        record_dispatch(quoted.resource, quoted.standing.in_use, hour)
        quoted.until = min(quoted.standing.until, hour_start(hour + 1))
        return quoted
