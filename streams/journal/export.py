"""The journal's events with their receipts, as a log: all of them, or some Operating Days."""

import heapq
from collections.abc import AsyncGenerator, Callable
from contextlib import AsyncExitStack, aclosing
from datetime import date, datetime
from typing import NamedTuple

from offerstream.events import DeadLetter, Event, InputError
from offerstream.market.calendar import EPOCH, day_at
from offerstream.streams.broker.cluster import Cluster, connect
from offerstream.streams.broker.reader import Fetched, read_setup
from offerstream.streams.journal.reading import (
    Progress,
    intake_at,
    journal_messages,
    journal_partitions,
    snapshot_before,
    taken_from,
)
from offerstream.streams.journal.setup_store import SetupLostError, stored_setup
from offerstream.streams.settings import Settings
from offerstream.streams.setup import Clock, StoredSetup
from offerstream.streams.stages.crash_site import at_position
from offerstream.streams.stages.intake import Held, Intake, decode_message


class Days(NamedTuple):
    """A range of Operating Days, with both ends included. None leaves that end open."""

    first: date | None = None
    last: date | None = None

    def includes(self, day: date) -> bool:
        return (self.first or day) <= day <= (self.last or day)

    def ended_by(self, clock: datetime | None) -> bool:
        return bool(self.last and clock and day_at(clock) > self.last)


class Exported(NamedTuple):
    clock: Clock
    stored: StoredSetup | None
    held: Held | None
    partitions: int


async def export(
    settings: Settings,
    clock: Clock | None,
    days: Days,
    write: Callable[[Event | DeadLetter], None],
    progress: Progress,
) -> Exported:
    """Gives `write` each event received on those days, and each dead letter among them."""
    async with connect(settings) as cluster:
        partitions, stored = await journal_partitions(cluster), await _setup(cluster, clock)
        clock = clock or (stored.clock if stored else "event")
        intake, start = Intake(clock, stored.skipped if stored else ()), 0
        if stored and stored.clock == clock and partitions == 1:
            snapshot = await snapshot_before(cluster, stored, days.first)
            intake, start = intake_at(stored, snapshot), snapshot.cut.position if snapshot else 0
        source = (
            journal_messages(cluster, progress, start)
            if partitions == 1
            else _interleaved(cluster, partitions, clock, progress)
        )
        async with aclosing(source) as messages:
            async for message in messages:
                for each in at_position(message.offset, taken_from, message, intake):
                    moment = intake.clock if isinstance(each, DeadLetter) else each.receipt
                    if days.includes(day_at(moment)) if moment else days.first is None:
                        write(each)
                if days.ended_by(intake.clock):
                    break
    return Exported(clock, stored, intake.held, partitions)


async def _setup(cluster: Cluster, clock: Clock | None) -> StoredSetup | None:
    try:
        return await (read_setup if clock else stored_setup)(cluster)
    except SetupLostError:
        raise InputError(
            "the workers' setup has expired or was deleted, so their clock is unknown: "
            "add --clock=wall or --clock=event"
        ) from None


async def _interleaved(
    cluster: Cluster, partitions: int, clock: Clock, progress: Progress
) -> AsyncGenerator[Fetched, None]:
    """The messages of a journal that has too many partitions, in order of receipt."""
    heads: list[tuple[datetime, int, int, Fetched]] = []
    async with AsyncExitStack() as stack:
        readers = [journal_messages(cluster, progress, 0, each) for each in range(partitions)]

        async def read_next(partition: int) -> None:
            if message := await anext(readers[partition], None):
                receipt = _own_receipt(message) if clock == "event" else EPOCH
                heapq.heappush(heads, (receipt, message.timestamp, partition, message))

        for partition, reader in enumerate(readers):
            stack.push_async_callback(reader.aclose)
            await read_next(partition)
        while heads:
            *_, partition, message = heapq.heappop(heads)
            yield message
            await read_next(partition)


def _own_receipt(message: Fetched) -> datetime:
    try:
        return decode_message(message.value or b"").receipt
    except InputError:
        return EPOCH
