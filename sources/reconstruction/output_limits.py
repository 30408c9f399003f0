"""Each unit's output limits in each interval of a planned day, before ramp rates narrow them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from offerstream.events import Offer
from offerstream.events.offer import soak_at
from offerstream.market.calendar import DAY, INTERVALS_PER_HOUR
from offerstream.sources.reconstruction.planning import PlannedDay
from offerstream.sources.reconstruction.programme import Programme
from offerstream.sources.reconstruction.runs import temperature_of
from offerstream.sources.reconstruction.stack import Floats, Ints, OfferTable, Segments
from offerstream.sources.reconstruction.timetable import Run

_NO_STOP = np.iinfo(np.int16).max


class Lines(NamedTuple):
    """Transmission limits: the flow on each line for each unit's MW, and the most it may carry."""

    shifts: Floats
    limit_mw: Floats

    def constrain(
        self, programme: Programme, blocks: Ints, unit: Ints, low_mw: Floats, penalty: float
    ) -> None:
        """Adds the limits to a programme whose `blocks` are each unit's MW above `low_mw`."""
        flows = programme.rows(-np.inf, self.limit_mw - (self.shifts * low_mw).sum(axis=1))
        programme.enter(flows[:, None], blocks, self.shifts[:, unit])
        programme.soften(flows, -1, penalty)


class Interval(NamedTuple):
    """One interval's load and offers. The arrays are by unit, and zero for one that is offline."""

    load_mw: float
    segments: Segments
    floor_mw: Floats
    ceiling_mw: Floats
    ramp_mw: Floats
    # The most from which a unit can still ramp down to its minimum by its planned stop.
    stoppable_mw: Floats
    lines: Lines | None

    def reach(self, lowest_mw: Floats, highest_mw: Floats) -> tuple[Floats, Floats]:
        """The outputs within one ramp of a range. An unknown output, NaN, limits no move."""
        return (
            np.fmax(lowest_mw - self.ramp_mw, self.floor_mw).clip(max=self.ceiling_mw),
            np.fmin(highest_mw + self.ramp_mw, self.ceiling_mw).clip(min=self.floor_mw),
        )


class OutputLimits:
    """A day's intervals, numbered from 0. They go on into the next day once that is joined."""

    def __init__(self, planned: PlannedDay, offers: Sequence[Sequence[Offer | None]]) -> None:
        """`offers` are those in use, by unit and hour."""
        self.planned, self.intervals = planned, planned.load_mw.size
        # By hour, for a day that has transmission limits.
        self.lines: Sequence[Lines] = ()
        offers, renewables = list(offers), planned.renewables
        for unit, most_mw in zip(renewables.units, renewables.high_mw.max(axis=0), strict=True):
            offers[unit] = _widened(offers[unit], float(most_mw))
        self.stacks = OfferTable(offers).stacks()
        # By interval, the units that are not dispatchable in it, and their MW.
        self._fixed_mw: dict[int, dict[int, float]] = defaultdict(dict)
        for run in planned.runs:
            for interval, mw in (*_soak_mw(planned, run), *_shutdown_mw(planned, run)):
                self._fixed_mw[interval][run.unit] = mw
        self._stops = np.full(planned.online.shape, _NO_STOP, np.int16)
        for unit, hours, intervals, *_ in planned.runs:
            # An outage gives no warning, so the unit does not ramp down for it.
            if hours.stop < len(self.stacks) and self.stacks[hours.stop].high_mw[unit] > 0:
                self._stops[intervals.start : intervals.stop, unit] = intervals.stop
        self._next: OutputLimits | None = None

    def join(self, following: "OutputLimits") -> None:
        """Lets the dispatch look past midnight, if the next day has the same units."""
        today, tomorrow = self.planned, following.planned
        if tomorrow.day != today.day + DAY or tomorrow.names != today.names:
            return
        self._next = following
        stops = np.zeros_like(following._stops[0])
        carried = [run.unit for run in tomorrow.runs if 0 in run.intervals]
        stops[carried] = following._stops[0, carried]
        foreseen = (stops != _NO_STOP) & (following.stacks[0].high_mw > 0)
        for unit, _, intervals, *_ in today.runs:
            if intervals.stop == self.intervals and foreseen[unit]:
                self._stops[intervals.start :, unit] = self.intervals + stops[unit]

    @property
    def horizon(self) -> int:
        """The number of intervals that are known."""
        return self.intervals + (self._next.intervals if self._next else 0)

    def at(self, interval: int) -> Interval:
        if self._next and interval >= self.intervals:
            return self._next.at(interval - self.intervals)
        planned, hour = self.planned, interval // INTERVALS_PER_HOUR
        stack, online = self.stacks[hour], planned.online[interval]
        floor, ceiling = stack.low_mw.copy(), stack.high_mw.copy()
        units, low_mw, high_mw = planned.renewables
        floor[units], ceiling[units] = low_mw[interval], high_mw[interval]
        floor, ceiling = np.where(online, floor, 0.0), np.where(online, ceiling, 0.0)
        for unit, mw in self._fixed_mw.get(interval, {}).items():
            floor[unit] = ceiling[unit] = mw
        stops = self._stops[interval]
        steps_left = np.where(stops == _NO_STOP, np.inf, stops - interval)
        return Interval(
            load_mw=float(planned.load_mw.flat[interval]),
            segments=stack.segments,
            floor_mw=floor,
            ceiling_mw=ceiling,
            ramp_mw=stack.ramp_mw,
            stoppable_mw=floor + np.maximum(stack.ramp_mw, 1e-9) * steps_left,
            lines=self.lines[hour] if self.lines else None,
        )


def _widened(hourly: Sequence[Offer | None], most_mw: float) -> list[Offer | None]:
    """Offers whose curves cover every output that the smooth line can reach."""
    return [
        replace(each, eco_min_mw=0.0, eco_max_mw=most_mw) if each and each.eco_max_mw > 0 else None
        for each in hourly
    ]


def _soak_mw(planned: PlannedDay, run: Run) -> Iterator[tuple[int, float]]:
    """Each interval of a start's soak, and the MW of its Soak MWh Output Profile."""
    offer = planned.first_offer(run)
    if run.offline_h is None or offer is None:
        return
    soak = soak_at(offer.soak, temperature_of(planned.source.units[run.unit], run.offline_h))
    for elapsed in range(int(soak.time_h * INTERVALS_PER_HOUR + 1e-9)):
        hour, mw = elapsed // INTERVALS_PER_HOUR, offer.eco_min_mw
        if hour < min(len(soak.profile_mwh), ceil(soak.time_h)):
            mw = soak.profile_mwh[hour] / min(soak.time_h - hour, 1.0)
        yield run.intervals.start + elapsed, mw


def _shutdown_mw(planned: PlannedDay, run: Run) -> Iterator[tuple[int, float]]:
    """Each interval of a shutdown, and its MW on a straight line from the minimum to zero."""
    for interval in run.shutdown:
        if offer := planned.offers.offer(interval // INTERVALS_PER_HOUR, run.unit):
            share = (run.shutdown.stop - interval) / (len(run.shutdown) + 1)
            yield interval, round(offer.eco_min_mw * share, 3)
