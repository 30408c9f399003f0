"""Creates a market's missing topics, and corrects the settings of those that exist."""

import asyncio
from collections.abc import AsyncIterator, Iterable

from offerstream.streams.broker.admin_requests import POLL_S, patiently
from offerstream.streams.broker.cluster import Cluster, connect, wrong_partitions
from offerstream.streams.broker.reader import read_setup
from offerstream.streams.broker.roles import sender_topics, shared_topics
from offerstream.streams.broker.topic_checks import wrong_settings
from offerstream.streams.settings import Settings
from offerstream.streams.setup import StateError
from offerstream.streams.topics import TopicSpec, senders_among


async def repair_topics(settings: Settings, senders: Iterable[str]) -> AsyncIterator[str]:
    """Yields a sentence for each change. It deletes nothing, and does not change ACLs."""
    prefix = settings.prefix
    async with connect(settings) as cluster:
        existing = await cluster.partition_counts()
        everyone = sorted({*senders, *senders_among(prefix, existing)})
        specs = [*shared_topics(prefix), *sender_topics(prefix, everyone)]
        counts = existing | await cluster.create_missing(specs)
        for spec in specs:
            if spec.name not in existing:
                yield f"Created {spec.name}."
        if stored := await read_setup(cluster):
            specs += [spec for spec in stored.topics(prefix).specs() if spec.name in existing]
        for spec in specs:
            if spec.name in existing and (changes := await _correct(cluster, spec)):
                yield f"Set {changes} on {spec.name}."
    for spec in specs:
        if counts[spec.name] != spec.partitions:
            raise StateError(wrong_partitions(settings, spec, counts[spec.name]))


async def _correct(cluster: Cluster, spec: TopicSpec) -> str:
    async def needed() -> dict[str, str]:
        actual = await cluster.config(spec.name)
        # Append time is harmless with the event clock, so it is always set.
        wrong = wrong_settings(cluster.settings, spec, actual, "wall")
        return {each.key: each.wanted for each in wrong}

    if changes := await needed():
        await cluster.set_config(spec.name, changes)
        async with patiently(f"apply the settings of {spec.name}"):
            while await needed():
                await asyncio.sleep(POLL_S)
    return ", ".join(f"{key}={value}" for key, value in changes.items())
