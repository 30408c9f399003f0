"""Reads the committed messages of one partition of a topic."""

from collections.abc import AsyncIterator
from time import monotonic
from typing import Self, TypeAlias

from aiokafka import ConsumerRecord, TopicPartition, errors

from offerstream.streams.broker.cluster import Cluster
from offerstream.streams.broker.login import client_options
from offerstream.streams.broker.rights import Right, broker_errors
from offerstream.streams.overrides.client import FETCH_WAIT_MS, REQUEST_TIMEOUT_MS, Consumer
from offerstream.streams.settings import Settings
from offerstream.streams.setup import StateError, StoredSetup, setup_in_force
from offerstream.streams.topics import setup_topic

Fetched: TypeAlias = ConsumerRecord[bytes, bytes]

_PATIENCE_S = 60


class OffsetGoneError(StateError):
    """The topic does not have the offset that is to be read next."""


def committed_consumer(settings: Settings, *, if_offset_is_gone: str) -> Consumer:
    """A consumer outside any group. `if_offset_is_gone` is Kafka's `auto.offset.reset`."""
    return Consumer(
        **client_options(settings),
        isolation_level="read_committed",
        auto_offset_reset=if_offset_is_gone,
        enable_auto_commit=False,
        fetch_max_wait_ms=FETCH_WAIT_MS,
        request_timeout_ms=REQUEST_TIMEOUT_MS,
    )


class Reader:
    """For use in `async with`. It begins at `start`, the first offset that the broker has."""

    def __init__(self, settings: Settings, topic: str, partition: int = 0) -> None:
        self._settings = settings
        self._partition = TopicPartition(topic, partition)
        self._consumer = committed_consumer(settings, if_offset_is_gone="none")
        self.start = self.position = 0

    async def __aenter__(self) -> Self:
        try:
            await self._consumer.start()
            self._consumer.assign([self._partition])
            await self.refresh_start()
        except BaseException as error:
            await self.__aexit__(None, error, None)
            raise
        self.seek(self.start)
        return self

    async def __aexit__(self, _: object, error: BaseException | None, __: object) -> None:
        await self._consumer.stop()
        if isinstance(error, errors.KafkaError):
            with broker_errors(self._settings, Right("Read", self._partition.topic)):
                raise error

    async def refresh_start(self) -> None:
        """Updates `start`, which moves when the broker deletes messages."""
        await self._consumer.check_visible(self._partition.topic, wait=True)
        [self.start] = (await self._consumer.beginning_offsets([self._partition])).values()

    def seek(self, offset: int) -> None:
        self._consumer.seek(self._partition, offset)
        self.position = offset

    async def poll(self, timeout_ms: int = FETCH_WAIT_MS) -> list[Fetched]:
        await self._consumer.check_visible(self._partition.topic)
        try:
            fetched = await self._consumer.getmany(timeout_ms=timeout_ms)
        except errors.OffsetOutOfRangeError:
            raise OffsetGoneError(
                f"{self._partition.topic} no longer has offset {self.position}: "
                "it was deleted or cut while being read"
            ) from None
        self.position = await self._consumer.position(self._partition)
        return list(fetched.get(self._partition, ()))

    async def end(self) -> int:
        """The offset after the last committed message."""
        listed: int = (await self._consumer.end_offsets([self._partition]))[self._partition]
        if listed <= self.start:
            return listed
        # The local broker lists the start of its last batch. Only a fetch tells the real end.
        position = self.position
        self.seek(listed - 1)
        async for _ in self.until(listed):
            pass
        self.seek(position)
        return max(listed, self._consumer.last_stable_offset(self._partition) or 0)

    async def offset_at(self, timestamp_ms: int) -> int:
        """The offset of the first message stamped at that time or later, or else the end."""
        [found] = (await self._consumer.offsets_for_times({self._partition: timestamp_ms})).values()
        return await self.end() if found is None else int(found.offset)

    async def until(self, end: int) -> AsyncIterator[list[Fetched]]:
        """The messages from here to `end`, in batches."""
        while (position := self.position) < end:
            deadline = monotonic() + _PATIENCE_S
            while not (batch := await self.poll()) and self.position == position:
                if monotonic() > deadline:
                    raise ConnectionError(f"the broker stopped serving {self._partition.topic}")
            yield [each for each in batch if each.offset < end]


def reading(settings: Settings, topic: str, partition: int = 0) -> Reader:
    """The topic must exist. A reader never creates one."""
    return Reader(settings, topic, partition)


async def read_setup(cluster: Cluster) -> StoredSetup | None:
    """The stored setup, or None if no worker has run."""
    topic = setup_topic(cluster.settings.prefix).name
    if not await cluster.partitions(topic):
        return None
    async with reading(cluster.settings, topic) as reader:
        batches = [batch async for batch in reader.until(await reader.end())]
    return setup_in_force(each.value or b"" for batch in batches for each in batch)
