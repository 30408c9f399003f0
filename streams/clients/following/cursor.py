"""How far a subscriber has read, in a form that it can store."""

from typing import Annotated, Literal, Self

import msgspec
from msgspec import Meta, Struct, field

from offerstream.events import InputError
from offerstream.streams.clients.following.published import Published
from offerstream.streams.clients.following.repeats import Repeats
from offerstream.streams.clients.following.selection import Selection
from offerstream.streams.topics import RESOURCE_STATES

MAX_CURSOR_BYTES = 64 * 2**20
ALL_LANES = "*"
_CHECKSUM_RANGE = 2**48

_Offset = Annotated[int, Meta(ge=0, le=2**62)]


class Tally(Struct, array_like=True):
    """The checksums of some records: the first one, and a total that ignores their order."""

    first: int
    count: int = 0
    total: int = 0


class LastMessage(Struct, frozen=True, array_like=True):
    offset: _Offset
    epoch: int
    checksum: int


class _LatestState(Struct, frozen=True, array_like=True):
    epoch: int
    number: int
    checksum: int


class Place(Struct, kw_only=True, forbid_unknown_fields=True):
    """A place in one topic. Its size does not grow with the number of records that were read."""

    cursor_format: Literal[1] = 1
    topic: str
    table: str | None
    offset: _Offset  # The next to read.
    from_start: bool = True  # False if reading began with `last`.
    last: LastMessage | None = None  # Shows whether the topic is still the one that was read.
    epoch_changed_at: _Offset | None = None
    runs: dict[str, list[int]] = field(default_factory=dict)  # The state of `Repeats`.
    # Of the records that were delivered. They find this place again in a replaced topic.
    tallies: dict[str, Tally] = field(default_factory=dict)
    states: dict[str, _LatestState] = field(default_factory=dict)  # Only for `resource_states`.

    def pass_over(self, message: Published, checksum: int) -> None:
        if self.last and self.last.epoch != message.epoch:
            self.epoch_changed_at = message.offset
        self.offset = message.offset + 1
        self.last = LastMessage(message.offset, message.epoch, checksum)

    def mark_seen(self, message: Published, checksum: int) -> bool:
        """Returns False if the message is a repeat."""
        if self.table != RESOURCE_STATES:
            return Repeats(self.runs).is_new(message.sequence)
        # Compaction leaves gaps in the numbers, so an old state could pass for a new one.
        latest = self.states.get(name := message.key.decode(errors="replace"))
        if latest and (message.epoch, message.number) <= (latest.epoch, latest.number):
            return False
        self.states[name] = _LatestState(message.epoch, message.number, checksum)
        return latest is None or latest.checksum != checksum

    def count(self, message: Published, checksum: int) -> None:
        for lane in (message.lane, ALL_LANES):
            tally = self.tallies.get(lane) or self.tallies.setdefault(lane, Tally(checksum))
            tally.count += 1
            tally.total = (tally.total + checksum) % _CHECKSUM_RANGE

    def restarted(self, offset: int) -> "Place":
        """The start of a topic that has replaced this one."""
        states = {name: _LatestState(0, 0, each.checksum) for name, each in self.states.items()}
        return Place(topic=self.topic, table=self.table, offset=offset, states=states)


class Cursor:
    """Where `follow` has got to. A new cursor starts wherever `follow` would without one.

    `follow` moves the cursor past each record before it yields the record. Store `to_json()`
    together with the work that was done on the record, and resume with `Cursor.from_json`.
    """

    def __init__(self) -> None:
        self._place: Place | None = None

    def to_json(self) -> str:
        return msgspec.json.encode(self._place).decode()

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Raises `InputError` unless the text came from `to_json`."""
        if len(text) > MAX_CURSOR_BYTES:
            raise InputError(f"the cursor is over the limit of {MAX_CURSOR_BYTES:,} bytes")
        cursor = cls()
        try:
            cursor._place = msgspec.json.decode(text, type=Place | None)
        except (ValueError, RecursionError) as error:
            raise InputError(f"the cursor cannot be read: {error}") from None
        runs = cursor._place.runs.values() if cursor._place else ()
        if any(len(bounds) % 2 or bounds != sorted(bounds) for bounds in runs):
            raise InputError("the cursor cannot be read: its `runs` are damaged")
        return cursor


def place_of(cursor: Cursor, selection: Selection) -> Place | None:
    place = cursor._place
    if place and (place.topic, place.table) != (selection.topic, selection.table):
        raise InputError(
            f"the cursor is for {place.table or 'all tables'} on {place.topic}, and cannot be "
            f"used for {selection.table or 'all tables'} on {selection.topic}"
        )
    return place


def move(cursor: Cursor, place: Place) -> None:
    cursor._place = place
