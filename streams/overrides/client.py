"""aiokafka's clients, changed in how they ask for the cluster's metadata.

aiokafka lets the broker create any topic that it asks about, with the broker's default settings.
It also forgets the bootstrap addresses, and so never finds a broker that has moved (its issue 459).
"""

import asyncio
import logging
import random
from collections.abc import Collection
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.client import AIOKafkaClient
from aiokafka.conn import create_conn
from aiokafka.errors import KafkaError, TopicAuthorizationFailedError
from aiokafka.protocol.metadata import MetadataRequest

REQUEST_TIMEOUT_MS = 15_000
# Short, because a seek waits for the fetch that is under way.
FETCH_WAIT_MS = 100

_log = logging.getLogger(__name__)


class Client(AIOKafkaClient):  # type: ignore[misc]  # aiokafka has no types.
    async def _metadata_update(self, cluster_metadata: Any, topics: Collection[str] | None) -> bool:
        request = MetadataRequest(list(topics) if topics else None, allow_auto_topic_creation=False)
        metadata = await self._ask_known_brokers(request) or await self._ask_bootstrap(request)
        if metadata is None:
            _log.warning("cannot reach any broker, and will keep trying")
            cluster_metadata.failed_update(None)
        else:
            cluster_metadata.update_metadata(metadata)
        if metadata is None or any(error_code for error_code, *_ in metadata.topics):
            await asyncio.sleep(self._retry_backoff)  # A consumer asks again without a pause.
        return metadata is not None

    async def _ask_known_brokers(self, request: Any) -> Any:
        nodes = [broker.nodeId for broker in self.cluster.brokers()]
        for node in random.sample(nodes, len(nodes)):
            try:
                metadata = await self.send(node, request)
            except (KafkaError, KeyError):  # KeyError: another task has dropped the connection.
                continue
            if metadata.brokers:
                return metadata
        return None

    async def _ask_bootstrap(self, request: Any) -> Any:
        for host, port, _ in self.hosts:
            try:
                connection = await create_conn(host, port, **self._connection_options())
                try:
                    metadata = await connection.send(request)
                finally:
                    connection.close()
            except (KafkaError, OSError):
                continue
            if metadata.brokers:
                return metadata
        return None

    def _connection_options(self) -> dict[str, Any]:
        names = (
            "client_id",
            "request_timeout_ms",
            "ssl_context",
            "security_protocol",
            "sasl_mechanism",
            "sasl_plain_username",
            "sasl_plain_password",
            "sasl_oauth_token_provider",
        )
        return {name: getattr(self, f"_{name}") for name in names}


def patch(client: AIOKafkaClient) -> None:
    """Changes the client inside one consumer or producer. The process's others are left alone."""
    client.__class__ = Client


class Consumer(AIOKafkaConsumer):  # type: ignore[misc]  # aiokafka has no types.
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        patch(self._client)

    async def check_visible(self, topic: str, *, wait: bool = False) -> None:
        """Raises if the broker hides the topic from this user. aiokafka would wait for ever."""
        if wait:
            await self._client._maybe_wait_metadata()
        if topic in self._client.cluster.unauthorized_topics:
            raise TopicAuthorizationFailedError(topic)


class Producer(AIOKafkaProducer):  # type: ignore[misc]  # aiokafka has no types.
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        patch(self.client)
