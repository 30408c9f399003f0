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
    ResourceReleased,
    ScedSolved,
    StateEstimated,
)
from offerstream.events.base import BaseEvent
from offerstream.events.fields import MAX_TEXT_CHARS, Origin
from offerstream.events.offer import value_at
from offerstream.market.calendar import DAY, HOUR, INTERVAL, day_end, eastern
from offerstream.sources.reconstruction.dispatch import Setpoint
from offerstream.sources.reconstruction.fleet import PlannedDay
from offerstream.sources.reconstruction.inputs import Note
from offerstream.sources.reconstruction.timetable import Run

# The breaker is known only by a reading above zero, so a unit that idles online shows this.
IDLE_MW = 0.01
# On the day before: ahead of every shipped rulebook's day-ahead close.
REGISTERED, OFFERED = time(9), time(10)
# On the day before too: when the day-ahead market's commitments are made.
RESULTS_POSTED = time(13, 30)
_MIN_NOTICE, _MAX_NOTICE = timedelta(minutes=10), timedelta(hours=5)

_E = TypeVar("_E", bound=BaseEvent)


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

    def called(self, planned: PlannedDay, run: Run, **fields: Any) -> Iterator[Event]:
        """A real-time commitment for a run: open until its release, if it is a whole run.

        Any other gets an `end`, since an open one would hold the unit for a new minimum run, and
        lock its offers, into the next day.
        """
        name, offer = planned.names[run.unit], planned.first_offer(run)
        start, end = planned.at(run.intervals.start), planned.at(run.intervals.stop)
        inside = run.offline_h is not None and run.intervals.stop < planned.load_mw.size
        is_open = inside and offer and not offer.soak and len(run.hours) >= offer.min_run_h
        commitment = self.make(
            ResourceCommitted,
            start - notice(offer),
            resource=name,
            market="real_time",
            start=start,
            end=None if is_open else end,
            **fields,
        )
        yield commitment
        if is_open:
            yield self.make(ResourceReleased, end, resource=name, commitment=commitment.id)

    def case(self, names: Sequence[str], setpoint: Setpoint, **fields: Any) -> ScedSolved:
        """The SCED case, solved as its interval begins."""
        online = setpoint.online.tolist()
        dispatch_mw = dict(compress(zip(names, setpoint.mw.tolist(), strict=True), online))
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

    def readings(
        self, names: Sequence[str], setpoint: Setpoint, count: int
    ) -> Iterator[StateEstimated]:
        """The interval's readings, evenly spaced. They step to the setpoint, and the last is it."""
        for step in range(count):
            mw = setpoint.mw
            if step < count - 1:
                mw = np.round(mw + (setpoint.previous_mw - mw) * (count - 1 - step) / count, 3)
            mw = np.maximum(mw, IDLE_MW) * setpoint.online
            at = setpoint.target - INTERVAL + step * INTERVAL / count
            yield self.make(StateEstimated, at, mw=dict(zip(names, mw.tolist(), strict=True)))


def notice(offer: Offer | None) -> timedelta:
    """How long before its start a unit is told: for a cold start, but after the evening windows."""
    times = (offer.notification_h, offer.startup_h) if offer else ()
    lead_h = sum(value_at(each, "cold") for each in times)
    return min(max(lead_h * HOUR, _MIN_NOTICE), _MAX_NOTICE)


class DayLog(NamedTuple):
    """A day's events: those known ahead, in any order, and its cases and readings, made lazily."""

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
