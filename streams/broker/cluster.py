"""Looks up, creates and deletes topics, and checks the user's rights to them."""

import asyncio
import logging
from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import errors
from aiokafka.protocol import admin
from aiokafka.protocol.group import HeartbeatRequest
from aiokafka.protocol.metadata import MetadataRequest

from offerstream.streams.broker import topic_config
from offerstream.streams.broker.admin_requests import POLL_S, AdminRequests, patiently
from offerstream.streams.broker.login import client_options
from offerstream.streams.broker.probe import probe
from offerstream.streams.broker.rights import Operation, Right, broker_errors, missing
from offerstream.streams.overrides.client import REQUEST_TIMEOUT_MS, Client
from offerstream.streams.overrides.requests import (
    TOPIC_RESOURCE,
    DescribeTopicsRequest,
    SetTopicConfigRequest,
)
from offerstream.streams.remedies import command
from offerstream.streams.settings import Settings
from offerstream.streams.setup import StateError
from offerstream.streams.topics import TopicSpec, journal_topic

_CLUSTER_DEFAULT = -1
# Each operation's number in Kafka's protocol.
_OPERATION_BITS: dict[Operation, int] = {
    "Read": 3,
    "Write": 4,
    "Create": 5,
    "Delete": 6,
    "Describe": 8,
    "DescribeConfigs": 10,
    "AlterConfigs": 11,
}
_UNAUTHORIZED = errors.TopicAuthorizationFailedError
_REFUSED_CONFIG = (errors.PolicyViolationError, errors.InvalidConfigurationError)

_log = logging.getLogger(__name__)


class Cluster:
    def __init__(self, settings: Settings, client: Client) -> None:
        self.settings = settings
        self._requests = AdminRequests(client)

    async def partition_counts(self) -> dict[str, int]:
        """Every topic that this user may see. The others look as if they did not exist."""
        response = await self._requests.to_any(MetadataRequest(None))
        return {name: len(partitions) for _, name, _, partitions in response.topics if partitions}

    async def partitions(self, topic: str, operation: Operation = "Read") -> int:
        """0 if there is no such topic. Raises `MissingRightError` if the operation is denied."""
        return (await self.require(operation, [topic]))[topic]

    async def require(self, operation: Operation, topics: Collection[str]) -> dict[str, int]:
        """As `partitions`, for several topics. It changes nothing."""
        response = await self._requests.to_any(DescribeTopicsRequest(list(topics)))
        counts = dict.fromkeys(topics, 0)
        for code, name, _, partitions, allowed in response.topics:
            # A broker that does not report rights leaves out even Describe, which it just allowed.
            reported = partitions and allowed >> _OPERATION_BITS["Describe"] & 1
            denied = reported and not allowed >> _OPERATION_BITS[operation] & 1
            if denied or code == _UNAUTHORIZED.errno:
                raise missing(self.settings, Right(operation, name))
            counts[name] = len(partitions)
        return counts

    async def require_group(self, group: str) -> None:
        """Raises `MissingRightError` unless this user may join the group."""
        # The broker checks the right before it finds that there is no such member.
        with broker_errors(self.settings, Right("Read", group, "group")):
            response = await self._requests.to_coordinator(group, HeartbeatRequest(group, -1, ""))
            if response.error_code == errors.GroupAuthorizationFailedError.errno:
                raise errors.GroupAuthorizationFailedError(group)

    async def members(self, group: str) -> int:
        with broker_errors(self.settings, Right("Describe", group, "group")):
            response = await self._requests.to_coordinator(
                group, admin.DescribeGroupsRequest([group])
            )
        return sum(len(described[5]) for described in response.groups)

    async def wait_for(self, topic: str) -> None:
        if not await self.partitions(topic):
            _log.warning("waiting for a worker to create %s", topic)
            while not await self.partitions(topic):
                await asyncio.sleep(5 * POLL_S)

    async def ensure(self, specs: Sequence[TopicSpec], operation: Operation = "Describe") -> None:
        """Creates the topics that are missing, and refuses one with the wrong partitions."""
        counts = await self.create_missing(specs, operation)
        for spec in specs:
            if counts[spec.name] != spec.partitions:
                raise StateError(wrong_partitions(self.settings, spec, counts[spec.name]))

    async def create_missing(
        self, specs: Sequence[TopicSpec], operation: Operation = "Describe"
    ) -> dict[str, int]:
        """Returns each topic's number of partitions. The user must be allowed `operation`."""
        refusals = {spec.name: 0 for spec in specs}
        async with patiently("create the topics"):
            while not all((counts := await self.require(operation, refusals)).values()):
                await self._create([spec for spec in specs if not counts[spec.name]], refusals)
                await asyncio.sleep(POLL_S)
        return counts

    async def delete(self, topics: Collection[str]) -> None:
        async with patiently("delete the topics"):
            while present := [each for each in await self.partition_counts() if each in topics]:
                request = admin.DeleteTopicsRequest(present, REQUEST_TIMEOUT_MS)
                for topic, code in (await self._requests.to_controller(request)).topic_error_codes:
                    error = errors.for_code(code)
                    if error is _UNAUTHORIZED:
                        raise missing(self.settings, Right("Delete", topic))
                    if code and not error.retriable:
                        raise StateError(f"cannot delete the topic {topic}: {error()}")
                await asyncio.sleep(POLL_S)

    async def delete_records(self, topic: str, before: int) -> None:
        """Deletes the messages before an offset, and keeps the topic with its settings."""
        await self.require("Delete", [topic])
        request = admin.DeleteRecordsRequest([(topic, [(0, before)])], REQUEST_TIMEOUT_MS)
        async with patiently(f"delete the messages of {topic}"):
            while True:
                [(_, [(_, _, code, *_)], *_)] = (
                    await self._requests.to_leader(topic, request)
                ).topics
                if not (error := errors.for_code(code)).retriable:
                    break
                await asyncio.sleep(POLL_S)
        if code:
            raise StateError(f"cannot delete the messages of {topic}: {error()}")

    async def config(self, topic: str) -> dict[str, str]:
        """The topic's settings. Raises `StateError` if they cannot be read."""
        request = admin.DescribeConfigsRequest([(TOPIC_RESOURCE, topic, None)])
        async with patiently(f"give the settings of {topic}"):
            while True:
                [(code, message, _, _, entries)] = (await self._requests.to_any(request)).resources
                if not (error := errors.for_code(code)).retriable:
                    break
                await asyncio.sleep(POLL_S)  # This broker has not heard of a new topic yet.
        if error is _UNAUTHORIZED:
            purpose = "check that the topic keeps and stamps its messages"
            raise missing(self.settings, Right("DescribeConfigs", topic), purpose)
        if code:
            raise StateError(f"cannot read the settings of {topic}: {message or error()}")
        return {name: value for name, value, *_ in entries if value is not None}

    async def set_config(self, topic: str, config: dict[str, str]) -> None:
        """Changes these settings, and leaves the topic's others as they are."""
        response = await self._requests.to_controller(SetTopicConfigRequest(topic, config))
        [(code, message, *_)] = response.resources
        if code == _UNAUTHORIZED.errno:
            raise missing(self.settings, Right("AlterConfigs", topic))
        if code:
            cause = message or errors.for_code(code)()
            raise StateError(f"cannot change the settings of {topic}: {cause}")

    async def _create(self, specs: Sequence[TopicSpec], refusals: dict[str, int]) -> None:
        """`refusals` counts, for each topic, the configurations that the cluster has refused."""
        copies = self.settings.replication or _CLUSTER_DEFAULT
        left = {s.name: topic_config.choices(self.settings, s)[refusals[s.name] :] for s in specs}
        topics: list[Any] = [
            (s.name, s.partitions, copies, [], list(left[s.name][0].items())) for s in specs
        ]
        request = admin.CreateTopicsRequest(topics, REQUEST_TIMEOUT_MS, validate_only=False)
        for name, code, message in (await self._requests.to_controller(request)).topic_errors:
            error = errors.for_code(code)
            if not code or error.retriable or error is errors.TopicAlreadyExistsError:
                continue
            if len(left[name]) > 1 and error in (*_REFUSED_CONFIG, errors.InvalidRequestError):
                refusals[name] += 1
            else:
                raise _cannot_create(self.settings, name, error, message)


@asynccontextmanager
async def connect(settings: Settings) -> AsyncIterator[Cluster]:
    await probe(settings)
    client = Client(**client_options(settings), request_timeout_ms=REQUEST_TIMEOUT_MS)
    with broker_errors(settings):
        try:
            await client.bootstrap()
            yield Cluster(settings, client)
        finally:
            await client.close()


def wrong_partitions(settings: Settings, spec: TopicSpec, count: int) -> str:
    fault = f"the topic {spec.name} has {count} partitions and must have {spec.partitions}."
    if spec.name == journal_topic(settings.prefix).name:
        export = command(settings, "export", "--out=journal.jsonl")
        return (
            f"{fault} Keep it, because it holds the market's events. Start the market again "
            f"under another --prefix, from the log that `{export}` writes"
        )
    return f"{fault} Use another --prefix, or copy its messages and create it again"


def _cannot_create(settings: Settings, topic: str, error: Any, message: str | None) -> StateError:
    if error is _UNAUTHORIZED:
        return missing(settings, Right("Create", topic), "create the topic, which does not exist")
    advice = "see the broker's log"
    if error is errors.InvalidReplicationFactorError:
        advice = "lower --replication"
    elif error in _REFUSED_CONFIG:
        advice = "give a value that the cluster allows with --topic-config or --replication"
    return StateError(f"cannot create the topic {topic} ({message or error()}): {advice}")
