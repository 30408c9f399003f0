"""Logs that can be replayed from any midnight, with the help of snapshots.

The snapshot of a midnight is the state after every event that was received before it. Its key is a
hash of those events, the rulebook and the release. So a log that grows keeps its snapshots, and an
edit loses only the ones after it.
"""

import hashlib
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate, islice
from typing import Self, TypeAlias

import msgspec

from offerstream.events import Event
from offerstream.events.results import DEFAULT_TABLES
from offerstream.market import Rulebook
from offerstream.market.folds.chain import Chain
from offerstream.market.folds.fold import Rows
from offerstream.replay.day_range import DayRange
from offerstream.replay.playback import Playback
from offerstream.replay.reading.log_file import LogPath
from offerstream.replay.reading.log_set import LogSet, Progress
from offerstream.replay.snapshots.cache import user_cache

# An event, or None for the end of the logs, and the rows that it gives.
Step: TypeAlias = tuple[Event | None, Iterator[Rows]]


@dataclass(frozen=True)
class Play:
    """A replay in progress. Read `playback` between rows, but do not step it."""

    playback: Playback
    steps: Iterator[Step]

    @property
    def chain(self) -> Chain:
        return self.playback.chain

    def __iter__(self) -> Iterator[Step]:
        return self.steps


class Timeline:
    """Use it in a `with` block, and from one thread at a time."""

    def __init__(
        self,
        paths: Sequence[LogPath],
        rules: Rulebook,
        progress: Progress | None = None,
        *,
        shards: int = 1,
        tables: Collection[str] = DEFAULT_TABLES,
    ) -> None:
        self.rules, self._shards, self._progress = rules, shards, progress
        # Snapshots hold what every default table needs, so that all commands can share them.
        self._tables = sorted({*DEFAULT_TABLES, *tables})
        self._cache = user_cache()
        # Hashed even with no cache: the logs may stay open for days, and be written over.
        self._logs = LogSet(paths, self._cache, hashed=True)
        # The Operating Days on which events were received.
        self.days = self._logs.days
        # The key at `n` stands for the events of the first `n` days.
        self._keys = list(
            accumulate(
                map(self._logs.digest_of, self.days),
                lambda key, digest: hashlib.sha256(key + digest).digest(),
                initial=hashlib.sha256(msgspec.json.encode([rules, shards, self._tables])).digest(),
            )
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._logs.close()

    def at_start_of(self, day: date) -> Playback:
        """The market after every event that was received before `day`. The caller may step it."""
        wanted = bisect_left(self.days, day)
        done, snapshot = self._nearest_snapshot(wanted)
        playback = Playback.restored(self.rules, snapshot, self._shards, self._tables)
        deque(self._steps(playback, range(done, wanted), DayRange()), maxlen=0)
        return playback

    def events_from(self, day: date) -> Iterator[Event]:
        for each in self.days[bisect_left(self.days, day) :]:
            yield from self._logs.events_of(each, self._progress)

    def events_for(self, days: DayRange, progress: Progress | None = None) -> Iterator[Event]:
        """The events of `days`, and then the next event, which closes the last of them."""
        for number in self._numbers_of(days):
            yield from self._logs.events_of(self.days[number], progress or self._progress)
        if event := self._event_after(days):
            yield event

    def play(self, first_day: date | None = None, last_day: date | None = None) -> Play:
        """Gives the same rows for those days as a full replay, and saves snapshots on the way."""
        days = DayRange(first_day, last_day)
        playback = self.at_start_of(first_day or date.min)

        def steps() -> Iterator[Step]:
            yield from self._steps(playback, self._numbers_of(days), days)
            event = self._event_after(days)
            yield event, days.select(playback.step(event) if event else playback.finish())

        return Play(playback, steps())

    def recall(self, day: date, name: str) -> bytes | None:
        """What `remember` stored for the day, unless the day's results could differ by now."""
        return self._cache.get(self._key_of_results(day, name)) if self._cache else None

    def remember(self, day: date, name: str, data: bytes) -> None:
        """Caches something that was worked out from the results of one day."""
        if self._cache:
            self._cache.put(self._key_of_results(day, name), data)

    def _steps(self, playback: Playback, numbers: range, days: DayRange) -> Iterator[Step]:
        for number in numbers:
            for event in self._logs.events_of(self.days[number], self._progress):
                batches = playback.step(event)
                yield event, days.select(_unclosable(batches))
                deque(batches, maxlen=0)  # The caller may have left some.
            if self._cache:
                self._cache.put((b"snapshot", self._keys[number + 1]), playback.snapshot())

    def _nearest_snapshot(self, wanted: int) -> tuple[int, bytes | None]:
        for done in range(wanted, 0, -1):
            if self._cache and (found := self._cache.get((b"snapshot", self._keys[done]))):
                return done, found
        return 0, None

    def _numbers_of(self, days: DayRange) -> range:
        first, last = days.first or date.min, days.last or date.max
        return range(bisect_left(self.days, first), bisect_right(self.days, last))

    def _event_after(self, days: DayRange) -> Event | None:
        later = self.days[self._numbers_of(days).stop :]
        return next(self._logs.events_of(later[0])) if later else None

    def _key_of_results(self, day: date, name: str) -> tuple[bytes, ...]:
        """The first event of a later day closes this one, so that day counts too."""
        through = bisect_right(self.days, day)
        return b"results", name.encode(), str(day).encode(), *self._keys[through : through + 2]


def _unclosable(batches: Iterator[Rows]) -> Iterator[Rows]:
    """A caller that drops its iterator half way must not cut the step short."""
    return islice(batches, None)
