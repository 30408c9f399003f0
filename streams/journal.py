"""The journal as the workers see it, for `export`, `verify` and `rebuild`."""

from collections.abc import AsyncIterator, Callable
from typing import TypeAlias

from offerstream.events import DeadLetter, Event, InputError
from offerstream.streams.cluster import Cluster
from offerstream.streams.headers import tolerate_any_header
from offerstream.streams.intake import Intake
from offerstream.streams.reader import Fetched, reading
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
