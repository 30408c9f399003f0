"""Replays the journal, and compares every record with what was published."""

import asyncio
from contextlib import closing
from time import monotonic
from typing import NamedTuple

from offerstream.events import DeadLetter
from offerstream.market import Rulebook
from offerstream.market.folds.chain import Chain
from offerstream.streams.cluster import Cluster, connect
from offerstream.streams.intake import Held, Intake
from offerstream.streams.journal import Progress, journal_events
from offerstream.streams.ledger import Difference, Ledger
from offerstream.streams.reader import read_setup, reading
from offerstream.streams.runner import encode_dead_letter, encode_rows
from offerstream.streams.settings import Settings
from offerstream.streams.setup import StateError
from offerstream.streams.topics import DEAD_LETTERS, PUBLISHED, result_topic


class Verdict(NamedTuple):
    records: int
    differences: int
    first: Difference | None
    held: Held | None


async def verify(
    settings: Settings, rules: Rulebook | None, wait_s: float, progress: Progress
) -> Verdict:
    """Workers may be running. A record is missing once none has been published for `wait_s`."""
    async with connect(settings) as cluster:
        stored = await read_setup(cluster)
        if stored is None:
            raise StateError(f"no worker has run with the prefix `{settings.prefix}`")
        chain = Chain(rules or stored.rulebook())
        intake = Intake(stored.clock, stored.skipped)
        # Taken first: whatever lies before these ends comes from the journal that is read next.
        ends = await published_ends(cluster)
        with closing(Ledger()) as ledger:
            async for taken in journal_events(cluster, intake, progress):
                if isinstance(taken, DeadLetter):
                    tables = [(DEAD_LETTERS, [encode_dead_letter(taken)])]
                else:
                    tables = [(name, encode_rows(name, rows)) for name, rows in chain.step(taken)]
                for table, rows in tables:
                    topic = result_topic(settings.prefix, table).name
                    ledger.expect(topic, ((key, value, None) for key, value in rows))
            await compare(settings, ledger, ends, wait_s)
            differences = ledger.differences(missing=True)
            first = next(differences, None)
            count = bool(first) + sum(1 for _ in differences)
            return Verdict(ledger.records, count, first, intake.held)


async def published_ends(cluster: Cluster) -> dict[str, int]:
    async def end_of(topic: str) -> tuple[str, int]:
        async with reading(cluster.settings, topic) as reader:
            return topic, await reader.end()

    existing = await cluster.partition_counts()
    topics = (result_topic(cluster.settings.prefix, table).name for table in PUBLISHED)
    return dict(await asyncio.gather(*(end_of(each) for each in topics if each in existing)))


async def compare(settings: Settings, ledger: Ledger, ends: dict[str, int], wait_s: float) -> None:
    """Ticks off each topic up to its end, and beyond while the workers catch up on any table."""
    progress_at = monotonic()

    async def tick_off(topic: str, end: int) -> None:
        nonlocal progress_at
        async with reading(settings, topic) as reader:
            async for batch in reader.until(end):
                for each in batch:
                    ledger.tick_off(topic, each.key or b"", each.value or b"", may_be_newer=False)
                progress_at = monotonic()
            reader.seek(max(end, reader.start))
            while unseen := ledger.unseen.get(topic):
                for each in await reader.poll():
                    ledger.tick_off(topic, each.key or b"", each.value or b"", may_be_newer=True)
                if ledger.unseen[topic] < unseen:
                    progress_at = monotonic()
                elif monotonic() - progress_at > wait_s:
                    break

    await asyncio.gather(*(tick_off(topic, end) for topic, end in ends.items()))
