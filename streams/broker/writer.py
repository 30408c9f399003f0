"""Appends messages to partitions in order, in batches, and waits for each acknowledgement."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress

from aiokafka import errors

from offerstream.streams.broker.login import client_options
from offerstream.streams.broker.rights import Right, broker_errors
from offerstream.streams.overrides.client import REQUEST_TIMEOUT_MS, Producer
from offerstream.streams.settings import Settings
from offerstream.streams.topics import Write

BATCH_BYTES = 2**19
_RETRY_S = 0.5
_CLOSE_TIMEOUT_S = 2

_log = logging.getLogger(__name__)


class Writer:
    """A batch is sent only when the one before it is acknowledged.

    A failure can therefore repeat messages, but it cannot leave a gap or reorder first copies.
    Kafka's idempotent producer is not enough: it does not know what an earlier process sent.
    """

    def __init__(self, settings: Settings, producer: Producer, patience_s: float) -> None:
        self._settings = settings
        self._producer = producer
        self._patience_s = patience_s

    async def write(self, writes: Iterable[Write]) -> None:
        await asyncio.gather(*map(self.append, writes))

    async def append(self, write: Write) -> int:
        """Returns the offset of the first message, or -1 if there are no messages."""
        start, first = 0, -1
        with broker_errors(self._settings, Right("Write", write.topic)):
            while start < len(write.messages):
                count, offset = await self._send_with_retries(write, start)
                start, first = start + count, first if start else offset
        return first

    async def _send_with_retries(self, write: Write, start: int) -> tuple[int, int]:
        now = asyncio.get_running_loop().time
        deadline = now() + self._patience_s
        while True:
            try:
                return await self._send(write, start)
            except errors.KafkaError as error:
                passing = error.retriable or isinstance(error, errors.KafkaTimeoutError)
                if not passing or now() > deadline:
                    raise
                _log.warning("cannot write to %s yet, and will try again: %s", write.topic, error)
                await asyncio.sleep(_RETRY_S)

    async def _send(self, write: Write, start: int) -> tuple[int, int]:
        batch = self._producer.create_batch()
        for index in range(start, len(write.messages)):
            key, value, sequence = write.messages[index]
            headers = [(write.header, sequence)] if sequence else []
            if batch.append(timestamp=None, key=key, value=value, headers=headers) is None:
                break
        count = batch.record_count()
        acknowledged = await self._producer.send_batch(
            batch, write.topic, partition=write.partition
        )
        return count, (await acknowledged).offset


@asynccontextmanager
async def writing(settings: Settings, patience_s: float = 60) -> AsyncIterator[Writer]:
    """A writer that gives up on a batch, with `ConnectionError`, after `patience_s`."""
    producer = Producer(
        **client_options(settings),
        acks="all",
        max_batch_size=BATCH_BYTES,
        request_timeout_ms=REQUEST_TIMEOUT_MS,
    )
    try:
        with broker_errors(settings):
            await producer.start()
        yield Writer(settings, producer, patience_s)
    finally:
        with suppress(TimeoutError):  # No caller was told that an unsent message arrived.
            await asyncio.wait_for(producer.stop(), _CLOSE_TIMEOUT_S)
