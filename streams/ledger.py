"""The records that the journal gives, kept on disk and ticked off against what was published."""

import sqlite3
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from typing import NamedTuple

from offerstream.streams.topics import Message, Write

_WRITE_MESSAGES = 5_000


class Difference(NamedTuple):
    """`published` is None for a missing record, `replayed` for one that should not be there."""

    topic: str
    key: bytes
    published: bytes | None
    replayed: bytes | None


class Ledger:
    """Memory stays flat, however long the journal: SQLite spills to a temporary file."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("")
        self._database.executescript(
            """
            PRAGMA journal_mode = OFF;
            -- A key that the replay gives two values keeps both, and so shows as a difference.
            CREATE TABLE records (topic, key, value, sequence, seen DEFAULT 0, other,
                                  UNIQUE (topic, key, value));
            CREATE TABLE strays (topic, key, value, UNIQUE (topic, key));
            """
        )
        self.records = 0
        self.unseen: dict[str, int] = {}

    def close(self) -> None:
        self._database.close()

    def expect(self, topic: str, messages: Iterable[Message]) -> None:
        added = self._database.executemany(
            "INSERT OR IGNORE INTO records (topic, key, value, sequence) VALUES (?, ?, ?, ?)",
            ((topic, *message) for message in messages),
        ).rowcount
        self.records += added
        self.unseen[topic] = self.unseen.get(topic, 0) + added

    def tick_off(self, topic: str, key: bytes, value: bytes, *, may_be_newer: bool) -> None:
        """`may_be_newer`: it could come from events that joined the journal after the replay."""
        execute = self._database.execute
        rows = execute(
            "SELECT rowid, value, seen FROM records WHERE topic = ? AND key = ?", (topic, key)
        ).fetchall()
        if not rows and not may_be_newer:
            execute("INSERT OR IGNORE INTO strays VALUES (?, ?, ?)", (topic, key, value))
        for row, replayed, seen in rows:
            self.unseen[topic] -= not seen
            other = None if replayed == value else value
            execute(
                "UPDATE records SET seen = 1, other = coalesce(other, ?) WHERE rowid = ?",
                (other, row),
            )

    def differences(self, *, missing: bool) -> Iterator[Difference]:
        """In the order of the replay, and then the records that it does not have."""
        yield from map(
            Difference._make,
            self._database.execute(
                "SELECT topic, key, other, value FROM records "
                "WHERE other IS NOT NULL OR (? AND NOT seen) ORDER BY rowid",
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
