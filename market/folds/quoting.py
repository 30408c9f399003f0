"""Reports a shard's dispatched resources at a target time. This is the hot path.

A resource's standing is worked out again only when something about it changes, and its quote only
when its MW or range does. Both are caches: an empty one gives the same results.
"""

from collections.abc import Callable
from datetime import datetime

from msgspec.structs import replace

from offerstream.events import Record, ResourceInterval
from offerstream.market.calendar import Hour, hour_ending, hour_start
from offerstream.market.folds.messages import Marker
from offerstream.market.pricing.inputs import Emergency, Supply
from offerstream.market.resources.standing import (
    Standing,
    dispatch_range,
    quote,
    record_dispatch,
    stand,
    supply,
)
from offerstream.market.resources.state import Resource
from offerstream.market.rules.rulebook import Rulebook


class _Quoted:
    __slots__ = ("mw", "ramping", "resource", "row", "span", "standing", "supply", "until")

    def __init__(self, resource: Resource, standing: Standing) -> None:
        offer = standing.offer
        self.resource, self.standing = resource, standing
        # The last target before it must be looked at again.
        self.until = standing.until
        ramps = offer and offer.ramp_mw_per_min is not None and not standing.barred
        self.ramping = offer if ramps else None
        self.mw: float | None = None
        self.span: tuple[float, float] | None = None
        self.row: ResourceInterval
        self.supply: Supply | None = None

    def move(self, mw: float, span: tuple[float, float] | None, ceiling: float) -> None:
        standing, offer, run = self.standing, self.standing.offer, self.standing.run
        if mw != self.mw:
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
            )
        self.mw, self.span = mw, span
        if offer and not standing.barred:
            limits = span or (offer.eco_min_mw, offer.eco_max_mw)
            self.supply = supply(standing, offer, mw, limits, ceiling)


class Quoter:
    def __init__(self, rules: Rulebook, resource: Callable[[str, datetime, str], Resource]) -> None:
        self._rules, self._resource = rules, resource
        self._quoted: dict[str, _Quoted] = {}
        self._emergencies: tuple[Emergency, ...] = ()
        self._buses_of: list[str] | None = None
        self._buses: list[str] = []

    def touch(self, resource: str) -> None:
        """Something about the resource has changed."""
        self._quoted.pop(resource, None)

    def standing(self, resource: str) -> Standing | None:
        """What the resource's last row was made from, unless an event has touched it since."""
        quoted = self._quoted.get(resource)
        return quoted.standing if quoted else None

    def quote(self, marker: Marker, rows: list[Record]) -> tuple[list[Supply], list[str]]:
        """Adds each dispatched resource's row, and gives the eligible ones and all their buses."""
        dispatch, target, ceiling = marker.dispatch, marker.now, self._rules.caps.ceiling
        assert dispatch, "only a marker with a case is quoted"
        if marker.emergencies != self._emergencies:
            self._quoted, self._emergencies = {}, marker.emergencies
        cache, ranges, supplies = self._quoted, dispatch.range_mw, []
        hour = hour_ending(target)
        for name, mw, reading_mw in zip(
            dispatch.resources, dispatch.mw, dispatch.reading_mw, strict=True
        ):
            quoted = cache.get(name)
            if quoted is None or quoted.until < target:
                quoted = self._renewed(name, quoted, marker, hour, dispatch.event)
            span = ranges.get(name) if ranges else None
            if quoted.ramping and span is None:
                span = dispatch_range(quoted.ramping, reading_mw, dispatch.minutes)
            if mw != quoted.mw or span != quoted.span:
                quoted.move(mw, span, ceiling)
            rows.append(replace(quoted.row, target=target))
            if quoted.supply:
                supplies.append(quoted.supply)
        if self._buses_of != dispatch.resources:
            self._buses_of = dispatch.resources
            self._buses = sorted({cache[name].standing.bus for name in dispatch.resources})
        return supplies, self._buses

    def _renewed(
        self, name: str, quoted: _Quoted | None, marker: Marker, hour: Hour, event: str
    ) -> _Quoted:
        if quoted is None or quoted.standing.until < marker.now:
            resource = self._resource(name, marker.now, event)
            standing = stand(resource, marker.now, marker.emergencies, self._rules)
            quoted = self._quoted[name] = _Quoted(resource, standing)
            self._buses_of = None
        record_dispatch(quoted.resource, quoted.standing.in_use, hour)
        quoted.until = min(quoted.standing.until, hour_start(hour + 1))
        return quoted
