"""Where the explorer's days come from: logs on disk here, or the journal in `streams`."""

import asyncio
from collections.abc import AsyncGenerator, Iterable, Sequence
from datetime import date
from os import fspath
from pathlib import Path
from typing import NamedTuple, Protocol, Self

from msgspec import msgpack

from offerstream.analysis.explorer.recording.summary import DaySummary
from offerstream.events import DeadLetter, Event
from offerstream.market import Rulebook
from offerstream.market.folds.chain import Chain
from offerstream.market.folds.fold import Rows
from offerstream.replay.playback import Playback
from offerstream.replay.reading.log_file import LogPath
from offerstream.replay.timeline import Timeline

_LOGS_NAMED = 3
_SUMMARY = "explorer summary"


class Step(NamedTuple):
    playback: Playback
    # None is the end of a log, or the end that a live journal had when reading began.
    event: Event | DeadLetter | None
    batches: Iterable[Rows]


def playback_of(chain: Chain) -> Playback:
    """For a history that restores the folds itself, as a live market's does."""
    return Playback(chain)


class History(Protocol):
    # What the page says the days come from.
    source: str
    live: bool
    # The days of the first and the last event, when it was opened. None if it had no event.
    span: tuple[date, date] | None
    # The last day on which an earlier release published results, which a replay may not repeat.
    recomputed_until: date | None

    def play(self, day: date) -> AsyncGenerator[Step, None]:
        """The steps from the start of `day`, or from earlier. A live history's never end."""

    def recall(self, day: date) -> DaySummary | None: ...

    def remember(self, summary: DaySummary) -> None: ...


class LogHistory:
    """Use it in a `with` block."""

    live = False
    recomputed_until: date | None = None

    def __init__(self, logs: Sequence[LogPath], rules: Rulebook) -> None:
        self._stopping = False
        self._timeline = Timeline(logs, rules, self._check_not_stopping)
        days = self._timeline.days
        self.source = source_of(logs, rules)
        self.span = (days[0], days[-1]) if days else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._timeline.close()

    async def play(self, day: date) -> AsyncGenerator[Step, None]:
        try:
            # In a thread, because it may have to replay weeks to reach the day.
            play = await asyncio.to_thread(self._timeline.play, day)
        except asyncio.CancelledError:
            self._stopping = True
            raise
        for event, batches in play:
            yield Step(play.playback, event, batches)

    def recall(self, day: date) -> DaySummary | None:
        # The last day is always replayed, because its end can give rows for later days.
        data = self._timeline.recall(day, _SUMMARY) if self.span and day < self.span[1] else None
        return msgpack.decode(data, type=DaySummary) if data else None

    def remember(self, summary: DaySummary) -> None:
        self._timeline.remember(summary.day, _SUMMARY, msgpack.encode(summary))

    def _check_not_stopping(self, _: float) -> None:
        if self._stopping:
            raise InterruptedError


def source_of(logs: Sequence[LogPath], rules: Rulebook) -> str:
    names = ["standard input" if each == "-" else Path(fspath(each)).name for each in logs]
    more = f" and {len(names) - _LOGS_NAMED:,} more" if len(names) > _LOGS_NAMED else ""
    # A file's name need not be valid Unicode.
    return f"{', '.join(names[:_LOGS_NAMED])}{more} under {rules.name}".encode(
        errors="replace"
    ).decode()
