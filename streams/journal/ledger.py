"""The records that the journal gives, kept on disk and compared with what was published."""

import asyncio
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import groupby, islice
from time import monotonic
from typing import NamedTuple

from offerstream.streams.broker.reader import Fetched, Reader, reading
from offerstream.streams.clients.following.published import published
from offerstream.streams.journal.result_topics import MOST_READERS, UPGRADE_STAGE
from offerstream.streams.settings import Settings
from offerstream.streams.setup import Upgrade
from offerstream.streams.topics import Message, Write

_WRITE_MESSAGES = 5_000


class Difference(NamedTuple):
    """`published` is None for a missing record, and `replayed` is None for an extra one."""

    topic: str
    key: bytes
    published: bytes | None
    replayed: bytes | None


class Ledger:
    """Memory stays flat however long the journal is, because SQLite spills to a temporary file."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("")
        self._database.executescript(
            """
            PRAGMA journal_mode = OFF;
            -- A key that the replay gives two values keeps both, and so shows as a difference.
            CREATE TABLE records (topic, key, value, sequence, required, seen DEFAULT 0, other,
                                  UNIQUE (topic, key, value));
            CREATE TABLE strays (topic, key, value, UNIQUE (topic, key));
            """
        )
        # Both count only the required records.
        self.records = 0
        self.unseen: dict[str, int] = {}

    def close(self) -> None:
        self._database.close()

    def expect(self, topic: str, messages: Iterable[Message], *, required: bool = True) -> None:
        """A record that is not required may be absent, as it is from a sender that came later."""
        added = self._database.executemany(
            "INSERT OR IGNORE INTO records (topic, required, key, value, sequence) "
            "VALUES (?, ?, ?, ?, ?)",
            ((topic, required, *message) for message in messages),
        ).rowcount
        if required:
            self.records += added
            self.unseen[topic] = self.unseen.get(topic, 0) + added

    def mark_seen(self, topic: str, key: bytes, value: bytes, *, may_be_newer: bool) -> None:
        """`may_be_newer`: it could come from events that joined the journal after the replay."""
        execute = self._database.execute
        rows = execute(
            "SELECT rowid, value, required AND NOT seen FROM records WHERE topic = ? AND key = ?",
            (topic, key),
        ).fetchall()
        if not rows and not may_be_newer:
            execute("INSERT OR IGNORE INTO strays VALUES (?, ?, ?)", (topic, key, value))
        for row, replayed, awaited in rows:
            if awaited:
                self.unseen[topic] -= 1
            other = None if replayed == value else value
            execute(
                "UPDATE records SET seen = 1, other = coalesce(other, ?) WHERE rowid = ?",
                (other, row),
            )

    def differences(self, *, missing: bool) -> Iterator[Difference]:
        """In the order of the replay, and then the records that the replay does not have."""
        yield from map(
            Difference._make,
            self._database.execute(
                "SELECT topic, key, other, value FROM records "
                "WHERE other IS NOT NULL OR (? AND required AND NOT seen) ORDER BY rowid",
                (missing,),
            ),
        )
        strays = self._database.execute("SELECT topic, key, value, NULL FROM strays")
        yield from map(Difference._make, strays)

    def unpublished(self) -> Iterator[Write]:
        rows = self._database.execute(
            "SELECT topic, key, value, sequence FROM records WHERE NOT seen ORDER BY topic, rowid"
        )
        for topic, same in groupby(rows, lambda row: row[0]):
            while messages := [row[1:] for row in islice(same, _WRITE_MESSAGES)]:
                yield Write(topic, 0, messages)


class Scope(NamedTuple):
    """Which published records to compare. Those from before an upgrade never are."""

    upgrade: Upgrade | None = None
    since_ms: int | None = None  # Reading starts with the records published at this time.
    includes: Callable[[str, bytes], bool] = lambda topic, key: True


async def compare(
    settings: Settings, ledger: Ledger, ends: Mapping[str, int], scope: Scope, wait_s: float
) -> None:
    """Marks the records that each topic holds. It reads past the end while workers catch up."""
    progress_at, readers = monotonic(), asyncio.Semaphore(MOST_READERS)

    def mark_seen(batch: list[Fetched], *, may_be_newer: bool) -> None:
        for each in batch:
            key, written = each.key or b"", published(each) if scope.upgrade else None
            by_upgrade = written is not None and written.stage == UPGRADE_STAGE
            if not by_upgrade and scope.includes(each.topic, key):
                ledger.mark_seen(each.topic, key, each.value or b"", may_be_newer=may_be_newer)

    async def read(reader: Reader, start: int, end: int) -> None:
        nonlocal progress_at
        reader.seek(start)
        async for batch in reader.until(end):
            mark_seen(batch, may_be_newer=False)
            progress_at = monotonic()

    async def compare_topic(topic: str, end: int) -> None:
        nonlocal progress_at
        async with readers, reading(settings, topic) as reader:
            first = start = max(
                reader.start, scope.upgrade.ends.get(topic, 0) if scope.upgrade else 0
            )
            if scope.since_ms is not None:
                start = max(first, min(end, await reader.offset_at(max(0, scope.since_ms))))
            await read(reader, start, end)
            reader.seek(max(end, reader.start))
            while unseen := ledger.unseen.get(topic):
                mark_seen(await reader.poll(), may_be_newer=True)
                if ledger.unseen[topic] < unseen:
                    progress_at = monotonic()
                elif monotonic() - progress_at > wait_s:
                    await read(reader, first, start)  # In case a worker's clock was far behind.
                    break

    await asyncio.gather(*(compare_topic(topic, end) for topic, end in ends.items()))
