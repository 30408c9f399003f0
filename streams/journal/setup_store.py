"""Reads and writes the setup topic, and tells a new market from one that has lost its setup."""

from offerstream.streams.broker.cluster import Cluster
from offerstream.streams.broker.reader import read_setup, reading
from offerstream.streams.broker.writer import writing
from offerstream.streams.journal.result_topics import result_ends
from offerstream.streams.settings import Settings
from offerstream.streams.setup import StateError, StoredSetup, setup_in_force
from offerstream.streams.topics import Write, setup_topic


class SetupLostError(StateError):
    """Workers have run, but the broker has deleted the record of their setup."""


async def stored_setup(cluster: Cluster) -> StoredSetup | None:
    """The stored setup, or None if no worker has run. Raises `SetupLostError`."""
    if stored := await read_setup(cluster):
        return stored
    if not await _has_run(cluster):
        return None
    if stored := await read_setup(cluster):  # The first worker started just now.
        return stored
    raise SetupLostError(
        f"workers have run with this prefix, but {setup_topic(cluster.settings.prefix).name} has "
        "expired or was deleted, so their rulebook and clock are unknown. If they had the default "
        "ones, stop the workers and run `offerstream rebuild --rules=soak-2020 --clock=wall`. "
        "Otherwise name theirs in that command"
    )


async def required_setup(cluster: Cluster) -> StoredSetup:
    if stored := await stored_setup(cluster):
        return stored
    prefix = cluster.settings.prefix
    raise StateError(f"no worker has run with the prefix `{prefix}`: run `offerstream worker`")


async def store_setup(settings: Settings, encoded: bytes) -> None:
    async with writing(settings, patience_s=0) as writer:
        await writer.append(Write(setup_topic(settings.prefix).name, 0, [(None, encoded, None)]))


async def watch_setup(settings: Settings, epoch: int) -> None:
    """Raises when a rebuild begins, as it may while a worker is frozen or cut off."""
    async with reading(settings, setup_topic(settings.prefix).name) as reader:
        while True:
            stored = setup_in_force(each.value or b"" for each in await reader.poll(1000))
            if stored and stored.epoch > epoch:
                raise StateError("a rebuild has replaced this worker's state: start it again")


async def _has_run(cluster: Cluster) -> bool:
    # That the topics exist shows nothing: an administrator may have created them in advance.
    topic = setup_topic(cluster.settings.prefix).name
    if topic in await cluster.partition_counts():
        async with reading(cluster.settings, topic) as reader:
            if reader.start:
                return True
    return any((await result_ends(cluster)).values())
