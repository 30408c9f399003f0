"""Sends a stage's writes to the broker. Snapshots and senders' topics each need a further step."""

import asyncio
from collections.abc import Iterable

from offerstream.streams.broker.writer import Writer
from offerstream.streams.journal.snapshot_store import store_snapshot
from offerstream.streams.merge.sender_directory import SenderDirectory
from offerstream.streams.topics import StateTopics, Write, sender_output_topic

_CHECK_S = 1.0


class Outlet:
    def __init__(self, writer: Writer, topics: StateTopics, directory: SenderDirectory) -> None:
        self._writer, self._topics, self._directory = writer, topics, directory
        self._for_senders = sender_output_topic(topics.prefix, "").name

    async def write(self, writes: Iterable[Write]) -> None:
        """Returns when the broker has them all. Records for a sender with no topic are dropped."""
        sending, for_senders = [], []
        for write in writes:
            if write.topic == self._topics.snapshots:
                sending.append(store_snapshot(self._writer, self._topics, write))
            elif write.topic.startswith(self._for_senders):
                for_senders.append(write)
            else:
                sending.append(self._append(write))
        await asyncio.gather(*sending, self._write_to_senders(for_senders))

    async def _append(self, write: Write) -> None:
        await self._writer.append(write)

    async def _write_to_senders(self, writes: list[Write]) -> None:
        # Another worker may have merged the message of a sender that this one has not listed yet.
        if not all(map(self._has_topic, writes)):
            await self._directory.refresh()
        await asyncio.gather(*map(self._append_while_it_exists, filter(self._has_topic, writes)))

    async def _append_while_it_exists(self, write: Write) -> None:
        """Removing a sender must not leave the stage waiting for its topic for ever."""
        sending = asyncio.create_task(self._writer.append(write))
        try:
            while self._has_topic(write) and not sending.done():
                await asyncio.wait([sending], timeout=_CHECK_S)
            if sending.done():
                sending.result()
        finally:
            sending.cancel()

    def _has_topic(self, write: Write) -> bool:
        return write.topic in self._directory.output_topics
