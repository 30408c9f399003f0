"""The steps of an upgrade on the broker. Any number of workers may take them at once.

The first to finish the handover records its journal position in the setup. From that record on the
work is deterministic, so a second worker, or a restart after a crash, only writes repeats.
"""

import asyncio
import zlib
from contextlib import aclosing, closing
from dataclasses import replace
from datetime import UTC, date, datetime

import structlog

from offerstream.streams.broker.cluster import Cluster
from offerstream.streams.broker.reader import reading
from offerstream.streams.broker.writer import writing
from offerstream.streams.journal.ledger import Ledger
from offerstream.streams.journal.reading import journal_messages
from offerstream.streams.journal.result_topics import result_ends
from offerstream.streams.journal.setup_store import required_setup, store_setup
from offerstream.streams.journal.snapshot_store import store_snapshot
from offerstream.streams.journal.upgrade.earlier_records import EarlierRecords
from offerstream.streams.journal.upgrade.earlier_state import EarlierState, read_earlier_state
from offerstream.streams.journal.upgrade.handover import Handover
from offerstream.streams.setup import (
    REBUILD,
    UPGRADABLE_FORMAT,
    Setup,
    StateError,
    StoredSetup,
    Upgrade,
)
from offerstream.streams.stages.cuts import Cut, MarketSnapshot
from offerstream.streams.stages.pipeline import Pipeline
from offerstream.streams.topics import StateTopics, journal_topic, result_topics

_CHECK_S = 0.5

_log = structlog.get_logger()


async def upgrade(
    cluster: Cluster, stored: StoredSetup, setup: Setup, *, or_from_journal: bool = False
) -> None:
    """Read the setup again afterwards: if another worker recorded the upgrade first, call again.

    With `or_from_journal`, state that cannot be read is replaced by a fold of the whole journal.
    """
    recorded = stored.upgrades[-1] if stored.upgrading else None
    setup = setup if recorded else replace(setup, epoch=stored.epoch + 1)
    earlier_topics = StateTopics(setup.prefix, setup.epoch - 1, setup.shards)
    await _wait_for_earlier_workers(cluster, earlier_topics.group)
    await cluster.ensure([*result_topics(setup.prefix), *setup.topics.specs()])
    ends = recorded.ends if recorded else await result_ends(cluster)
    try:
        earlier, to_the_end = await _earlier_state(cluster, earlier_topics), False
    except ValueError as error:
        if not or_from_journal:
            cause = f"the earlier release's state cannot be upgraded ({error}): {REBUILD}"
            raise StateError(cause) from None
        earlier, to_the_end = EarlierState.of({}, setup.shards), True
    route = earlier.checkpoints.get(("route", 0))
    with (
        closing(EarlierRecords(route.sent if route else {})) as published,
        closing(Ledger()) as new,
    ):
        await published.read(cluster.settings, ends, earlier.since_ms)
        handover = Handover(setup, earlier, published)
        await _hand_over(cluster, handover, new, recorded, to_the_end=to_the_end)
        if not recorded:
            point = Upgrade(
                position=handover.position,
                at=datetime.now(UTC),
                from_format=UPGRADABLE_FORMAT,
                ends=ends,
            )
            setup = replace(setup, upgrades=(*setup.upgrades, point))
            await store_setup(cluster.settings, setup.encode(ready=False, upgrading=True))
            if (await required_setup(cluster)).upgrades != setup.upgrades:
                return
        await _install(cluster, setup, handover, new)
    _log.info("upgraded", position=handover.position, missing_records_published=new.records)


async def _wait_for_earlier_workers(cluster: Cluster, group: str) -> None:
    if await cluster.members(group):
        _log.warning("waiting for the earlier release's workers to stop", group=group)
        while await cluster.members(group):
            await asyncio.sleep(_CHECK_S)


async def _earlier_state(cluster: Cluster, topics: StateTopics) -> EarlierState:
    """Raises `ValueError` if it is incomplete, or belongs to another journal."""
    needed = {each.name for each in topics.specs()} - {topics.snapshots, topics.snapshot_index}
    if missing := needed - (await cluster.partition_counts()).keys():
        raise ValueError(f"the topic {min(missing)} is missing")
    earlier = await read_earlier_state(cluster.settings, topics)
    if (route := earlier.checkpoints.get(("route", 0))) and route.offset:
        async with reading(cluster.settings, journal_topic(topics.prefix).name) as reader:
            end = min(route.offset, await reader.end())
            reader.seek(max(reader.start, end - 1))
            last = [each async for batch in reader.until(end) for each in batch]
        if [(m.offset + 1, zlib.crc32(m.value or b"")) for m in last] != [
            (route.offset, route.last_crc)
        ]:
            raise ValueError("the journal was replaced, or has lost data")
    return earlier


async def _hand_over(
    cluster: Cluster, handover: Handover, new: Ledger, recorded: Upgrade | None, *, to_the_end: bool
) -> None:
    def keep_new_records() -> None:
        for write in handover.unpublished():
            new.expect(write.topic, write.messages)

    keep_new_records()
    async with aclosing(journal_messages(cluster, lambda _: None, handover.position)) as messages:
        async for each in messages:
            if recorded and each.offset >= recorded.position:
                break
            must = to_the_end or recorded is not None
            if not handover.take(each.offset, each.value, each.timestamp, must=must):
                break
            keep_new_records()


async def _install(cluster: Cluster, setup: Setup, handover: Handover, new: Ledger) -> None:
    point = setup.upgrades[-1]
    start = MarketSnapshot(Cut(point.position, date.min, point.at_ms), handover.snapshots())
    pipeline = Pipeline(setup, snapshot=start)
    async with writing(cluster.settings) as writer:
        for write in new.unpublished():
            await writer.append(write)
        for write in pipeline.cut(point.position, point.at_ms):
            if write.topic == setup.topics.snapshots:  # The workers publish the resources' states.
                await store_snapshot(writer, setup.topics, write)
        await writer.write(pipeline.checkpoints())
    await store_setup(cluster.settings, setup.encode())
