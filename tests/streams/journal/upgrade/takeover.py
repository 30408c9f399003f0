"""The upgrade, on topics that are lists."""

from collections import defaultdict
from contextlib import closing
from dataclasses import replace
from datetime import date

from offerstream.market import load_rulebook
from offerstream.streams.journal.upgrade.earlier_records import EarlierRecords
from offerstream.streams.journal.upgrade.earlier_state import EarlierState, add_frame
from offerstream.streams.journal.upgrade.handover import Handover
from offerstream.streams.setup import Wanted, adopt
from offerstream.streams.stages import checkpoints
from offerstream.streams.stages.cuts import Cut, MarketSnapshot
from offerstream.streams.stages.pipeline import Pipeline
from offerstream.streams.topics import PUBLISHED, STAGES


def earlier_state(setup, topics):
    saved = {}
    for stage in STAGES:
        for partition in range(setup.topics.partitions(stage)):
            latest = dict(
                m[:2] for m in topics.get((setup.topics.checkpoints(stage), partition), ())
            )
            if checkpoint := checkpoints.decode({k: v for k, v in latest.items() if v}, 1):
                saved[stage, partition] = checkpoint
    state = EarlierState.of(saved, setup.shards)
    inputs = [("price", 0, state.to_price)]
    inputs += [("resources", shard, [link]) for shard, link in enumerate(state.to_shards)]
    for stage, partition, links in inputs:
        partial = defaultdict(list)
        for _, value, _ in topics.get((setup.topics.source(stage), partition), ()):
            add_frame(links, value, partial)
    return state


def taken_over(stored, topics, journal, prefix="p"):
    """The messages that this release adds to each table. `journal` has None for a marker."""
    setup = adopt(stored, prefix, Wanted(rules=load_rulebook(), clock="event"))
    state, setup = earlier_state(setup, topics), replace(setup, epoch=2)
    route = state.checkpoints.get(("route", 0))
    with closing(EarlierRecords(route.sent if route else {})) as published:
        for table in PUBLISHED:
            for key, _, sequence in topics.get((f"{prefix}.{table}", 0), ()):
                author, number = sequence.decode().split(":")
                published.add(table, key, author.split(".")[1], int(number))
        handover = Handover(setup, state, published)
        messages = [(offset, each[1]) for offset, each in enumerate(journal) if each]
        for offset, value in messages:
            if offset >= handover.position and not handover.take(offset, value, 0, must=False):
                break
        writes = list(handover.unpublished())
    start = MarketSnapshot(Cut(handover.position, date.min, 0), handover.snapshots())
    pipeline = Pipeline(setup, snapshot=start)
    writes += [write for offset, value in messages for write in pipeline.take(offset, value, 0)]
    added = defaultdict(list)
    for write in writes:
        added[write.topic.removeprefix(f"{prefix}.")] += write.messages
    return added, state
