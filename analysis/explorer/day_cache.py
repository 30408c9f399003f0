"""The recorded days that are kept in memory. The least recently used ones are dropped."""

from datetime import date

from offerstream.analysis.explorer.recording.day_recorder import RecordedDay
from offerstream.analysis.explorer.recording.detail import DayDetail
from offerstream.analysis.explorer.recording.recorder import silent_day
from offerstream.analysis.explorer.recording.summary import DaySummary

MAX_PERIOD_DAYS = 366
_MAX_SUMMARIES = MAX_PERIOD_DAYS + 34
_MAX_DETAIL_BYTES = 160 * 2**20


class DayCache:
    def __init__(self) -> None:
        # In both, the most recently used day is last.
        self._summaries: dict[date, DaySummary] = {}
        self._details: dict[date, tuple[DayDetail, int]] = {}
        # The first day of each stretch with no event and no row, and the day after its last.
        self._silences: dict[date, date] = {}

    @property
    def has_room(self) -> bool:
        """Whether there is memory to keep the detail of a day that nobody has opened yet."""
        return self._detail_bytes() < _MAX_DETAIL_BYTES / 4

    def has(self, day: date, *, detailed: bool) -> bool:
        return day in (self._details if detailed else self._summaries) or self._is_silent(day)

    def get(self, day: date) -> RecordedDay | None:
        if day not in self._summaries:
            return silent_day(day) if self._is_silent(day) else None
        self._summaries[day] = self._summaries.pop(day)
        return RecordedDay(self._summaries[day], self._details.get(day, (None,))[0])

    def mark_opened(self, day: date) -> None:
        if day in self._details:
            self._details[day] = self._details.pop(day)

    def put(self, recorded: RecordedDay) -> None:
        day = recorded.summary.day
        self._summaries[day] = recorded.summary
        if recorded.detail:
            self._details.pop(day, None)
            self._details[day] = recorded.detail, recorded.detail.size_bytes()
        while len(self._details) > 1 and self._detail_bytes() > _MAX_DETAIL_BYTES:
            del self._details[next(iter(self._details))]
        while len(self._summaries) > _MAX_SUMMARIES:
            del self._summaries[oldest := next(iter(self._summaries))]
            self._details.pop(oldest, None)

    def put_silence(self, first: date, until: date) -> None:
        if first < until:
            self._silences[first] = until

    def _is_silent(self, day: date) -> bool:
        return any(first <= day < until for first, until in self._silences.items())

    def _detail_bytes(self) -> int:
        return sum(size for _, size in self._details.values())
