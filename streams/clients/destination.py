"""The topic that a producer writes to: the journal, or its own topic as a sender."""

from contextlib import suppress
from typing import NamedTuple

from offerstream.events import InputError
from offerstream.streams.broker.cluster import Cluster
from offerstream.streams.setup import StateError
from offerstream.streams.topics import TopicSpec, check_sender, journal_topic, sender_input_topic

# Kafka's limit covers the header of the batch and of the record.
_HEADER_BYTES = 80


class Destination(NamedTuple):
    topic: str
    max_message_bytes: int | None  # None if this user may not read the topic's settings.

    def check_size(self, event_id: str, size: int) -> None:
        if self.max_message_bytes and size + _HEADER_BYTES > self.max_message_bytes:
            raise InputError(
                f"event {event_id!r} has {size:,} bytes, which is too large for the topic "
                f"{self.topic}: its max.message.bytes is {self.max_message_bytes:,}"
            )


def input_topic(prefix: str, sender: str | None) -> TopicSpec:
    if sender is None:
        return journal_topic(prefix)
    return sender_input_topic(prefix, check_sender(sender))


async def open_destination(cluster: Cluster, sender: str | None) -> Destination:
    """Creates the topic if it is missing, and checks that this user may write to it."""
    spec = input_topic(cluster.settings.prefix, sender)
    await cluster.ensure([spec], "Write")
    limit = None
    with suppress(StateError):  # The broker then refuses a large event itself.
        limit = (await cluster.config(spec.name)).get("max.message.bytes")
    return Destination(spec.name, int(limit) if limit else None)
