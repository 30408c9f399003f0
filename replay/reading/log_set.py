"""Several logs as one sequence of events, in order of receipt."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from operator import itemgetter
from typing import TypeAlias

from offerstream.events import Event
from offerstream.replay.reading.log_file import LogFile, LogPath, OpenFiles
from offerstream.replay.snapshots.cache import Cache

# Called with the fraction of the logs that lies before the reader.
Progress: TypeAlias = Callable[[float], None]

_SPANS_PER_REPORT = 64


class LogSet:
    """Events with the same receipt keep the order of the logs and their lines. Call `close`."""

    def __init__(
        self, paths: Sequence[LogPath], cache: Cache | None = None, *, hashed: bool = False
    ) -> None:
        self._files = OpenFiles()
        self._logs_by_day: dict[date, list[LogFile]] = {}
        try:
            for path in paths:
                log = LogFile(path, self._files, cache, hashed)
                for day in log.index.days:
                    self._logs_by_day.setdefault(day, []).append(log)
        except BaseException:
            self.close()
            raise
        # The Operating Days on which events were received.
        self.days = sorted(self._logs_by_day)
        self._numbers = {day: number for number, day in enumerate(self.days)}

    def digest_of(self, day: date) -> bytes:
        """Identifies the day's events and their order. It needs a `cache`, or `hashed`."""
        return b"".join(log.index.days[day].digest for log in self._logs_by_day[day])

    def events_of(self, day: date, progress: Progress | None = None) -> Iterator[Event]:
        logs = self._logs_by_day[day]
        for log in logs:
            log.prepare(day)
        spans = [(s.receipt_us, log, s) for log in logs for s in log.index.days[day].spans()]
        spans.sort(key=itemgetter(0))
        for done, (_, log, span) in enumerate(spans):
            yield from log.events(span)
            if progress and not done % _SPANS_PER_REPORT:
                progress((self._numbers[day] + done / len(spans)) / len(self.days))

    def close(self) -> None:
        self._files.close()
