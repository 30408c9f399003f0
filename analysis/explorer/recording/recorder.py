"""Follows a replay, gives each row to the recorder of its day, and closes the days that end."""

from collections.abc import Callable, Iterable
from datetime import date
from functools import cache

from offerstream.analysis.explain import Trace
from offerstream.analysis.explorer.recording.day_recorder import DayRecorder, RecordedDay
from offerstream.analysis.explorer.recording.detail import DayDetail
from offerstream.analysis.explorer.recording.summary import DaySummary, FrameName
from offerstream.events import DeadLetter, Event, StateEstimated
from offerstream.market.calendar import day_at, day_ending
from offerstream.market.folds.fold import Rows
from offerstream.replay.day_range import day_of_row
from offerstream.replay.playback import Playback

# The other tables' rows come with an interval, or are not shown.
_ROW_TABLES = ("decisions", "hours", "hourly_prices", "pivotal_tests", "credits", "notices")


class Recorder:
    def __init__(self, playback: Playback, first: date, detailed: Callable[[date], bool]) -> None:
        """`playback` must not have passed the start of `first`. Earlier days are not recorded."""
        self.playback, self._detailed = playback, detailed
        # Every day before this one has been closed.
        self.open_from = first
        self.open_days: dict[date, DayRecorder] = {}
        self._readings_mw = dict(playback.chain.router.readings_mw)

    def record(self, event: Event | None, batches: Iterable[Rows]) -> list[RecordedDay]:
        """Takes one step of the playback, and gives the days that it ends. None ends them all."""
        router = self.playback.chain.router
        for table, rows in batches:
            if table == "intervals" and rows:
                self._add_interval(Trace(self.playback), event)
            for row in rows if table in _ROW_TABLES else ():
                if recorder := self._recorder_of(day_of_row(row)):
                    recorder.add_row(row, event)
        if event is None or router.clock is None:
            return self._close_before(date.max)
        if isinstance(event, StateEstimated):
            self._readings_mw = dict(router.readings_mw)
        today = day_at(router.clock)
        recorder = self._recorder_of(today)
        if recorder and event.origin and event.origin not in recorder.summary.origins:
            recorder.summary.origins.append(event.origin)
        return self._close_before(today)

    def add_dead_letter(self, letter: DeadLetter) -> None:
        """A dead letter has no time, so it counts in the day that the market clock is in."""
        clock = self.playback.chain.router.clock
        if clock and (recorder := self._recorder_of(day_at(clock))):
            recorder.add_row(letter, None)

    def _add_interval(self, trace: Trace, event: Event | None) -> None:
        target = trace.interval.target
        if recorder := self._recorder_of(day_ending(target)):
            # The router has already applied the event. If it is a later reading, it does not count.
            current = event and event.receipt <= target
            latest = self.playback.chain.router.readings_mw
            recorder.add_interval(trace, latest if current else self._readings_mw)

    def _recorder_of(self, day: date) -> DayRecorder | None:
        if day >= self.open_from and day not in self.open_days:
            self.open_days[day] = DayRecorder(day, detailed=self._detailed(day))
        return self.open_days.get(day)

    def _close_before(self, today: date) -> list[RecordedDay]:
        if today <= self.open_from:
            return []
        self.open_from = today
        ended = [self.open_days.pop(day) for day in sorted(self.open_days) if day < today]
        for recorder in ended:
            recorder.summary.complete = True
        return [recorder.recorded(self.playback.chain) for recorder in ended]


def silent_day(day: date) -> RecordedDay:
    """A day that has ended with no event and no row."""
    return RecordedDay(DaySummary(day, complete=True, packed_frames=_no_rows()), DayDetail())


@cache
def _no_rows() -> dict[FrameName, bytes]:
    return DayRecorder(date.min, detailed=False).recorded(None).summary.packed_frames
