"""Reaching the cluster, and creating and checking topics on it."""

import asyncio
import logging
from collections.abc import AsyncIterator, Collection, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager

from aiokafka import TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic, RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.conn import create_conn

from offerstream.streams.settings import Settings, addresses, client_options, security_options
from offerstream.streams.setup import StateError
from offerstream.streams.topics import TopicSpec

REQUEST_TIMEOUT_MS = 15_000
_PROBE_TIMEOUT_S = 5
_SETTLE_TIMEOUT_S = 60
_POLL_S = 0.1
_CLUSTER_DEFAULT = -1
_ADVICE = {
    errors.InvalidReplicationFactorError: "lower --replication",
    errors.TopicAuthorizationFailedError: "have it created, or allow this user to",
}

_log = logging.getLogger(__name__)


class LoginError(ConnectionError):
    """The broker answered, and refused the credentials. Trying again would not help."""


@contextmanager
def broker_errors(settings: Settings) -> Iterator[None]:
    """Turns the client library's errors into `ConnectionError`, fit to show to a user."""
    try:
        yield
    except errors.KafkaError as error:
        raise ConnectionError(f"the broker at {settings.broker}: {error}") from error


async def probe(settings: Settings) -> None:
    """Raises `ConnectionError` unless a broker answers. aiokafka's own error drops the cause."""
    options = security_options(settings)
    cause = ""
    for address in addresses(settings):
        host, _, port = address.rpartition(":")
        try:
            async with asyncio.timeout(_PROBE_TIMEOUT_S):
                (await create_conn(host.strip("[]"), int(port), **options)).close()
            return
        except (errors.SaslAuthenticationFailed, errors.UnsupportedSaslMechanismError) as error:
            raise LoginError(f"the broker at {address} refused the login: {error}") from None
        except (errors.KafkaError, TimeoutError, ConnectionResetError):
            cause = "it gave no answer; if it is up, check the TLS and SASL settings"
        except ConnectionRefusedError:
            cause = "nothing is listening there"
        except OSError as error:
            cause = error.strerror or str(error)
    raise ConnectionError(f"cannot reach the broker at {settings.broker}: {cause}")


class Cluster:
    def __init__(self, settings: Settings, admin: AIOKafkaAdminClient) -> None:
        self.settings = settings
        self._admin = admin

    async def partition_counts(self) -> dict[str, int]:
        # All topics are asked for, since to name one would make the broker create it.
        described = await self._admin.describe_topics()
        return {each["topic"]: len(each["partitions"]) for each in described if each["partitions"]}

    async def wait_for(self, topic: str) -> None:
        if topic not in await self.partition_counts():
            _log.warning("waiting for a worker to create %s", topic)
            while topic not in await self.partition_counts():
                await asyncio.sleep(5 * _POLL_S)

    async def ensure(self, specs: Sequence[TopicSpec]) -> None:
        """Creates the topics that are missing, and refuses one with the wrong partitions."""
        async with _settling("creating topics"):
            while missing := _missing(specs, counts := await self.partition_counts()):
                await self._create(missing)
                await asyncio.sleep(_POLL_S)
        for name, partitions, _ in specs:
            if counts[name] != partitions:
                raise StateError(
                    f"the topic {name} has {counts[name]} partitions and must have {partitions}: "
                    "delete it, or use another --prefix"
                )

    async def delete(self, topics: Collection[str]) -> None:
        async with _settling("deleting topics"):
            while present := [each for each in await self.partition_counts() if each in topics]:
                response = await self._admin.delete_topics(present)
                for topic, code, *_ in response.topic_error_codes:
                    if code not in (0, errors.UnknownTopicOrPartitionError.errno):
                        raise StateError(f"cannot delete {topic}: {errors.for_code(code)()}")
                await asyncio.sleep(_POLL_S)

    async def delete_records(self, topic: str, before: int) -> None:
        """Deletes the messages before an offset, and keeps the topic with its settings."""
        try:
            await self._admin.delete_records({TopicPartition(topic, 0): RecordsToDelete(before)})
        except errors.TopicAuthorizationFailedError:
            raise StateError(f"this user lacks the right Delete on the topic {topic}") from None

    async def config(self, topic: str) -> dict[str, str]:
        """The topic's configuration; nothing if this user may not see it."""
        resource = ConfigResource(ConfigResourceType.TOPIC, topic)
        [response] = await self._admin.describe_configs([resource])
        return {name: value for *_, entries in response.resources for name, value, *_ in entries}

    async def members(self, group: str) -> int:
        try:
            [response] = await self._admin.describe_consumer_groups([group])
        except errors.GroupCoordinatorNotAvailableError:  # No group has ever met on this cluster.
            return 0
        return sum(len(described[5]) for described in response.groups)

    async def _create(self, specs: Sequence[TopicSpec]) -> None:
        topics = [NewTopic(name, count, 1, topic_configs=config) for name, count, config in specs]
        for topic in topics:  # The constructor refuses the value that asks for the default.
            topic.replication_factor = self.settings.replication or _CLUSTER_DEFAULT
        response = await self._admin.create_topics(topics)
        for name, code, message, *_ in response.topic_errors:
            error = errors.for_code(code)
            if error not in (errors.NoError, errors.TopicAlreadyExistsError):
                advice = _ADVICE.get(error, "see the broker's log")
                raise StateError(f"cannot create {name} ({message or error()}): {advice}")


@asynccontextmanager
async def connect(settings: Settings) -> AsyncIterator[Cluster]:
    await probe(settings)
    admin = AIOKafkaAdminClient(**client_options(settings), request_timeout_ms=REQUEST_TIMEOUT_MS)
    with broker_errors(settings):
        try:
            await admin.start()
            yield Cluster(settings, admin)
        finally:
            await admin.close()


def _missing(specs: Sequence[TopicSpec], counts: dict[str, int]) -> list[TopicSpec]:
    return [spec for spec in specs if spec.name not in counts]


@asynccontextmanager
async def _settling(work: str) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(_SETTLE_TIMEOUT_S):
            yield
    except TimeoutError:
        raise ConnectionError(f"the broker did not finish {work}") from None
