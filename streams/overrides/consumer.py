"""Faust's consumer, changed to read committed input from the checkpoints and never skip ahead.

Faust runs aiokafka on a thread of its own: `_Thread` runs there, `CheckpointConsumer` beside the
agents.
"""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, cast

from aiokafka import AIOKafkaConsumer, TopicPartition, errors
from aiokafka.structs import OffsetAndMetadata
from faust.transport.drivers import aiokafka as driver
from faust.types import TP

from offerstream.streams.overrides.client import FETCH_WAIT_MS, REQUEST_TIMEOUT_MS, patch
from offerstream.streams.overrides.fetch_state import FetchState
from offerstream.streams.overrides.headers import tolerate_any_header
from offerstream.streams.setup import REBUILD, StateError

_POLL_S = 0.2
_COMMIT_TIMEOUT_S = 5
_HEARTBEAT_MS = 500
_REBALANCE_TIMEOUT_MS = 30_000


class _Thread(driver.AIOKafkaConsumerThread):
    consumer: "CheckpointConsumer"

    def _create_worker_consumer(self, transport: Any) -> AIOKafkaConsumer:
        tolerate_any_header()
        session_ms = int(self.app.conf.broker_session_timeout * 1000)
        consumer = AIOKafkaConsumer(
            **self.consumer.client_options,
            group_id=self.app.conf.id,
            partition_assignment_strategy=[self.app.assignor],
            enable_auto_commit=False,
            # An offset that the broker no longer has is lost data, not a place to skip from.
            auto_offset_reset="none",
            isolation_level="read_committed",
            fetch_max_wait_ms=FETCH_WAIT_MS,
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=_HEARTBEAT_MS,
            rebalance_timeout_ms=max(session_ms, _REBALANCE_TIMEOUT_MS),
            request_timeout_ms=max(session_ms, _REBALANCE_TIMEOUT_MS) + REQUEST_TIMEOUT_MS,
        )
        patch(consumer._client)
        return consumer

    async def _seek_wait(self, consumer: AIOKafkaConsumer, partitions: Mapping[TP, int]) -> None:
        for partition, offset in partitions.items():
            consumer.seek(TopicPartition(*partition), offset)
            self.consumer._read_offset.pop(partition, None)
            if partition.topic not in self.app.tables.changelog_topics:
                self.consumer.progress[partition] = Progress(offset)

    async def _fetch_records(
        self,
        consumer: AIOKafkaConsumer,
        active_partitions: Any,
        timeout: Any = None,
        max_records: Any = None,
    ) -> Any:
        try:
            fetched = await super()._fetch_records(
                consumer, active_partitions, timeout, max_records
            )
        except errors.NoOffsetForPartitionError:  # Newly assigned, and the seek is still to come.
            return {}
        except errors.OffsetOutOfRangeError as error:
            [((topic, partition), offset)] = error.args[0].items()
            raise StateError(
                f"the broker no longer has offset {offset} of {topic}[{partition}], which is "
                f"needed next: {REBUILD}"
            ) from None
        for partition, progress in list(self.consumer.progress.items()):
            progress.note(fetched.get(partition, ()))
            progress.update(consumer, TopicPartition(*partition))
        return fetched

    async def commit_for_lag_tools(self, offsets: Mapping[TP, int]) -> None:
        # Not `consumer.commit`, which refuses the senders' topics: the group does not assign them.
        consumer: Any = self._ensure_consumer()
        committed = {TopicPartition(*tp): OffsetAndMetadata(at, "") for tp, at in offsets.items()}
        assignment = consumer._subscription.subscription.assignment
        with suppress(errors.KafkaError, TimeoutError):  # Nothing depends on these offsets.
            async with asyncio.timeout(_COMMIT_TIMEOUT_S):
                await consumer._coordinator.commit_offsets(assignment, committed)


class Progress(FetchState):
    """How far an input partition has been fetched, and which offsets had nothing to read."""

    def __init__(self, offset: int) -> None:
        super().__init__()
        self.fetched = offset
        self._holes: dict[int, int] = {}

    def note(self, records: Any) -> None:
        # Here, straight from aiokafka, a hole can only be a transaction's marker or an aborted
        # message. A hole that opens on the way to the agent is a message that Faust dropped.
        for record in records:
            if record.offset > self.fetched:
                self._holes[record.offset] = self.fetched
            self.fetched = record.offset + 1

    def since(self, offset: int) -> int:
        """Where the hole before this offset begins, or the offset itself if there is none."""
        return self._holes.pop(offset, offset)

    def lag(self, offset: int) -> int:
        """How many committed messages there are from `offset` on."""
        return self.unfetched + max(0, self.fetched - offset)


class CheckpointConsumer(driver.Consumer):
    """`restore` takes the assigned input partitions, and gives the offset that each needs next."""

    def __init__(
        self,
        *arguments: Any,
        client_options: dict[str, Any],
        restore: Callable[[set[TP]], dict[TP, int]],
        **options: Any,
    ) -> None:
        self.client_options = client_options
        self.progress: dict[TP, Progress] = {}
        self._restore = restore
        self._fetching = asyncio.Lock()
        super().__init__(*arguments, **options)

    def inputs(self) -> set[TP]:
        return {each for each in self.assignment() if not self._is_changelog_tp(each)}

    async def halt(self) -> None:
        """Stops the flow and waits out the fetch under way, which could undo a seek."""
        self.stop_flow()
        async with self._fetching:
            pass

    async def commit_for_lag_tools(self, offsets: Mapping[TP, int]) -> None:
        thread = cast(_Thread, self._thread)
        await thread.call_thread(thread.commit_for_lag_tools, offsets)

    async def perform_seek(self) -> None:
        await self.seek_wait(self._restore(self.inputs()))

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: Any, timeout: float) -> Any:
        async with self._fetching:
            fetched = await super()._getmany(active_partitions, _POLL_S)
        # Given records while the flow is stopped, Faust would seek at once, before recovery.
        return fetched if self.flow_active else None

    def on_buffer_full(self, tp: TP) -> None:
        """A full queue blocks the fetcher, and that is enough."""

    def on_buffer_drop(self, tp: TP) -> None:
        """Faust's version resumes the partition, even in the middle of a recovery."""

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust only logs a stall. The watchdog acts on it."""
