"""Which senders exist. A sender is added by creating its topic, while the workers run."""

import asyncio
from contextlib import suppress
from time import monotonic

import structlog

from offerstream.streams.broker.cluster import Cluster, connect
from offerstream.streams.broker.topic_checks import faults
from offerstream.streams.settings import Settings
from offerstream.streams.setup import Clock, StateError
from offerstream.streams.topics import sender_input_topic, sender_output_topic, senders_among

_LIST_EVERY_S = 1.0
_CREATE_EVERY_S = 30.0

_log = structlog.get_logger()


class SenderDirectory:
    def __init__(self, settings: Settings, clock: Clock) -> None:
        self._settings, self._clock = settings, clock
        self.partitions: dict[str, int] = {}  # Of each sender's `.in` topic.
        self.output_topics: set[str] = set()
        self._requests: list[asyncio.Future[None]] = []
        self._requested = asyncio.Event()
        self._create_after: dict[str, float] = {}

    async def refresh(self) -> None:
        """Returns when the broker's topics have been listed again."""
        self._requests.append(request := asyncio.get_running_loop().create_future())
        self._requested.set()
        await request

    async def keep_current(self) -> None:
        while True:
            with suppress(ConnectionError):  # The stages report a broker that is away.
                async with connect(self._settings) as cluster:
                    await self._keep_listing(cluster)
            await asyncio.sleep(_LIST_EVERY_S)

    async def _keep_listing(self, cluster: Cluster) -> None:
        while True:
            self._requested.clear()
            answered = len(self._requests)
            await self._list(cluster)
            for request in self._requests[:answered]:
                if not request.done():
                    request.set_result(None)
            del self._requests[:answered]
            with suppress(TimeoutError):
                async with asyncio.timeout(_LIST_EVERY_S):
                    await self._requested.wait()

    async def _list(self, cluster: Cluster) -> None:
        prefix, counts = self._settings.prefix, await cluster.partition_counts()
        senders, answered = senders_among(prefix, counts), set(senders_among(prefix, counts, "out"))
        for sender in senders:
            if sender not in self.partitions:
                await self._check_topics(cluster, sender)
        due = [
            s for s in senders if s not in answered and monotonic() >= self._create_after.get(s, 0)
        ]
        answered.update(await self._create_outputs(cluster, due))
        self.partitions = {each: counts[sender_input_topic(prefix, each).name] for each in senders}
        self.output_topics = {sender_output_topic(prefix, each).name for each in answered}

    async def _check_topics(self, cluster: Cluster, sender: str) -> None:
        """Only warns. If the broker does not stamp a topic, the journal's append time counts."""
        for topic in (sender_input_topic, sender_output_topic):
            for fault in await faults(cluster, topic(self._settings.prefix, sender), self._clock):
                _log.warning(fault.message)

    async def _create_outputs(self, cluster: Cluster, senders: list[str]) -> list[str]:
        """Returns those that now have a topic. One request serves all, unless one is refused."""
        if not senders:
            return []
        try:
            await cluster.ensure([sender_output_topic(self._settings.prefix, s) for s in senders])
        except StateError as error:
            if len(senders) > 1:
                return [made for s in senders for made in await self._create_outputs(cluster, [s])]
            [sender] = senders
            self._create_after[sender] = monotonic() + _CREATE_EVERY_S
            _log.error("a sender has no topic for its results", sender=sender, cause=str(error))
            return []
        return senders
