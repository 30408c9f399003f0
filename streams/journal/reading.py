"""The journal as the workers see it, for `export`, `verify`, `rebuild` and the explorer."""

from collections.abc import AsyncGenerator, Callable, Collection
from datetime import date
from typing import TypeAlias

from msgspec import msgpack

from offerstream.events import DeadLetter, Event, InputError
from offerstream.events.results import DEFAULT_TABLES
from offerstream.market.folds.chain import Chain
from offerstream.streams.broker.cluster import Cluster, connect
from offerstream.streams.broker.reader import Fetched, reading
from offerstream.streams.journal.setup_store import stored_setup
from offerstream.streams.journal.snapshot_store import latest_snapshot
from offerstream.streams.overrides.headers import tolerate_any_header
from offerstream.streams.settings import Settings
from offerstream.streams.setup import StateError, StoredSetup
from offerstream.streams.stages.cuts import Cut, MarketSnapshot
from offerstream.streams.stages.intake import Intake
from offerstream.streams.stages.provenance import provenance_header
from offerstream.streams.topics import STAGES, journal_topic

Progress: TypeAlias = Callable[[float], None]


async def journal_partitions(cluster: Cluster) -> int:
    name = journal_topic(cluster.settings.prefix).name
    if not (count := await cluster.partitions(name)):
        raise InputError(f"there is no journal, {name}, at {cluster.settings.broker}")
    return count


async def journal_messages(
    cluster: Cluster, progress: Progress, start: int = 0, partition: int | None = None
) -> AsyncGenerator[Fetched, None]:
    """Every committed message from position `start` up to the journal's present end.

    A journal with several partitions is refused, unless `partition` names one.
    """
    tolerate_any_header()
    topic = journal_topic(cluster.settings.prefix)
    if await journal_partitions(cluster) > 1 and partition is None:
        await cluster.ensure([topic])
    async with reading(cluster.settings, topic.name, partition or 0) as reader:
        if reader.start > start:
            raise StateError(
                f"the broker has deleted the first {reader.start:,} messages of {topic.name}, "
                "and the rest would not give the same results. Restore the market from an "
                "earlier export, by seeding another --prefix with it"
            )
        end = await reader.end()
        if end < start:
            raise StateError(f"{topic.name} ends at position {end:,}, before the saved state")
        reader.seek(start)
        async for batch in reader.until(end):
            for message in batch:
                yield message
            progress(min(1.0, (reader.position - start) / (end - start)))


def taken_from(message: Fetched, intake: Intake) -> list[Event | DeadLetter]:
    header = provenance_header(message.headers)
    return intake.take(message.offset, message.value, message.timestamp, header)


async def snapshot_before(
    cluster: Cluster, stored: StoredSetup, day: date | None, *, since_upgrade: bool = False
) -> MarketSnapshot | None:
    """The latest state from before `day`. None means that a replay starts at position 0.

    With `since_upgrade`, the state is never from before the last upgrade.
    """
    upgraded_at = stored.upgrades[-1].position if stored.upgrades and since_upgrade else None

    def usable(cut: Cut) -> bool:
        return cut.position == upgraded_at or (day is not None and cut.first_day <= day)

    if day is None and upgraded_at is None:
        return None
    return await latest_snapshot(cluster, stored.topics(cluster.settings.prefix), usable)


def intake_at(stored: StoredSetup | None, snapshot: MarketSnapshot | None = None) -> Intake:
    if stored is None:
        return Intake("event")
    saved = snapshot.partitions["route", 0].intake if snapshot else None
    return Intake(stored.clock, stored.skipped, saved)


def chain_at(
    stored: StoredSetup, snapshot: MarketSnapshot | None, tables: Collection[str] = DEFAULT_TABLES
) -> Chain:
    if snapshot is None:
        return Chain(stored.rulebook(), tables=tables)
    places = sorted(snapshot.partitions, key=lambda place: (STAGES.index(place[0]), place[1]))
    folds = msgpack.encode([snapshot.partitions[place].fold for place in places])
    return Chain(stored.rulebook(), stored.shards, folds, tables)


async def read_events(
    settings: Settings, *, after: MarketSnapshot | None = None
) -> AsyncGenerator[list[Event], None]:
    """The events that `export` would write, in batches, from the start or from a snapshot."""
    position = after.cut.position if after else 0
    async with connect(settings) as cluster:
        intake = intake_at(await stored_setup(cluster), after)
        async for message in journal_messages(cluster, lambda _: None, position):
            taken = taken_from(message, intake)
            if events := [each for each in taken if not isinstance(each, DeadLetter)]:
                yield events
