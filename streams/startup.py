"""What a worker settles before it folds anything: the topics, and the setup that all share."""

import asyncio

import structlog

from offerstream.market import Rulebook
from offerstream.streams.cluster import Cluster, connect
from offerstream.streams.login import LoginError
from offerstream.streams.reader import read_setup, reading
from offerstream.streams.settings import Settings
from offerstream.streams.setup import (
    DEFAULT_SHARDS,
    Clock,
    Setup,
    StateError,
    adopt,
    setup_in_force,
)
from offerstream.streams.topic_checks import ready_topics
from offerstream.streams.topics import PUBLISHED, Write, journal_topic, result_topic, setup_topic
from offerstream.streams.writer import writing

_MAX_RETRY_S = 5.0

_log = structlog.get_logger()


async def prepare(settings: Settings, rules: Rulebook, clock: Clock, shards: int | None) -> Setup:
    """Waits for the broker for as long as it takes. The first worker's setup is stored."""
    delay_s = 0.5
    while True:
        try:
            async with connect(settings) as cluster:
                return await _prepare(cluster, rules, clock, shards)
        except LoginError:
            raise
        except ConnectionError as error:
            _log.warning("waiting for the broker", cause=str(error), retry_in_s=delay_s)
        await asyncio.sleep(delay_s)
        delay_s = min(2 * delay_s, _MAX_RETRY_S)


async def store_setup(settings: Settings, setup: Setup, *, ready: bool = True) -> None:
    message = (None, setup.encode(ready=ready), None)
    async with writing(settings, patience_s=0) as writer:
        await writer.append(Write(setup_topic(settings.prefix).name, 0, [message]))


async def watch_setup(settings: Settings, setup: Setup) -> None:
    """Raises when a rebuild begins, as it may while a worker is frozen or cut off."""
    async with reading(settings, setup_topic(settings.prefix).name) as reader:
        while True:
            stored = setup_in_force(each.value or b"" for each in await reader.poll(1000))
            if stored and stored.epoch > setup.epoch:
                raise StateError("a rebuild has replaced this worker's state: start it again")


async def _prepare(cluster: Cluster, rules: Rulebook, clock: Clock, shards: int | None) -> Setup:
    settings, prefix = cluster.settings, cluster.settings.prefix
    await ready_topics(cluster, [journal_topic(prefix), setup_topic(prefix)], clock)
    while (stored := await read_setup(cluster)) is None:
        first = Setup(prefix=prefix, rules=rules, clock=clock, shards=shards or DEFAULT_SHARDS)
        await store_setup(settings, first)
    setup = adopt(stored, prefix, rules, clock, shards)
    results = [result_topic(prefix, table) for table in PUBLISHED]
    await ready_topics(cluster, [*results, *setup.topics.specs()], clock)
    read = [journal_topic(prefix), *setup.topics.specs(), result_topic(prefix, "intervals")]
    await cluster.require("Read", [each.name for each in read])
    await cluster.require_group(setup.topics.group)
    return setup
