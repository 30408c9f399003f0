"""A Faust app that only consumes, and that takes its positions from its own checkpoints."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any, TypeVar

import faust
from faust.app import BootStrategy
from faust.types import TP, AgentT

from offerstream.streams.overrides.consumer import CheckpointConsumer
from offerstream.streams.overrides.recovery import OrderedTableManager

_Value = TypeVar("_Value")
_QUEUE_MESSAGES = 128


class _ConsumerOnly(BootStrategy):
    enable_kafka_producer = False
    enable_web = False


class CheckpointedApp(faust.App):
    """Faust supplies the group, the assignment, the agents and the recovery of the tables.

    Faust writes nothing, because a table write can neither be awaited nor made while the input is
    idle. Committed offsets are never read: the position that counts is the one in a checkpoint.
    """

    BootStrategy = _ConsumerOnly
    consumer: CheckpointConsumer

    def __init__(
        self, client_options: dict[str, Any], group: str, url: str, session_timeout_s: float
    ) -> None:
        super().__init__(
            group,
            loop=asyncio.get_running_loop(),
            broker="kafka://",  # Only chooses the driver. The consumer gets `client_options`.
            store="memory://",
            canonical_url=url,
            processing_guarantee="at_least_once",
            broker_session_timeout=session_timeout_s,
            stream_buffer_maxsize=_QUEUE_MESSAGES,
            stream_wait_empty=False,
            table_standby_replicas=0,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
            TableManager=OrderedTableManager,
        )
        self.failure: BaseException | None = None
        self._client_options = client_options

    @property
    def recovered(self) -> bool:
        return bool(self.tables.actives_ready and not self.rebalancing)

    def restore(self, partitions: set[TP]) -> dict[TP, int]:
        """Takes the assigned input partitions, and returns the offset that each needs next."""
        raise NotImplementedError

    def bytes_topic(self, name: str) -> faust.TopicT:
        """A topic whose messages reach the agent undecoded, and are never acknowledged."""
        options: dict[str, Any] = {"key_serializer": "raw", "value_serializer": "raw"}
        return self.topic(
            name, key_type=bytes, value_type=bytes, acks=False, allow_empty=True, **options
        )

    def channel_of(self, values: AsyncIterator[_Value]) -> faust.ChannelT[_Value]:
        """A channel that takes a value only when its agent asks for one.

        Faust's own channels queue their values, and a rebalance clears the queues.
        """

        class Pulled(faust.Channel[Any]):
            async def __anext__(self) -> Any:
                return await anext(values)

        return Pulled(self)

    async def _on_agent_error(self, agent: AgentT[Any], exc: BaseException) -> None:
        """Stops the worker. Faust would restart the agent, and its message would be lost."""
        self.failure = self.failure or exc

    def _new_consumer(self) -> CheckpointConsumer:
        return CheckpointConsumer(
            self.transport,
            callback=self.topics.on_message,
            on_partitions_revoked=self._on_partitions_revoked,
            on_partitions_assigned=self._on_partitions_assigned,
            loop=self.loop,
            beacon=self.beacon,
            client_options=self._client_options,
            restore=self.restore,
        )

    def _create_directories(self) -> None:
        """Nothing is kept on disk."""
