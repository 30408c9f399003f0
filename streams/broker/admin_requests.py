"""Sends a request to the broker that can answer it, and tries again while that one is down.

A broker that has just died stays in the cluster's metadata for some seconds. aiokafka's admin
client picks a broker at random, and fails if it picks that one.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import TopicPartition, errors
from aiokafka.client import CoordinationType

from offerstream.streams.overrides.client import Client

POLL_S = 0.1
_PATIENCE_S = 60


class AdminRequests:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._last_good: int | None = None

    async def to_any(self, request: Any) -> Any:
        """Stays with one broker while it answers, since another may be behind it on a new topic."""

        async def choose() -> Any:
            return self._client.get_random_node() if self._last_good is None else self._last_good

        return await self._send(choose, request, stay=True)

    async def to_controller(self, request: Any) -> Any:
        async def choose() -> Any:
            controller = self._client.cluster.controller
            return controller.nodeId if controller else self._client.get_random_node()

        return await self._send(choose, request)

    async def to_coordinator(self, group: str, request: Any) -> Any:
        return await self._send(
            lambda: self._client.coordinator_lookup(CoordinationType.GROUP, group), request
        )

    async def to_leader(self, topic: str, request: Any) -> Any:
        """Sends it to the leader of the topic's first partition."""

        async def choose() -> Any:
            await self._client.force_metadata_update()
            leader = self._client.cluster.leader_for_partition(TopicPartition(topic, 0))
            if leader in (None, -1):
                raise errors.LeaderNotAvailableError(topic)
            return leader

        return await self._send(choose, request)

    async def _send(
        self, choose: Callable[[], Awaitable[int]], request: Any, *, stay: bool = False
    ) -> Any:
        async with patiently("answer"):
            while True:
                try:
                    response = await self._client.send(node := await choose(), request)
                except errors.KafkaError as error:
                    if not error.retriable:
                        raise
                    self._last_good = None
                    await asyncio.sleep(POLL_S)
                    await self._client.force_metadata_update()
                else:
                    self._last_good = node if stay else self._last_good
                    return response


@asynccontextmanager
async def patiently(work: str) -> AsyncIterator[None]:
    """Raises `ConnectionError` if the block takes over a minute."""
    try:
        async with asyncio.timeout(_PATIENCE_S):
            yield
    except TimeoutError:
        raise ConnectionError(f"the broker did not {work} within {_PATIENCE_S} s") from None
