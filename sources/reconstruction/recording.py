"""Turns plans and setpoints into events, and puts the events of all the days in time order."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import compress
from typing import Any, NamedTuple, TypeVar

import numpy as np

from offerstream.events import (
    ClockTicked,
    Event,
    NoteRecorded,
    Offer,
    ResourceCommitted,
    ResourceRegistered,
    ResourceReleased,
    ScedSolved,
    StateEstimated,
)
from offerstream.events.base import BaseEvent
from offerstream.events.fields import MAX_TEXT_CHARS, Origin
from offerstream.events.offer import value_at
from offerstream.market.amounts import MW_TOLERANCE
from offerstream.market.calendar import DAY, HOUR, INTERVAL, day_end, eastern, hour_of, hour_start
from offerstream.market.offers.kinds import LOAD_RESPONSE
from offerstream.sources.reconstruction.dispatch import Setpoint
from offerstream.sources.reconstruction.inputs import Note
from offerstream.sources.reconstruction.planning import PlannedDay
from offerstream.sources.reconstruction.stack import Flags
from offerstream.sources.reconstruction.timetable import Run

# The market takes these kinds to be online without a closed breaker.
_NO_BREAKER = {"storage", "pumped_storage", "wind", "solar", *LOAD_RESPONSE}
# On the day before: ahead of every shipped rulebook's day-ahead close.
REGISTERED, OFFERED = time(9), time(10)
# On the day before too: when the day-ahead market's commitments are made.
RESULTS_POSTED = time(13, 30)
_MIN_NOTICE, _MAX_NOTICE = timedelta(minutes=10), timedelta(hours=5)
# A self-schedule is taken from 22:00 on the eve until 65 minutes before its hour (1.10.9(b)).
_SELF_SCHEDULE_NOTICE = timedelta(minutes=90)

_E = TypeVar("_E", bound=BaseEvent)


class Fleet(NamedTuple):
    """A day's units, in the order of its arrays."""

    names: list[str]
    has_breaker: Flags

    @classmethod
    def of(cls, units: Sequence[ResourceRegistered]) -> "Fleet":
        has_breaker = np.array([unit.kind not in _NO_BREAKER for unit in units])
        return cls([unit.resource for unit in units], has_breaker)


class Recorder:
    """Makes one Operating Day's events, with their origin and ids that no other day uses."""

    def __init__(self, day: date, origin: Origin) -> None:
        self.day, self._origin = day, origin
        self._counts: Counter[str] = Counter()

    def make(self, kind: type[_E], at: datetime, /, **fields: Any) -> _E:
        tag = str(kind.__struct_config__.tag)
        self._counts[tag] += 1
        fields.setdefault("origin", self._origin)
        return kind(id=f"{self.day}-{tag}-{self._counts[tag]}", at=at, **fields)

    def eve(self, clock: time) -> datetime:
        """A time on the day before."""
        return eastern(self.day - DAY, clock)

    def noted(self, notes: Iterable[Note], at: datetime) -> Iterator[NoteRecorded]:
        for code, message in notes:
            yield self.make(NoteRecorded, at, code=code, message=message[:MAX_TEXT_CHARS])

    def closing(self, notes: Iterable[Note]) -> Iterator[NoteRecorded]:
        """Notes on the whole day. They come in its last second, so that they belong to it."""
        return self.noted(notes, day_end(self.day) - timedelta(seconds=1))

    def called(
        self, planned: PlannedDay, run: Run, *, self_scheduled: bool = False, **fields: Any
    ) -> Iterator[Event]:
        """A real-time commitment for a run, and its release.

        A run that starts and stops within the day has an open commitment. Any other has an `end`,
        since an open one would begin a new minimum run and lock the next day's offers.
        """
        if not run.intervals:
            return
        name, offer = planned.names[run.unit], planned.first_offer(run)
        start, end = planned.at(run.intervals.start), planned.at(run.intervals.stop)
        inside = run.offline_h is not None and run.intervals.stop < planned.load_mw.size
        is_open = inside and offer and not offer.soak and len(run.hours) >= offer.min_run_h
        commitment = self.make(
            ResourceCommitted,
            call_time(start, offer, self_scheduled=self_scheduled),
            resource=name,
            market="real_time",
            start=start,
            end=None if is_open else end,
            self_scheduled=self_scheduled,
            **fields,
        )
        yield commitment
        if is_open:
            yield self.make(ResourceReleased, end, resource=name, commitment=commitment.id)

    def case(
        self, fleet: Fleet, setpoint: Setpoint, on_standby: Flags | bool = False, **fields: Any
    ) -> ScedSolved:
        """The SCED case, solved as its interval begins. It names units on standby at 0 MW."""
        named = (setpoint.online | on_standby).tolist()
        dispatch_mw = dict(compress(zip(fleet.names, setpoint.mw.tolist(), strict=True), named))
        fields.setdefault("approved", True)
        return self.make(
            ScedSolved,
            setpoint.target - INTERVAL,
            case=f"{setpoint.target:%Y%m%dT%H%MZ}",
            target=setpoint.target,
            dispatch_mw=dispatch_mw,
            range_mw=setpoint.range_mw,
            **fields,
        )

    def readings(self, fleet: Fleet, setpoint: Setpoint, count: int) -> Iterator[StateEstimated]:
        """The interval's readings, evenly spaced. They step to the setpoint, and the last is it."""
        for step in range(count):
            mw = setpoint.mw
            if step < count - 1:
                mw = np.round(mw + (setpoint.previous_mw - mw) * (count - 1 - step) / count, 3)
            mw = np.where(setpoint.online, mw, 0.0)
            # Only a reading above 0 MW shows by itself that a generator is synchronized.
            idling = np.flatnonzero(setpoint.online & fleet.has_breaker & (mw <= MW_TOLERANCE))
            at = setpoint.target - INTERVAL + step * INTERVAL / count
            yield self.make(
                StateEstimated,
                at,
                mw=dict(zip(fleet.names, mw.tolist(), strict=True)),
                breaker_closed={fleet.names[unit]: True for unit in idling.tolist()},
            )


def call_time(start: datetime, offer: Offer | None, *, self_scheduled: bool = False) -> datetime:
    """When a real-time commitment is made: in time for a cold start, but after rebidding."""
    if self_scheduled:
        return hour_start(hour_of(start)) - _SELF_SCHEDULE_NOTICE
    times = (offer.notification_h, offer.startup_h) if offer else ()
    lead_h = sum(value_at(each, "cold") for each in times)
    return start - min(max(lead_h * HOUR, _MIN_NOTICE), _MAX_NOTICE)


class DayLog(NamedTuple):
    """A day's events. `scheduled` are in any order, and `running` are made lazily in time order."""

    recorder: Recorder
    scheduled: list[Event]
    running: Iterator[Event]


def in_time_order(days: Iterable[DayLog]) -> Iterator[Event]:
    """The days as one log, with its closing tick. A day's offers fall within the day before."""
    waiting: deque[Event] = deque()
    previous = None
    for day in days:
        waiting = deque(sorted([*waiting, *day.scheduled], key=lambda event: event.receipt))
        if previous:
            yield from _interleaved(previous.running, waiting)
        previous = day
    if previous:
        yield from _interleaved(previous.running, waiting)
        yield from waiting
        yield previous.recorder.make(ClockTicked, day_end(previous.recorder.day))


def _interleaved(running: Iterator[Event], waiting: deque[Event]) -> Iterator[Event]:
    for event in running:
        while waiting and waiting[0].receipt <= event.receipt:
            yield waiting.popleft()
        yield event
