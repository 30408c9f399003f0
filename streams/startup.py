"""What a worker settles before it folds anything: the topics, and the setup that all share."""

import asyncio

import structlog

from offerstream.market import Rulebook
from offerstream.streams.cluster import Cluster, LoginError, connect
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
    await cluster.ensure([journal_topic(prefix), setup_topic(prefix)])
    await _check_journal(cluster, clock)
    while (stored := await read_setup(cluster)) is None:
        first = Setup(prefix=prefix, rules=rules, clock=clock, shards=shards or DEFAULT_SHARDS)
        await store_setup(settings, first)
    setup = adopt(stored, prefix, rules, clock, shards)
    results = [result_topic(prefix, table) for table in PUBLISHED]
    await cluster.ensure([*results, *setup.topics.specs()])
    return setup


async def _check_journal(cluster: Cluster, clock: Clock) -> None:
    # A producer that came first may have had the broker create it, with the broker's defaults.
    name, _, wanted = journal_topic(cluster.settings.prefix)
    config = await cluster.config(name)
    wrong = {key: value for key, value in wanted.items() if config.get(key, value) != value}
    if clock == "event":
        wrong.pop("message.timestamp.type", None)
    if not wrong:
        return
    changes = ",".join(f"{key}={value}" for key, value in wrong.items())
    remedy = f"kafka-configs.sh --alter --topic {name} --add-config {changes}"
    if "message.timestamp.type" in wrong:
        raise StateError(f"with --clock wall, the broker must stamp the journal: run {remedy}")
    if "compact" in config.get("cleanup.policy", ""):
        raise StateError(f"the journal must not be compacted: run {remedy}")
    _log.warning("the journal may lose old events or refuse large ones", remedy=remedy)
