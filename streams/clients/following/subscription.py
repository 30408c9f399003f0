"""Reads one table from a cursor on, and checks that the topic is still the one that was read."""

import asyncio
import logging
import math
from collections.abc import Iterator
from typing import Self

from aiokafka.errors import KafkaTimeoutError

from offerstream.events import InputError
from offerstream.streams.broker.cluster import connect
from offerstream.streams.broker.reader import Fetched, OffsetGoneError, Reader
from offerstream.streams.clients.following.cursor import Cursor, Place, move, place_of
from offerstream.streams.clients.following.published import Published, published
from offerstream.streams.clients.following.recent_keys import WINDOW_MESSAGES, RecentKeys
from offerstream.streams.clients.following.replaced import find_again
from offerstream.streams.clients.following.selection import Selection
from offerstream.streams.settings import Settings
from offerstream.streams.setup import StateError
from offerstream.streams.topics import RESOURCE_STATES

_RETRY_S = 0.5

_log = logging.getLogger(__name__)


class Subscription:
    """For use in `async with`. `last` applies only to a new cursor."""

    def __init__(
        self,
        settings: Settings,
        selection: Selection,
        cursor: Cursor,
        *,
        last: int | None = None,
        wait: bool = True,
    ) -> None:
        self._settings, self._selection, self._cursor = settings, selection, cursor
        self._last, self._wait = last, wait
        self._stored = place_of(cursor, selection)
        self._keeps_latest = selection.table == RESOURCE_STATES
        self._recent = RecentKeys()
        self._knows_recent = self._checked = self._stored is None
        self._epoch_ahead: int | None = None  # Of the next message, if it differs from the last.
        self._end: float = math.inf

    async def __aenter__(self) -> Self:
        topic = self._selection.topic
        async with connect(self._settings) as cluster:
            if self._wait:
                await cluster.wait_for(topic)
            elif not await cluster.partitions(topic):
                raise InputError(f"there is no topic {topic}: no worker has created it")
        self._reader = reader = await Reader(self._settings, topic).__aenter__()
        try:
            if not self._wait:
                self._end = await reader.end()
            self._go_to(self._stored or await self._first_place())
        except BaseException as error:
            await reader.__aexit__(None, error, None)
            raise
        return self

    async def __aexit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        await self._reader.__aexit__(kind, error, trace)

    async def next_batch(self) -> Iterator[Published] | None:
        """The next new records, or None at the end. The cursor moves as they are taken."""
        try:
            while not self._checked:
                if not await self._check_place():
                    if not self._wait:
                        return None
                    await asyncio.sleep(_RETRY_S)
            if self._reader.position >= self._end:
                return None
            return self._new_records(await self._reader.poll())
        except OffsetGoneError:
            self._checked = False
        except (KafkaTimeoutError, ConnectionError):
            if not self._wait:
                raise
        return iter(())

    def _new_records(self, batch: list[Fetched]) -> Iterator[Published]:
        place = self._place
        for fetched in batch:
            if fetched.offset >= self._end:
                return
            if (message := published(fetched)) is None:
                _log.warning("left out offset %d of %s: no worker wrote it", *_where(fetched))
                place.offset = fetched.offset + 1
                continue
            if place.last and message.epoch not in (place.last.epoch, self._epoch_ahead):
                self._epoch_ahead, self._checked = message.epoch, False
                return
            place.pass_over(message, checksum := message.checksum)
            first = self._keeps_latest or self._recent.is_first_writer(message)
            if (
                place.mark_seen(message, checksum)
                and first
                and self._selection.includes(message.key)
            ):
                place.count(message, checksum)
                yield message

    async def _first_place(self) -> Place:
        offset = start = self._reader.start
        if self._last is not None:
            offset = max(start, await self._reader.end() - max(self._last, 0))
        topic, table, _ = self._selection
        return Place(topic=topic, table=table, offset=offset, from_start=offset == start)

    def _go_to(self, place: Place) -> None:
        self._place = place
        move(self._cursor, place)
        self._reader.seek(place.offset)

    async def _check_place(self) -> bool:
        """Moves the reader to where it must go on. Returns False while the topic is empty."""
        reader, place = self._reader, self._place
        await reader.refresh_start()
        reader.seek(reader.start)
        if (end := await reader.end()) == reader.start:
            return False
        if await self._was_replaced(end):
            place = await self._place_in_replacement()
            self._recent, self._knows_recent = RecentKeys(), True
        elif place.offset < reader.start:
            raise StateError(
                f"the broker has deleted offsets {place.offset:,} to {reader.start - 1:,} of "
                f"{place.topic}, which were not read yet. To go on with that gap, start again "
                "without the cursor"
            )
        elif not self._keeps_latest:
            await self._recall_recent_keys()
        if not self._wait:
            self._end = await reader.end()
        self._go_to(place)
        self._checked = True
        return True

    async def _was_replaced(self, end: int) -> bool:
        start, last = self._reader.start, self._place.last
        if self._place.offset > end:
            return True
        if last is None:
            return self._place.offset < start
        found = await self._first_message(max(start, last.offset), end)
        if found is None:
            return False
        if found.offset == last.offset:
            return (found.epoch, found.checksum) != (last.epoch, last.checksum)
        # Compaction, retention or a rebuild has deleted the message. Only a rebuild adds an epoch.
        return last.offset < start and found.epoch > last.epoch

    async def _first_message(self, offset: int, end: int) -> Published | None:
        self._reader.seek(offset)
        async for batch in self._reader.until(end):
            if found := next(filter(None, map(published, batch)), None):
                return found
        return None

    async def _place_in_replacement(self) -> Place:
        old, start = self._place, self._reader.start
        if self._keeps_latest or not old.tallies:
            return old.restarted(start)
        if place := await find_again(self._reader, self._selection, old):
            _log.warning("%s was rebuilt; the records that were read are unchanged", old.topic)
            return place
        _log.warning(
            "%s was replaced, and the records that were read have changed. Reading starts again "
            "from the beginning: the records that follow replace all earlier ones",
            old.topic,
        )
        return old.restarted(start)

    async def _recall_recent_keys(self) -> None:
        """Reads the messages before a stored cursor again, if a new epoch may repeat them."""
        offset, changed_at = self._place.offset, self._place.epoch_changed_at
        near = changed_at is not None and offset - changed_at < WINDOW_MESSAGES
        if self._knows_recent or not (near or self._epoch_ahead is not None):
            return
        self._recent = RecentKeys()
        self._reader.seek(max(self._reader.start, offset - WINDOW_MESSAGES))
        async for batch in self._reader.until(offset):
            for message in filter(None, map(published, batch)):
                self._recent.is_first_writer(message)
        self._knows_recent = True


def _where(message: Fetched) -> tuple[int, str]:
    return message.offset, message.topic
