"""Gives the views their days, and replays the ones that are not in memory.

Replays share the server's event loop, and let it answer requests between two events. So a view
never sees half a step, and nothing needs a lock.
"""

import asyncio
import gc
import time
from collections.abc import AsyncGenerator, Callable, Sequence
from contextlib import aclosing, suppress
from datetime import date
from itertools import takewhile

from offerstream.analysis.explorer.day_cache import DayCache
from offerstream.analysis.explorer.history import History
from offerstream.analysis.explorer.recording.day_recorder import RecordedDay
from offerstream.analysis.explorer.recording.recorder import Recorder
from offerstream.analysis.explorer.recording.summary import DaySummary
from offerstream.events import DeadLetter, InputError
from offerstream.market.calendar import DAY

_SLICE_S = 0.004


class Days:
    def __init__(self, history: History) -> None:
        self.history, self.span = history, history.span
        # False until a live history has been replayed to its present.
        self.caught_up = not history.live
        self._cache = DayCache()
        self._follower: Recorder | None = None
        # The live day as it stands, until the next event.
        self._so_far: dict[date, RecordedDay] = {}
        # The days that requests are waiting for. The latest request's come first.
        self._to_open: list[date] = []
        self._to_summarize: list[date] = []
        self._changed, self._wanted = asyncio.Event(), asyncio.Event()
        self._failure: Exception | None = None

    async def run(self) -> None:
        """Replays days on request, and follows a live history. It ends only by raising."""
        jobs = [self._load(), *([self._follow()] if self.history.live else [])]
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def opened(self, day: date) -> RecordedDay:
        """The day with its detail. It waits for a replay if one is needed."""
        self._to_open = [day, *(each for each in self._to_open if each != day)]
        await self._until(lambda: self._has(day, detailed=True))
        self._cache.mark_opened(day)
        return self._get(day)

    async def summaries(self, days: Sequence[date], patience_s: float | None) -> list[DaySummary]:
        """The first of `days`, and as many of the next ones as are ready within `patience_s`."""
        self._to_summarize = list(dict.fromkeys([*days, *self._to_summarize]))
        with suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                await self._until(lambda: all(map(self._has, days)))
        await self._until(lambda: self._has(days[0]))
        return [self._get(day).summary for day in takewhile(self._has, days)]

    def in_progress(self, day: date) -> DaySummary | None:
        """A live day that has not ended. Its lists are up to date, but its frames are not."""
        recorder = self._follower.open_days.get(day) if self._follower else None
        return recorder.summary if recorder else None

    async def change(self) -> None:
        """Waits until a replay has moved on."""
        await self._changed.wait()

    def _has(self, day: date, *, detailed: bool = False) -> bool:
        return bool(self.in_progress(day)) or self._cache.has(day, detailed=detailed)

    def _get(self, day: date) -> RecordedDay:
        if (follower := self._follower) and day in follower.open_days:
            if day not in self._so_far:
                self._so_far[day] = follower.open_days[day].recorded(follower.playback.chain)
            return self._so_far[day]
        found = self._cache.get(day)
        assert found, "the caller has waited for it"
        return found

    async def _until(self, ready: Callable[[], bool]) -> None:
        while not ready():
            if failure := self._failure:
                self._failure = None
                raise failure
            self._wanted.set()
            await self.change()

    def _announce(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    def _next_wanted(self) -> tuple[date, bool] | None:
        self._to_open = [day for day in self._to_open if not self._has(day, detailed=True)]
        self._to_summarize = [day for day in self._to_summarize if not self._has(day)]
        if self._to_open:
            return self._to_open[0], True
        return (self._to_summarize[0], False) if self._to_summarize else None

    async def _load(self) -> None:
        while await self._wanted.wait():
            self._wanted.clear()
            try:
                while wanted := self._next_wanted():
                    await self._load_from(*wanted)
            except (InputError, OSError) as error:
                self._failure, self._to_open, self._to_summarize = error, [], []
                self._announce()

    async def _load_from(self, first: date, detailed: bool) -> None:
        """Records `first`, and then each following day for as long as a view is waiting for it."""
        if not detailed and (summary := self.history.recall(first)):
            self._cache.put(RecordedDay(summary, None))
            self._announce()
            await asyncio.sleep(0)
            return
        gc.collect()  # Collections are rare, and a cycle left by a replay could hold a fleet.
        replay = self._replay(first, lambda day: day in self._to_open or self._cache.has_room)
        async with aclosing(replay):
            async for recorder, ended, _ in replay:
                if ended:
                    self._announce()
                    await asyncio.sleep(0)
                    if self._next_wanted() != (recorder.open_from, False):
                        return

    async def _follow(self) -> None:
        # From the day before, which is the one to show until today has a price.
        first = max(self.span[0], self.span[1] - DAY) if self.span else date.min
        async for recorder, _, at_end in self._replay(first, lambda _: True):
            self._follower, self._so_far = recorder, {}
            for day in recorder.open_days:
                self._include(day)
            self.caught_up |= at_end
            self._announce()

    async def _replay(
        self, first: date, detailed: Callable[[date], bool]
    ) -> AsyncGenerator[tuple[Recorder, bool, bool], None]:
        """After each step: the recorder, whether a day has ended, and whether the history has."""
        recorder, rested = None, time.monotonic()
        async with aclosing(self.history.play(first)) as steps:
            async for playback, event, batches in steps:
                recorder = recorder or Recorder(playback, first, detailed)
                before = recorder.open_from
                if isinstance(event, DeadLetter):
                    recorder.add_dead_letter(event)
                elif event or not self.history.live:
                    self._keep(before, recorder.record(event, batches), recorder.open_from)
                yield recorder, recorder.open_from > before, event is None
                if time.monotonic() - rested > _SLICE_S:
                    await asyncio.sleep(0)
                    rested = time.monotonic()

    def _keep(self, first: date, ended: list[RecordedDay], until: date) -> None:
        for recorded in ended:
            day = recorded.summary.day
            self._cache.put_silence(first, day)
            self._cache.put(recorded)
            self.history.remember(recorded.summary)
            self._include(day)
            first = day + DAY
        self._cache.put_silence(first, until)

    def _include(self, day: date) -> None:
        self.span = (min(self.span[0], day), max(self.span[1], day)) if self.span else (day, day)
