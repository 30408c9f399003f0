"""The keys that the earlier release published, from a little before its oldest checkpoint."""

import sqlite3
from collections.abc import Mapping
from datetime import datetime

import msgspec

from offerstream.streams.broker.reader import reading
from offerstream.streams.clients.following.published import published
from offerstream.streams.journal.result_topics import (
    CLOCK_MARGIN_MS,
    key_fields,
    receipt_in,
)
from offerstream.streams.settings import Settings
from offerstream.streams.topics import DEAD_LETTERS


class EarlierRecords:
    """`route_sent` has the counts of the route stage's checkpoint, by table."""

    def __init__(self, route_sent: Mapping[str, int]) -> None:
        self._route_sent = route_sent
        self._database = sqlite3.connect("")
        self._database.execute("CREATE TABLE keys (name, key, PRIMARY KEY (name, key))")
        # What the route stage published after its checkpoint.
        self.dead_letters: set[int] = set()
        self.latest_receipt: datetime | None = None

    def close(self) -> None:
        self._database.close()

    def add(self, table: str, key: bytes, stage: str, number: int) -> None:
        self._database.execute("INSERT OR IGNORE INTO keys VALUES (?, ?)", _identity(table, key))
        if stage != "route" or number < self._route_sent.get(table, 0):
            return
        if table == DEAD_LETTERS:
            self.dead_letters.add(msgspec.json.decode(key)[0])
        elif receipt := receipt_in(key_fields(table, msgspec.json.decode(key))):
            self.latest_receipt = max(receipt, self.latest_receipt or receipt)

    def has(self, table: str, key: bytes) -> bool:
        query = "SELECT 1 FROM keys WHERE name = ? AND key = ?"
        return self._database.execute(query, _identity(table, key)).fetchone() is not None

    async def read(self, settings: Settings, ends: Mapping[str, int], since_ms: int) -> None:
        for topic, end in ends.items():
            table = topic.removeprefix(f"{settings.prefix}.")
            async with reading(settings, topic) as reader:
                if since_ms > CLOCK_MARGIN_MS:
                    reader.seek(await reader.offset_at(since_ms - CLOCK_MARGIN_MS))
                async for batch in reader.until(end):
                    for message in filter(None, map(published, batch)):
                        if message.key:
                            self.add(table, message.key, message.stage, message.number)


def _identity(table: str, key: bytes) -> tuple[str, bytes]:
    if table != "notices":
        return table, key
    # A notice's key has its words, and a notice that was only reworded is the same notice.
    fields = key_fields(table, msgspec.json.decode(key))
    return table, msgspec.json.encode(
        [fields[name] for name in ("at", "code", "resource", "event")]
    )
