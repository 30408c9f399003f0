"""Begins an empty journal with a log, whose receipts are kept under the wall clock too.

A repeat of a seeded event is dropped, so an interrupted seed can be run again.
"""

import hashlib
from collections.abc import Callable, Iterable
from datetime import UTC, datetime

from offerstream.events import Event, InputError, encode_event
from offerstream.market.calendar import show_time
from offerstream.streams.broker.cluster import connect
from offerstream.streams.broker.reader import reading
from offerstream.streams.broker.writer import BATCH_BYTES, writing
from offerstream.streams.settings import Settings
from offerstream.streams.stages.provenance import Seeded, decode_provenance, provenance_header
from offerstream.streams.topics import PROVENANCE_HEADER, Message, Write, journal_topic


async def seed(settings: Settings, read_log: Callable[[], Iterable[Event]]) -> int:
    """Returns the number of events. `read_log` is called twice: first only to check the log."""
    digest, count = _checked(read_log())
    journal = journal_topic(settings.prefix)
    async with connect(settings) as cluster:
        await cluster.ensure([journal])
    await _require_own_journal(settings, digest)
    batch: list[Message] = []
    size = 0
    async with writing(settings) as writer:
        for number, event in enumerate(read_log()):
            source = Seeded(log_digest=digest, number=number, count=count)
            batch.append(source.message(value := encode_event(event)))
            size += len(value)
            if size >= BATCH_BYTES or number in (0, count - 1):
                await writer.append(Write(journal.name, 0, batch, PROVENANCE_HEADER))
                batch, size = [], 0
            if number == 0:  # A worker or a producer may have begun the journal meanwhile.
                await _require_own_journal(settings, digest)
    return count


def _checked(events: Iterable[Event]) -> tuple[str, int]:
    digest, count, now = hashlib.blake2b(digest_size=8), 0, datetime.now(UTC)
    for event in events:
        if event.receipt > now:
            raise InputError(
                f"event {event.id!r} is received at {show_time(event.receipt)}, which is in the "
                "future. It would put the market clock ahead of the wall clock, so nothing was sent"
            )
        digest.update(encode_event(event))
        count += 1
    if not count:
        raise InputError("the log has no events")
    return digest.hexdigest(), count


async def _require_own_journal(settings: Settings, digest: str) -> None:
    """Raises `InputError` unless the journal is empty, or begins with this same log."""
    name = journal_topic(settings.prefix).name
    async with reading(settings, name) as reader:
        end, first = await reader.end(), None
        while first is None and reader.position < end:
            first = next(iter(await reader.poll()), None)
        source = decode_provenance(provenance_header(first.headers)) if first else None
        if reader.start or (first and getattr(source, "log_digest", None) != digest):
            raise InputError(
                f"{name} already has other messages, and a log can only seed an empty journal. "
                "Use a new --prefix, and seed it before any worker starts"
            )
