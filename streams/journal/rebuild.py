"""Builds the workers' state again from the journal, as a new epoch.

Nothing is written until the whole journal has been folded and compared with what was published. If
it is interrupted after that, workers refuse to start until it has been run again.
"""

import asyncio
import re
import tempfile
from contextlib import closing
from dataclasses import dataclass, replace
from typing import NamedTuple

import structlog

from offerstream.market import Rulebook
from offerstream.streams.broker.cluster import Cluster, connect
from offerstream.streams.broker.writer import writing
from offerstream.streams.journal.ledger import Difference, Ledger, Scope, compare
from offerstream.streams.journal.reading import Progress, snapshot_before
from offerstream.streams.journal.refold import Refold
from offerstream.streams.journal.result_topics import result_ends
from offerstream.streams.journal.setup_store import SetupLostError, required_setup, store_setup
from offerstream.streams.journal.snapshot_store import store_snapshot
from offerstream.streams.journal.upgrade.procedure import upgrade
from offerstream.streams.settings import Settings
from offerstream.streams.setup import (
    DEFAULT_SHARDS,
    UPGRADABLE_FORMAT,
    Clock,
    Setup,
    StateError,
    StoredSetup,
)
from offerstream.streams.stages.cuts import MarketSnapshot
from offerstream.streams.topics import StateTopics, result_topics, setup_topic

_LEAVING_S = 15  # A killed worker stays in its group until its session ends.

_log = structlog.get_logger()


@dataclass(frozen=True, kw_only=True)
class Changes:
    """What is None stays as it is stored. `skip` adds to the positions that are set aside."""

    rules: Rulebook | None
    clock: Clock | None
    shards: int | None
    advance: bool | None  # From the start of the journal until its first switch.
    skip: tuple[int, ...]
    replace_results: bool


class Rebuilt(NamedTuple):
    setup: Setup
    records: int
    published: int


class ConflictError(Exception):
    """The new setup does not give a record that subscribers may already have."""

    def __init__(self, difference: Difference) -> None:
        self.difference = difference


async def rebuild(settings: Settings, changes: Changes, progress: Progress) -> Rebuilt:
    async with connect(settings) as cluster:
        stored = await _stored_or_given(cluster, changes)
        await _refuse_while_working(cluster, stored)
        if changes.replace_results:
            await cluster.require("Delete", await result_ends(cluster, with_senders=True))
        while not changes.replace_results and (
            stored.format == UPGRADABLE_FORMAT or stored.upgrading
        ):
            kept = replace(stored.setup(settings.prefix), skipped=_skipped(stored, changes))
            await upgrade(cluster, stored, kept, or_from_journal=True)
            stored = await required_setup(cluster)
        setup, ends = (
            _changed(stored, settings.prefix, changes),
            await result_ends(cluster, with_senders=True),
        )
        with closing(Ledger()) as ledger, tempfile.TemporaryFile() as snapshots:
            folding = Refold(setup, await _start(cluster, stored, setup), ends, ledger, snapshots)
            await folding.fold_journal(cluster, progress, set(changes.skip) - set(stored.skipped))
            await _refuse_while_working(cluster, stored)
            if not changes.replace_results:
                await compare(settings, ledger, ends, Scope(setup.last_upgrade), wait_s=0)
                if difference := next(ledger.differences(missing=False), None):
                    raise ConflictError(difference)
            await _install(cluster, folding, ledger, changes.replace_results)
            return Rebuilt(setup, ledger.records, sum(ledger.unseen.values()))


async def _stored_or_given(cluster: Cluster, changes: Changes) -> StoredSetup:
    """If the setup is lost, the user's options stand in for it."""
    try:
        return await required_setup(cluster)
    except SetupLostError:
        if not changes.rules or not changes.clock:
            raise
    prefix = cluster.settings.prefix
    state_topic = re.compile(rf"{re.escape(prefix)}\.state\.(\d+)\.[a-z-]+")
    found = filter(None, map(state_topic.fullmatch, await cluster.partition_counts()))
    epoch = max((int(each[1]) for each in found), default=1)
    return Setup(
        prefix=prefix, rules=changes.rules, clock=changes.clock, shards=DEFAULT_SHARDS, epoch=epoch
    ).stored()


def _changed(stored: StoredSetup, prefix: str, changes: Changes) -> Setup:
    setup = stored.setup(prefix, changes.rules)
    return replace(
        setup,
        clock=changes.clock or stored.clock,
        shards=changes.shards or stored.shards,
        advance=stored.advance if changes.advance is None else changes.advance,
        epoch=stored.epoch + 1,
        skipped=_skipped(stored, changes),
        upgrades=() if changes.replace_results else stored.upgrades,
    )


def _skipped(stored: StoredSetup, changes: Changes) -> tuple[int, ...]:
    return tuple(sorted({*stored.skipped, *changes.skip}))


async def _start(cluster: Cluster, stored: StoredSetup, setup: Setup) -> MarketSnapshot | None:
    """The state at the last upgrade, if it suits the new setup. It keeps the earlier decisions."""
    point, newly_skipped = setup.last_upgrade, set(setup.skipped) - set(stored.skipped)
    same = (setup.fingerprint, setup.clock, setup.shards) == (
        stored.fingerprint,
        stored.clock,
        stored.shards,
    )
    if not point or not same or any(each < point.position for each in newly_skipped):
        return None
    return await snapshot_before(cluster, stored, None, since_upgrade=True)


async def _refuse_while_working(cluster: Cluster, stored: StoredSetup) -> None:
    group = stored.topics(cluster.settings.prefix).group
    for _ in range(_LEAVING_S):
        if not await cluster.members(group):
            return
        await asyncio.sleep(1)
    raise StateError(f"workers are running in the group {group}: stop them first")


async def _install(
    cluster: Cluster, folding: Refold, ledger: Ledger, replace_results: bool
) -> None:
    setup = folding.setup
    await cluster.ensure(
        [setup_topic(setup.prefix), *result_topics(setup.prefix), *setup.topics.specs()]
    )
    await store_setup(cluster.settings, setup.encode(ready=False))
    if replace_results:
        # Emptied, not deleted: any connected reader could create a deleted topic again, wrongly.
        for topic, end in (await result_ends(cluster, with_senders=True)).items():
            await cluster.delete_records(topic, before=end)
    async with writing(cluster.settings) as writer:
        for write in ledger.unpublished():
            await writer.append(write)
        for write in folding.snapshots():
            await store_snapshot(writer, setup.topics, write)
        for write in folding.pipeline.checkpoints():
            await writer.append(write)
    await store_setup(cluster.settings, setup.encode())
    earlier = (StateTopics(setup.prefix, epoch, 1) for epoch in range(1, setup.epoch))
    try:
        await cluster.delete({each.name for topics in earlier for each in topics.specs()})
    except StateError as error:
        _log.warning("the topics of the earlier state are left in place", cause=str(error))
