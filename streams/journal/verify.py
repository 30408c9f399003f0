"""Replays the journal, and compares every record with what was published."""

import sys
from collections.abc import Collection, Iterable
from contextlib import aclosing, closing
from typing import NamedTuple

import msgspec

from offerstream.market import Rulebook
from offerstream.streams.broker.cluster import connect
from offerstream.streams.journal.export import Days
from offerstream.streams.journal.ledger import Difference, Ledger, Scope, compare
from offerstream.streams.journal.reading import Progress, journal_messages, snapshot_before
from offerstream.streams.journal.result_topics import (
    CLOCK_MARGIN_MS,
    key_fields,
    operating_day,
    result_ends,
)
from offerstream.streams.journal.setup_store import required_setup
from offerstream.streams.settings import Settings
from offerstream.streams.setup import (
    REBUILD,
    UPGRADABLE_FORMAT,
    StateError,
    StoredSetup,
    Upgrade,
    check_format,
)
from offerstream.streams.stages.cuts import Cut
from offerstream.streams.stages.intake import Held
from offerstream.streams.stages.pipeline import Pipeline
from offerstream.streams.stages.provenance import provenance_header
from offerstream.streams.topics import DEAD_LETTERS, PUBLISHED, Write


class Verdict(NamedTuple):
    records: int
    differences: int
    first: Difference | None
    held: Held | None
    start: Cut | None  # None if the replay began at position 0.
    upgrade: Upgrade | None


async def verify(
    settings: Settings, rules: Rulebook | None, days: Days, wait_s: float, progress: Progress
) -> Verdict:
    """Workers may be running. A record is missing once none has been published for `wait_s`."""
    async with connect(settings) as cluster:
        stored = await required_setup(cluster)
        _check_comparable(stored)
        setup = stored.setup(settings.prefix, rules)
        snapshot = await snapshot_before(cluster, stored, days.first, since_upgrade=True)
        if setup.last_upgrade and not snapshot:
            raise StateError(f"the snapshot of the state at the last upgrade is gone: {REBUILD}")
        pipeline = Pipeline(setup, snapshot=snapshot)
        start, intake = pipeline.position, pipeline.route.inlet
        if setup.last_upgrade and days.ended_by(intake.clock):
            raise StateError(
                f"an earlier release published the records until {days.last}, and this one cannot "
                f"replay them: it compares from the upgrade, at position {start:,} of the journal"
            )
        # Taken first: whatever lies before these ends comes from the journal that is read next.
        ends = await result_ends(cluster, with_senders=True)
        with closing(Ledger()) as ledger:
            selection = _Selection(
                settings.prefix, days, intake.held.position if intake.held else start
            )
            async with aclosing(journal_messages(cluster, progress, start)) as messages:
                async for each in messages:
                    header = provenance_header(each.headers)
                    writes = pipeline.take(each.offset, each.value, each.timestamp, header)
                    expect(ledger, settings.prefix, ends, map(selection.narrowed, writes))
                    if days.ended_by(intake.clock):
                        selection.end_position = pipeline.position
                        break
            cut = snapshot.cut if snapshot else None
            since_ms = cut.appended_ms - CLOCK_MARGIN_MS if cut else None
            scope = Scope(setup.last_upgrade, since_ms, selection.includes)
            await compare(settings, ledger, ends, scope, wait_s)
            differences = ledger.differences(missing=True)
            first = next(differences, None)
            count = bool(first) + sum(1 for _ in differences)
            return Verdict(ledger.records, count, first, intake.held, cut, setup.last_upgrade)


def expect(ledger: Ledger, prefix: str, existing: Collection[str], writes: Iterable[Write]) -> None:
    """Enters the records for the tables, and for those senders' topics that exist."""
    for write in writes:
        is_table = write.topic.removeprefix(f"{prefix}.") in PUBLISHED
        if is_table or write.topic in existing:
            ledger.expect(write.topic, write.messages, required=is_table)


class _Selection:
    """The records of a range of days. A dead letter has no day, and goes by its position."""

    def __init__(self, prefix: str, days: Days, first_position: int) -> None:
        self._prefix, self._days = prefix, days
        self._first_position, self.end_position = first_position, sys.maxsize

    def narrowed(self, write: Write) -> Write:
        kept = [each for each in write.messages if self.includes(write.topic, each[0] or b"")]
        return write._replace(messages=kept)

    def includes(self, topic: str, key: bytes) -> bool:
        if self._days == Days():
            return True
        try:
            table, fields = topic.removeprefix(f"{self._prefix}."), msgspec.json.decode(key)
            if table.startswith("out."):
                table, *fields = fields
            if table == DEAD_LETTERS:
                return bool(self._first_position <= fields[-1] < self.end_position)
            return self._days.includes(operating_day(key_fields(table, fields)))
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
            return True  # No worker wrote this key, and so it is reported as extra.


def _check_comparable(stored: StoredSetup) -> None:
    if stored.format == UPGRADABLE_FORMAT or stored.upgrading:
        raise StateError(
            "an earlier release published these records, and this one cannot replay them. Use "
            "that release's `verify`, or first upgrade the market by starting a worker of this one"
        )
    check_format(stored.format)
