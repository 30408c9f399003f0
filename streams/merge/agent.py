"""When the merge agent reads the senders' topics, and how it appends their messages."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Sequence
from time import monotonic
from typing import NamedTuple

import structlog
from aiokafka import errors

from offerstream.streams.broker.writer import Writer
from offerstream.streams.merge.sender_directory import SenderDirectory
from offerstream.streams.merge.sender_topics import SenderTopics, Source, UnreadableTopicError
from offerstream.streams.merge.stamping import Submission, refused, stamped
from offerstream.streams.settings import Settings
from offerstream.streams.setup import Clock
from offerstream.streams.stages.crash_site import at_place
from offerstream.streams.stages.intake import Intake
from offerstream.streams.topics import PROVENANCE_HEADER, Message, Write, journal_topic

_CHECK_S = 0.05
# After a longer pause, the consumer may hold old answers that look fresh. It is replaced.
_PAUSE_S = 5.0
_RETRY_UNREADABLE_S = 30.0
_TOO_LARGE = (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError)

_log = structlog.get_logger()


class RouteStatus(NamedTuple):
    intake: Intake
    caught_up: bool  # It has folded the journal to its end.
    broker_answers: bool


class Merger:
    """Works only in the worker that has the route stage, where `route_status` is not None."""

    def __init__(
        self,
        settings: Settings,
        clock: Clock,
        writer: Writer,
        directory: SenderDirectory,
        route_status: Callable[[], RouteStatus | None],
    ) -> None:
        self._settings, self._clock, self._writer = settings, clock, writer
        self._directory, self._route_status = directory, route_status
        self.sources: Sequence[Source] = ()
        self.active_at = monotonic()
        self._merged_until = 0.0
        self._one_by_one_until = 0.0

    def has_merged_until(self, moment: float) -> bool:
        """Whether the journal has all that the senders sent before this time, in epoch seconds."""
        return self._merged_until >= moment and monotonic() - self.active_at < _PAUSE_S

    async def submissions(self) -> AsyncIterator[list[Submission]]:
        """Batches in order of append time. Append each one before taking the next."""
        while True:
            self.sources, self._merged_until = (), 0.0
            await self._wait_for_route()
            await self._directory.refresh()
            partitions, self.active_at = self._directory.partitions, monotonic()
            if not partitions:
                while self._goes_on(partitions):
                    self._merged_until = time.time()
                    await asyncio.sleep(_CHECK_S)
                continue
            try:
                async for batch in self._read(partitions):
                    yield batch
            except UnreadableTopicError:
                self._one_by_one_until = monotonic() + _RETRY_UNREADABLE_S
            except (errors.KafkaError, ConnectionError) as error:
                _log.warning("cannot read the senders' topics yet", cause=str(error))
                await asyncio.sleep(1)

    async def append(self, batch: Sequence[Submission]) -> None:
        """Stamps the messages, and returns when the journal has them."""
        try:
            await self._write([self._stamped(each) for each in batch])
        except ConnectionError as error:
            if not isinstance(error.__cause__, _TOO_LARGE):
                raise
            if len(batch) == 1:
                cause = f"the message, {len(batch[0].value):,} bytes, is too large for the journal"
                await self._write([refused(batch[0], cause)])
            else:  # The route stage drops the copies of those that did arrive.
                await self.append(batch[: len(batch) // 2])
                await self.append(batch[len(batch) // 2 :])

    async def _wait_for_route(self) -> None:
        # Until it has caught up, the route stage does not know how far each topic is merged.
        while not (status := self._route_status()) or not status.caught_up or status.intake.seeding:
            self.active_at = monotonic()
            await asyncio.sleep(_CHECK_S)

    async def _read(self, partitions: dict[str, int]) -> AsyncIterator[list[Submission]]:
        if not (status := self._route_status()):
            return
        one_by_one = monotonic() < self._one_by_one_until
        cursors = status.intake.state.cursors
        async with SenderTopics(
            self._settings, partitions, cursors, one_by_one=one_by_one
        ) as topics:
            self.sources, self.active_at = topics.sources, monotonic()
            _log.info("merging", senders=sorted(partitions))
            while (status := self._goes_on(partitions)) and not (
                one_by_one and monotonic() > self._one_by_one_until
            ):
                batch = await topics.next_submissions(broker_answers=status.broker_answers)
                taken_until = topics.taken_until()
                if batch:
                    yield batch
                for each in topics.new_open_transactions():
                    _log.warning("a sender has an open transaction", sender=each.sender)
                    await self._write([each.message()])
                self._merged_until = taken_until

    def _goes_on(self, partitions: dict[str, int]) -> RouteStatus | None:
        paused = monotonic() - self.active_at > _PAUSE_S
        self.active_at = monotonic()
        return None if paused or partitions != self._directory.partitions else self._route_status()

    def _stamped(self, submission: Submission) -> Message:
        place = f"offset {submission.source.offset} of sender {submission.source.sender}"
        return at_place(place, None, stamped, submission, self._clock)

    async def _write(self, messages: list[Message]) -> None:
        journal = journal_topic(self._settings.prefix).name
        await self._writer.append(Write(journal, 0, messages, PROVENANCE_HEADER))
