"""Turns journal messages into events with their receipts. Pure, and shared by every reader."""

import sys
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from offerstream.events import DeadLetter, Event, InputError, Notice, decode_event
from offerstream.events.fields import FIRST_YEAR, LAST_YEAR, OPERATOR
from offerstream.market.calendar import EPOCH
from offerstream.market.reasons import CONTRACT
from offerstream.streams.setup import Clock
from offerstream.streams.stages.provenance import (
    AdvanceSwitched,
    Cursor,
    Merged,
    Seeded,
    TransactionOpen,
    decode_provenance,
    excerpt_of,
    source_name,
)
from offerstream.streams.topics import MAX_BATCH_BYTES, OVERSIZED_BATCH

# Longer than any Operating Day, so that the tick that ends one is never in doubt.
MAX_LEAP_H = 26
MAX_LEAP = timedelta(hours=MAX_LEAP_H)
_MILLISECOND = timedelta(milliseconds=1)
_VALID_MS = range(*((year - 1970) * 31_556_952_000 for year in (FIRST_YEAR + 1, LAST_YEAR)))


class Held(msgspec.Struct, frozen=True):
    """An event so far ahead of the clock that it waits for the next event to confirm the leap."""

    position: int
    id: str
    receipt: datetime
    value: bytes
    merged: Merged | None = None


class IntakeState(msgspec.Struct, frozen=True):
    """Never changed in place, so a caller can keep the state from before a message."""

    clock: datetime | None = None
    held: Held | None = None
    # Both by `source_name`. The second has the offset of the last transaction that was reported.
    cursors: dict[str, Cursor] = {}
    transactions: dict[str, int] = {}
    last_seeded: Seeded | None = None
    advance: bool | None = None  # None until it is first switched.


class Reply(NamedTuple):
    """A record for a sender's own topic, about the journal message at `position`."""

    sender: str
    position: int
    record: DeadLetter | Notice


class Intake:
    """Gives each event a receipt that never runs backwards, or makes it a dead letter.

    The market clock cannot be turned back, so one wrong date must not move it far. A long silence
    looks the same as a wrong date. So an event that is far ahead is held until the next event
    shows which of the two it was.
    """

    def __init__(
        self, clock: Clock, skipped: Collection[int] = (), snapshot: bytes | None = None
    ) -> None:
        self._wall = clock == "wall"
        self._skipped = frozenset(skipped)
        self.state = (
            msgspec.msgpack.decode(snapshot, type=IntakeState) if snapshot else IntakeState()
        )
        self.replies: list[Reply] = []  # Those of the last message.

    @property
    def clock(self) -> datetime | None:
        return self.state.clock

    @property
    def held(self) -> Held | None:
        return self.state.held

    @property
    def seeding(self) -> bool:
        """Whether `offerstream seed` has begun a log and not finished it."""
        last = self.state.last_seeded
        return last is not None and last.number + 1 < last.count

    def snapshot(self) -> bytes:
        return msgspec.msgpack.encode(self.state)

    def take(
        self, position: int, value: bytes | None, appended_ms: int, header: bytes | None = None
    ) -> list[Event | DeadLetter]:
        """The message's event or dead letter. A held event that it settles comes first."""
        self.replies, value = [], value or b""
        source = decode_provenance(header)
        if isinstance(source, AdvanceSwitched):
            self.state = replace(self.state, advance=source.on)
            return []
        if isinstance(source, TransactionOpen):
            self._report_transaction(position, source)
            return []
        merged = source if isinstance(source, Merged) else None
        try:
            if source and not self._count_if_new(source):
                return []
            if merged and merged.refusal:
                cause, excerpt = merged.refusal.cause, merged.refusal.excerpt
                return [self._dead_letter(position, cause, excerpt, merged)]
            if position in self._skipped:
                raise InputError("an operator set it aside with `offerstream rebuild --skip`")
            event = decode_message(value)
            if isinstance(source, Seeded):
                return [self._seeded(event)]
            return self._timed(event, position, value, appended_ms, merged)
        except InputError as error:
            return [self._dead_letter(position, str(error), excerpt_of(value), merged)]

    def _count_if_new(self, source: Merged | Seeded) -> bool:
        """False for a copy of an earlier message, which a writer repeated after a crash."""
        state = self.state
        if isinstance(source, Merged):
            cursor = state.cursors.get(source.source, Cursor())
            if cursor.has_passed(source.offset, source.appended_ms):
                return False
            self._move_cursor(source.source, cursor.moved_to(source.offset, source.appended_ms))
            return True
        last = state.last_seeded
        if (last.log_digest != source.log_digest) if last else state.clock:
            raise InputError("the market has already begun, so a log cannot seed it")
        if last and source.number <= last.number:
            return False
        self.state = replace(state, last_seeded=source)
        return True

    def _seeded(self, event: Event) -> Event:
        if event.sender and event.submitted:
            # If the sender's topic outlived the journal, its earlier messages are in this log.
            before_ms = (event.submitted - EPOCH) // _MILLISECOND - 1
            self._move_cursor(source_name(event.sender, 0), Cursor(sys.maxsize, before_ms))
        return self._received(event, event.receipt)

    def _timed(
        self, event: Event, position: int, value: bytes, appended_ms: int, merged: Merged | None
    ) -> list[Event | DeadLetter]:
        if merged and merged.sender != OPERATOR and not self._wall:
            if self.clock is None:
                raise InputError("the market clock has not started: the operator's events start it")
            return [self._received(event, self.clock)]
        receipt = time_at(appended_ms) if self._wall else event.receipt
        if self.held and self.held.value == value and self._leaps(receipt):
            return []  # A retry does not confirm its own leap.
        taken = self._settle_held(event.id, receipt, confirms=bool(merged and self._wall))
        if merged and self._wall:
            # After an outage, the clock passes through the times at which the events were sent.
            taken.append(self._received(event, min(event.submitted or receipt, receipt)))
        elif self._leaps(receipt):
            self.state = replace(self.state, held=Held(position, event.id, receipt, value, merged))
        else:
            taken.append(self._received(self._not_backdated(event), receipt))
        return taken

    def _leaps(self, receipt: datetime) -> bool:
        return self.clock is not None and receipt - self.clock > MAX_LEAP

    def _settle_held(
        self, next_id: str, next_receipt: datetime, *, confirms: bool
    ) -> list[Event | DeadLetter]:
        """`confirms`: the next event is a different one, even if it has the same id."""
        if (held := self.held) is None:
            return []
        self.state = replace(self.state, held=None)
        as_far = self._leaps(next_receipt) and held.receipt - next_receipt <= MAX_LEAP
        if as_far and (confirms or held.id != next_id):
            return [self._received(self._not_backdated(decode_event(held.value)), held.receipt)]
        cause = (
            f"its receipt, {held.receipt:%Y-%m-%dT%H:%M:%SZ}, is more than {MAX_LEAP_H} hours "
            f"ahead of the market clock, {self.clock:%Y-%m-%dT%H:%M:%SZ}, and the next event "
            "was not that far ahead"
        )
        return [self._dead_letter(held.position, cause, excerpt_of(held.value), held.merged)]

    def _not_backdated(self, event: Event) -> Event:
        """With the wall clock, only the merge agent and a seed may set `submitted`."""
        return replace(event, submitted=None) if self._wall and event.submitted else event

    def _received(self, event: Event, receipt: datetime) -> Event:
        receipt = max(receipt, self.clock or receipt)
        self.state = replace(self.state, clock=receipt)
        return event if receipt == event.receipt else replace(event, received=receipt)

    def _move_cursor(self, source: str, cursor: Cursor) -> None:
        self.state = replace(self.state, cursors=self.state.cursors | {source: cursor})

    def _dead_letter(
        self, position: int, cause: str, excerpt: str, merged: Merged | None
    ) -> DeadLetter:
        if merged:
            own = DeadLetter(merged.offset, cause, excerpt)
            self.replies.append(Reply(merged.sender, position, own))
            cause = f"offset {merged.offset} of the topic of sender {merged.sender}: {cause}"
        return DeadLetter(position, cause, excerpt)

    def _report_transaction(self, position: int, source: TransactionOpen) -> None:
        reported = self.state.transactions
        if self.clock and reported.get(source.source, -1) < source.offset:
            self.state = replace(self.state, transactions=reported | {source.source: source.offset})
            text = (
                f"A transaction is open at offset {source.offset} of your topic. Your messages "
                "from that offset on wait until it is committed or aborted."
            )
            notice = Notice(self.clock, "transaction_open", CONTRACT, None, None, text)
            self.replies.append(
                Reply(source.sender, position, replace(notice, sender=source.sender))
            )


def decode_message(value: bytes) -> Event:
    if not value.strip():
        raise InputError("the message is empty")
    if value == OVERSIZED_BATCH:
        raise InputError(
            f"the batch of messages that ends here unpacks to over {MAX_BATCH_BYTES:,} bytes, "
            "so none of them was read"
        )
    return decode_event(value)


def time_at(appended_ms: int) -> datetime:
    if appended_ms not in _VALID_MS:
        raise InputError(f"the message's timestamp, {appended_ms}, is not a usable time")
    return EPOCH + appended_ms * _MILLISECOND
