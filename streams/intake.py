"""From journal messages to events whose receipt is settled. Pure, and shared by every reader."""

from collections.abc import Collection
from datetime import datetime, timedelta

import msgspec

from offerstream.events import DeadLetter, Event, InputError, decode_event
from offerstream.events.fields import FIRST_YEAR, LAST_YEAR
from offerstream.market.calendar import EPOCH
from offerstream.streams.setup import Clock

# Longer than any Operating Day, so that the tick that ends one is never in doubt.
MAX_LEAP_H = 26
MAX_LEAP = timedelta(hours=MAX_LEAP_H)
_EXCERPT_BYTES = 200
_VALID_MS = range(*((year - 1970) * 31_556_952_000 for year in (FIRST_YEAR + 1, LAST_YEAR)))


class Held(msgspec.Struct, frozen=True):
    """An event so far ahead of the clock that it waits for the next one to bear it out."""

    position: int
    id: str
    receipt: datetime
    value: bytes


class _State(msgspec.Struct):
    clock: datetime | None = None
    held: Held | None = None


class Intake:
    """Gives each event its receipt, which never runs backwards, or sets it aside.

    The market clock cannot be turned back, so one wrong date must not move it far. But a quiet
    fortnight looks just the same until the next event comes, and so that event decides.
    """

    def __init__(
        self, clock: Clock, skipped: Collection[int] = (), snapshot: bytes | None = None
    ) -> None:
        self._wall = clock == "wall"
        self._skipped = frozenset(skipped)
        self._state = msgspec.msgpack.decode(snapshot, type=_State) if snapshot else _State()

    @property
    def clock(self) -> datetime | None:
        return self._state.clock

    @property
    def held(self) -> Held | None:
        return self._state.held

    def snapshot(self) -> bytes:
        return msgspec.msgpack.encode(self._state)

    def take(
        self, position: int, value: bytes | None, appended_ms: int
    ) -> list[Event | DeadLetter]:
        """What one journal message gives, after whatever it decides about a held event."""
        value = value or b""
        try:
            if position in self._skipped:
                raise InputError("an operator set it aside with `offerstream rebuild --skip`")
            if not value.strip():
                raise InputError("the message is empty")
            event = decode_event(value)
            receipt = _time(appended_ms) if self._wall else event.receipt
        except InputError as error:
            return [_dead_letter(position, str(error), value)]
        if self.held and self.held.value == value and self._leaps(receipt):
            return []  # A retry, which would change nothing, is no second witness.
        taken = self._settle_held(event.id, receipt)
        if self._leaps(receipt):
            self._state.held = Held(position, event.id, receipt, value)
        else:
            taken.append(self._received(event, receipt))
        return taken

    def _leaps(self, receipt: datetime) -> bool:
        return self.clock is not None and receipt - self.clock > MAX_LEAP

    def _settle_held(self, next_id: str, next_receipt: datetime) -> list[Event | DeadLetter]:
        held, self._state.held = self.held, None
        if held is None:
            return []
        borne_out = self._leaps(next_receipt) and held.receipt - next_receipt <= MAX_LEAP
        if borne_out and held.id != next_id:
            return [self._received(decode_event(held.value), held.receipt)]
        cause = (
            f"its receipt, {held.receipt:%Y-%m-%dT%H:%M:%SZ}, is more than {MAX_LEAP_H} hours "
            f"ahead of the market clock, {self.clock:%Y-%m-%dT%H:%M:%SZ}, and the next event "
            "did not bear it out"
        )
        return [_dead_letter(held.position, cause, held.value)]

    def _received(self, event: Event, receipt: datetime) -> Event:
        receipt = self._state.clock = max(receipt, self.clock or receipt)
        if receipt == event.receipt:
            return event
        return msgspec.structs.replace(event, received=receipt)


def _time(appended_ms: int) -> datetime:
    if appended_ms not in _VALID_MS:
        raise InputError(f"the message's timestamp, {appended_ms}, is not a usable time")
    return EPOCH + timedelta(milliseconds=appended_ms)


def _dead_letter(position: int, cause: str, value: bytes) -> DeadLetter:
    return DeadLetter(position, cause, value[:_EXCERPT_BYTES].decode(errors="backslashreplace"))
