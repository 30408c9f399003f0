"""The journal as the workers see it, for `export`, `verify` and `rebuild`."""

from collections.abc import AsyncGenerator, AsyncIterator, Callable
from typing import TypeAlias

from offerstream.events import DeadLetter, Event, InputError
from offerstream.market import Rulebook
from offerstream.streams.cluster import Cluster, connect
from offerstream.streams.intake import Intake
from offerstream.streams.overrides.headers import tolerate_any_header
from offerstream.streams.reader import Fetched, read_setup, reading
from offerstream.streams.settings import Settings
from offerstream.streams.setup import StateError
from offerstream.streams.topics import journal_topic

Progress: TypeAlias = Callable[[float], None]


async def journal_messages(cluster: Cluster, progress: Progress) -> AsyncIterator[Fetched]:
    """Every committed message, up to the end that the journal has now."""
    tolerate_any_header()
    topic = journal_topic(cluster.settings.prefix)
    if topic.name not in await cluster.partition_counts():
        raise InputError(f"there is no journal, {topic.name}, at {cluster.settings.broker}")
    await cluster.ensure([topic])
    async with reading(cluster.settings, topic.name) as reader:
        if reader.start:
            raise StateError(
                f"the broker has deleted the first {reader.start:,} messages of {topic.name}, "
                "and the rest would not replay the same"
            )
        end = await reader.end()
        async for batch in reader.until(end):
            for message in batch:
                yield message
            progress(min(1.0, reader.position / end))


async def journal_events(
    cluster: Cluster, intake: Intake, progress: Progress
) -> AsyncIterator[Event | DeadLetter]:
    """The events with their receipts. Afterwards `intake` may still hold one back."""
    async for message in journal_messages(cluster, progress):
        for taken in intake.take(message.offset, message.value, message.timestamp):
            yield taken


async def market_rules(settings: Settings) -> Rulebook | None:
    """The rulebook that the workers use, or None if no worker has run."""
    async with connect(settings) as cluster:
        stored = await read_setup(cluster)
    return stored.rulebook() if stored else None


async def read_events(
    settings: Settings, *, follow: bool = False
) -> AsyncGenerator[list[Event], None]:
    """The events that `export` would write, in batches. With `follow`, it waits for more.

    An empty batch marks the end that the journal had when reading began.
    """
    async with connect(settings) as cluster:
        stored = await read_setup(cluster)
        intake = Intake(stored.clock, stored.skipped) if stored else Intake("event")
        position = 0

        def events_in(message: Fetched) -> list[Event]:
            taken = intake.take(message.offset, message.value, message.timestamp)
            return [each for each in taken if not isinstance(each, DeadLetter)]

        async for message in journal_messages(cluster, lambda _: None):
            position = message.offset + 1
            if events := events_in(message):
                yield events
    yield []
    if follow:
        async with reading(settings, journal_topic(settings.prefix).name) as reader:
            reader.seek(position)
            while True:
                if events := [each for one in await reader.poll() for each in events_in(one)]:
                    yield events
