"""The journal as the explorer's history."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from datetime import date
from typing import Self

from offerstream.analysis.explorer.history import Step
from offerstream.analysis.explorer.recording.summary import DaySummary
from offerstream.events import InputError
from offerstream.market import Rulebook
from offerstream.replay.playback import Playback
from offerstream.streams.journal import market_rules, read_events
from offerstream.streams.settings import Settings


class JournalHistory:
    live = True

    def __init__(self, settings: Settings, rules: Rulebook) -> None:
        self._settings, self._rules = settings, rules
        self.source = f"{settings.prefix} under {rules.name}"
        self.span: tuple[date, date] | None = None

    @classmethod
    async def opened(cls, settings: Settings) -> Self:
        if (rules := await market_rules(settings)) is None:
            raise InputError("no worker has set this market up")
        return cls(settings, rules)

    async def play(self, day: date) -> AsyncGenerator[Step, None]:
        playback = Playback.restored(self._rules, None)
        async with aclosing(read_events(self._settings, follow=True)) as batches:
            async for events in batches:
                for event in events:
                    yield Step(playback, event, playback.step(event))
                if not events:
                    yield Step(playback, None, ())

    def recall(self, day: date) -> DaySummary | None:
        """A worker keeps nothing on disk."""
        return None

    def remember(self, summary: DaySummary) -> None:
        pass
