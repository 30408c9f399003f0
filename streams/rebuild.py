"""Builds the workers' state again from the journal, as a new epoch.

Nothing is written until the whole journal has been folded and compared with what was published. If
it is interrupted after that, workers refuse to start until it has been run again.
"""

import asyncio
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

from offerstream.events import InputError
from offerstream.market import Rulebook
from offerstream.streams.cluster import Cluster, connect
from offerstream.streams.journal import Progress, journal_messages
from offerstream.streams.ledger import Difference, Ledger
from offerstream.streams.pipeline import Pipeline
from offerstream.streams.reader import read_setup
from offerstream.streams.settings import Settings
from offerstream.streams.setup import Clock, Setup, StateError, StoredSetup
from offerstream.streams.startup import store_setup
from offerstream.streams.topics import PUBLISHED, StateTopics, result_topic
from offerstream.streams.verify import compare, published_ends
from offerstream.streams.writer import writing

_PATIENCE_S = 60
_LEAVING_S = 15  # A killed worker stays in its group until its session ends.


@dataclass(frozen=True, kw_only=True)
class Changes:
    """What is None stays as it is stored. `skip` adds to the positions that are set aside."""

    rules: Rulebook | None
    clock: Clock | None
    shards: int | None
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
        stored = await read_setup(cluster)
        if stored is None:
            raise StateError(f"no worker has run with the prefix `{settings.prefix}`: start one")
        setup = _changed(stored, settings.prefix, changes)
        await _refuse_while_working(cluster, stored)
        with closing(Ledger()) as ledger:
            pipeline = await _fold_journal(cluster, setup, ledger, progress)
            await _refuse_while_working(cluster, stored)
            if not changes.replace_results:
                await compare(settings, ledger, await published_ends(cluster), wait_s=0)
                if difference := next(ledger.differences(missing=False), None):
                    raise ConflictError(difference)
            await _install(cluster, setup, pipeline, ledger, changes.replace_results)
            return Rebuilt(setup, ledger.records, sum(ledger.unseen.values()))


def _changed(stored: StoredSetup, prefix: str, changes: Changes) -> Setup:
    return Setup(
        prefix=prefix,
        rules=changes.rules or stored.rulebook(),
        clock=changes.clock or stored.clock,
        shards=changes.shards or stored.shards,
        epoch=stored.epoch + 1,
        skipped=tuple(sorted({*stored.skipped, *changes.skip})),
    )


async def _refuse_while_working(cluster: Cluster, stored: StoredSetup) -> None:
    group = stored.topics(cluster.settings.prefix).group
    for _ in range(_LEAVING_S):
        if not await cluster.members(group):
            return
        await asyncio.sleep(1)
    raise StateError(f"workers are running in the group {group}: stop them first")


async def _fold_journal(
    cluster: Cluster, setup: Setup, ledger: Ledger, progress: Progress
) -> Pipeline:
    pipeline = Pipeline(setup)
    unmet = set(setup.skipped)
    async for message in journal_messages(cluster, progress):
        unmet.discard(message.offset)
        try:
            writes = list(pipeline.take(message.offset, message.value, message.timestamp))
        except Exception as error:
            raise StateError(
                f"the journal's message at position {message.offset} cannot be folded ({error!r}), "
                f"which is a fault in offerstream: set it aside with --skip {message.offset}"
            ) from error
        for write in writes:
            ledger.expect(write.topic, write.messages)
    if unmet:
        raise InputError(f"--skip {min(unmet)}: the journal has no message at that position")
    return pipeline


async def _install(
    cluster: Cluster, setup: Setup, pipeline: Pipeline, ledger: Ledger, replace_results: bool
) -> None:
    results = [result_topic(setup.prefix, table) for table in PUBLISHED]
    await store_setup(cluster.settings, setup, ready=False)
    if replace_results:
        await cluster.delete({each.name for each in results})
    await cluster.ensure([*results, *setup.topics.specs()])
    async with writing(cluster.settings, _PATIENCE_S) as writer:
        for write in ledger.unpublished():
            await writer.append(write)
        await writer.write(pipeline.checkpoints())
    await store_setup(cluster.settings, setup)
    earlier = (StateTopics(setup.prefix, epoch, 1) for epoch in range(1, setup.epoch))
    await cluster.delete({each.name for topics in earlier for each in topics.specs()})
