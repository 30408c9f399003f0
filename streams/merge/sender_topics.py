"""Reads every sender's topic with one consumer, so that no sender can hold up another."""

import asyncio
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Self

import structlog
from aiokafka import TopicPartition, errors

from offerstream.streams.broker.reader import Fetched, committed_consumer
from offerstream.streams.merge.ordering import Backlog, in_turn
from offerstream.streams.merge.stamping import Submission
from offerstream.streams.overrides.client import FETCH_WAIT_MS
from offerstream.streams.overrides.fetch_state import LONG_TRANSACTION_S, FetchState
from offerstream.streams.settings import Settings
from offerstream.streams.stages.provenance import Cursor, Merged, TransactionOpen, source_name
from offerstream.streams.topics import sender_input_topic

_LOG_APPEND_TIME = 1
_FRESH_S = 1.0
# A partition that gives no answer for this long is passed over, until it answers again.
_PATIENCE_S = 10.0
_CLOSE_TIMEOUT_S = 2

_log = structlog.get_logger()


class UnreadableTopicError(Exception):
    """A fetch failed for one topic, and it may have lost messages of the others."""


class Source:
    """One partition of a sender's topic."""

    def __init__(self, sender: str, partition: TopicPartition, cursor: Cursor) -> None:
        self.sender, self.partition, self.cursor = sender, partition, cursor
        self.backlog, self.fetch = Backlog(), FetchState()
        self.asked_at = time.time()  # Since when an answer has been due.
        self.failed = False
        # Whether the first message to come should be the last one that was merged.
        self.resuming = cursor.offset >= 0
        self.reported_transaction = -1

    @property
    def passed_over(self) -> bool:
        silent_s = time.time() - max(self.fetch.heard_at, self.asked_at)
        return self.failed or silent_s > _PATIENCE_S

    @property
    def next_offset(self) -> int | None:
        """The offset of the first message that is not merged yet, if that is known."""
        return self.backlog.next_offset if self.backlog else self.fetch.position

    def add(self, record: Fetched) -> None:
        if not self.cursor.has_passed(record.offset, record.timestamp):
            self.cursor = self.cursor.moved_to(record.offset, record.timestamp)
            merged = Merged(
                sender=self.sender,
                partition=record.partition,
                offset=record.offset,
                appended_ms=record.timestamp,
            )
            broker_stamped = record.timestamp_type == _LOG_APPEND_TIME
            self.backlog.add(Submission(merged, record.value or b"", broker_stamped))


class SenderTopics:
    """For use in `async with`. It reads each partition from its cursor on.

    With `one_by_one` it is slower, but a topic that cannot be read is named and passed over.
    """

    def __init__(
        self,
        settings: Settings,
        partitions: Mapping[str, int],
        cursors: Mapping[str, Cursor],
        *,
        one_by_one: bool,
    ) -> None:
        self.sources = [
            Source(
                sender,
                TopicPartition(sender_input_topic(settings.prefix, sender).name, partition),
                cursors.get(source_name(sender, partition), Cursor()),
            )
            for sender, count in partitions.items()
            for partition in range(count)
        ]
        self._one_by_one = one_by_one
        self._consumer = committed_consumer(settings, if_offset_is_gone="earliest")

    async def __aenter__(self) -> Self:
        try:
            await self._consumer.start()
            self._consumer.assign([source.partition for source in self.sources])
        except BaseException:
            await self.__aexit__()
            raise
        for source in self.sources:
            if source.resuming:
                self._consumer.seek(source.partition, source.cursor.offset)
        return self

    async def __aexit__(self, *_: object) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._consumer.stop(), _CLOSE_TIMEOUT_S)

    async def next_submissions(self, *, broker_answers: bool) -> list[Submission]:
        """The next messages in order. Silence does not count against a partition in an outage."""
        for source in self.sources:
            if source.backlog or not broker_answers:
                source.asked_at = time.time()
            waits = source.backlog or source.failed
            (self._consumer.pause if waits else self._consumer.resume)(source.partition)
        fetched = await (self._fetch_each() if self._one_by_one else self._fetch_all())
        for source in self.sources:
            self._take(source, fetched.get(source.partition, []))
        return list(in_turn([source.backlog for source in self.sources]))

    def taken_until(self) -> float:
        """`next_submissions` has given every message from before this time, in epoch seconds."""
        times = (
            each.backlog.next_turn_ms / 1000
            if each.backlog or each.backlog.more_to_fetch
            else each.fetch.heard_at
            for each in self.sources
            if each.backlog or not each.passed_over
        )
        return min(times, default=time.time())

    def new_open_transactions(self) -> Iterator[TransactionOpen]:
        for source in self.sources:
            offset, partition = source.fetch.stable_offset, source.partition.partition
            is_long = source.fetch.transaction_open_s > LONG_TRANSACTION_S
            if is_long and source.reported_transaction != offset:
                source.reported_transaction = offset
                yield TransactionOpen(sender=source.sender, partition=partition, offset=offset)

    async def _fetch_all(self) -> dict[TopicPartition, list[Fetched]]:
        try:
            return dict(await self._consumer.getmany(timeout_ms=FETCH_WAIT_MS))
        except Exception as error:
            raise UnreadableTopicError from error

    async def _fetch_each(self) -> dict[TopicPartition, list[Fetched]]:
        fetched: dict[TopicPartition, list[Fetched]] = {}
        await asyncio.sleep(FETCH_WAIT_MS / 2000)
        for source in self.sources:
            try:
                fetched |= await self._consumer.getmany(source.partition)
            except Exception as error:
                source.failed, topic = True, source.partition.topic
                denied = isinstance(error, errors.TopicAuthorizationFailedError)
                cause = f"this user lacks the Read right on {topic}" if denied else repr(error)
                _log.error("cannot read a sender's topic", topic=topic, cause=cause)
        return fetched

    def _take(self, source: Source, records: list[Fetched]) -> None:
        if records and source.resuming:
            source.resuming, first, cursor = False, records[0], source.cursor
            if first.offset >= cursor.offset and not cursor.has_passed(
                first.offset, first.timestamp
            ):
                # The topic was created again, so its earlier messages are new too.
                self._consumer.seek(source.partition, 0)
                records = []
        for record in records:
            source.add(record)
        fetch = source.fetch
        fetch.update(self._consumer, source.partition)
        at_end = not fetch.unfetched and time.time() - fetch.heard_at < _FRESH_S
        source.backlog.more_to_fetch = not (at_end or source.passed_over)
