"""The journal as the explorer's history. A replay starts from the workers' daily snapshots."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from datetime import date
from typing import Self

from offerstream.analysis.explorer.history import Step, playback_of
from offerstream.analysis.explorer.recording.summary import DaySummary
from offerstream.events import DeadLetter
from offerstream.market.calendar import DAY, day_at
from offerstream.streams.broker.cluster import connect
from offerstream.streams.broker.reader import Fetched, reading
from offerstream.streams.journal.reading import (
    chain_at,
    intake_at,
    journal_messages,
    read_events,
    snapshot_before,
    taken_from,
)
from offerstream.streams.journal.setup_store import required_setup
from offerstream.streams.settings import Settings
from offerstream.streams.setup import StoredSetup
from offerstream.streams.stages.cuts import MarketSnapshot
from offerstream.streams.topics import journal_topic


class JournalHistory:
    live = True

    def __init__(self, settings: Settings, stored: StoredSetup) -> None:
        self._settings, self._stored = settings, stored
        self.source = f"{settings.prefix} under {stored.rulebook().name}"
        self.span: tuple[date, date] | None = None
        self.recomputed_until: date | None = None
        # The workers' state at the last upgrade, if there was one.
        self._upgraded: MarketSnapshot | None = None

    @classmethod
    async def opened(cls, settings: Settings) -> Self:
        async with connect(settings) as cluster:
            history = cls(settings, stored := await required_setup(cluster))
            latest = await snapshot_before(cluster, stored, date.max)
            history._upgraded = await snapshot_before(cluster, stored, None, since_upgrade=True)
        async with aclosing(read_events(settings)) as batches:
            first_events = await anext(batches, None)
        if first_events:
            first = day_at(first_events[0].receipt)
            clock = intake_at(stored, latest).clock
            history.span = first, day_at(clock) if clock else first
        if history._upgraded and (clock := intake_at(stored, history._upgraded).clock):
            history.recomputed_until = day_at(clock)
        return history

    async def play(self, day: date) -> AsyncGenerator[Step, None]:
        # A day early, so that explanations can name the offers that were rejected a day ahead.
        async with connect(self._settings) as cluster:
            start = await snapshot_before(cluster, self._stored, max(day, date.min + DAY) - DAY)
        playback = playback_of(chain_at(self._stored, start))
        intake = intake_at(self._stored, start)
        position = start.cut.position if start else 0
        upgraded = (
            self._upgraded if self._upgraded and self._upgraded.cut.position > position else None
        )
        async with aclosing(self._messages_from(position)) as messages:
            async for message in messages:
                if upgraded and (message is None or message.offset >= upgraded.cut.position):
                    # From here on, the workers went by this state, and not by a replay.
                    playback.chain = chain_at(self._stored, upgraded)
                    intake, upgraded = intake_at(self._stored, upgraded), None
                if message is None:
                    yield Step(playback, None, ())
                for taken in taken_from(message, intake) if message else ():
                    batches = () if isinstance(taken, DeadLetter) else playback.step(taken)
                    yield Step(playback, taken, batches)

    def recall(self, day: date) -> DaySummary | None:
        """A worker keeps nothing on disk."""
        return None

    def remember(self, summary: DaySummary) -> None:
        pass

    async def _messages_from(self, position: int) -> AsyncGenerator[Fetched | None, None]:
        """The journal's messages, for ever. None marks the end that it had at first."""
        async with (
            connect(self._settings) as cluster,
            aclosing(journal_messages(cluster, lambda _: None, position)) as messages,
        ):
            async for message in messages:
                position = message.offset + 1
                yield message
        yield None
        async with reading(self._settings, journal_topic(self._settings.prefix).name) as reader:
            reader.seek(position)
            while True:
                for message in await reader.poll():
                    yield message
