"""What the result topics hold: where each ends, and what a record's key says about it."""

import asyncio
from collections.abc import Iterable
from datetime import date, datetime
from typing import Any

import msgspec

from offerstream.events.results import TABLES
from offerstream.market.calendar import day_at, day_ending
from offerstream.streams.broker.cluster import Cluster
from offerstream.streams.broker.reader import reading
from offerstream.streams.topics import (
    PUBLISHED,
    result_topic,
    sender_output_topic,
    senders_among,
)

MOST_READERS = 16
# The stage in the sequence header of the records that an upgrade publishes.
UPGRADE_STAGE = "upgrade"
# For the difference between the clocks of the brokers and the workers.
CLOCK_MARGIN_MS = 600_000


async def result_ends(cluster: Cluster, *, with_senders: bool = False) -> dict[str, int]:
    """The end offset of each result topic that exists. The tables come before the senders."""
    prefix, existing = cluster.settings.prefix, await cluster.partition_counts()
    topics = [result_topic(prefix, table).name for table in PUBLISHED]
    await cluster.require("Read", topics)  # Otherwise a hidden topic would pass for an absent one.
    if with_senders:
        senders = senders_among(prefix, existing, "out")
        topics += [sender_output_topic(prefix, sender).name for sender in senders]
    readers = asyncio.Semaphore(MOST_READERS)

    async def end_of(topic: str) -> tuple[str, int]:
        async with readers, reading(cluster.settings, topic) as reader:
            return topic, await reader.end()

    return dict(await asyncio.gather(*(end_of(each) for each in topics if each in existing)))


def key_fields(table: str, key: Iterable[Any]) -> dict[str, Any]:
    return dict(zip(TABLES[table].identity, key, strict=False))


def receipt_in(fields: dict[str, Any]) -> datetime | None:
    """The market time at which a record was made, if its key has that."""
    text = fields.get("received") or fields.get("at") or fields.get("approved")
    return msgspec.convert(text, datetime) if text else None


def operating_day(fields: dict[str, Any]) -> date:
    if receipt := receipt_in(fields):
        return day_at(receipt)
    if "day" in fields:
        return msgspec.convert(fields["day"], date)
    return day_ending(msgspec.convert(fields["target"], datetime))
