"""Tells a new event from a retry, and from an id that is used again."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import UTC, date, datetime
from functools import cached_property
from hashlib import blake2b
from typing import Literal, TypeVar

import msgspec
from msgspec.structs import replace

from offerstream.events import AggregateDefined, Event, RulesChanged, ScedSolved, StateEstimated
from offerstream.market.calendar import day_end

# A record is the hash of an id, then the digest of the contents.
_ID_BYTES, _DIGEST_BYTES = 12, 8
_RECORD_BYTES = _ID_BYTES + _DIGEST_BYTES
_ANY_TIME = datetime(2000, 1, 1, tzinfo=UTC)
_encoder = msgspec.msgpack.Encoder()
_WITH_MAPPINGS = (StateEstimated, ScedSolved, AggregateDefined, RulesChanged)
_Struct = TypeVar("_Struct", bound=msgspec.Struct)


class _KeySorter:
    """A feed names the same fleet each time, so each field's last order is tried before a sort."""

    def __init__(self) -> None:
        self._last: dict[str, dict[str, object]] = {}

    def sorted(self, struct: _Struct) -> _Struct:
        # Not msgspec's `order="deterministic"`: its sort overflows the stack on nearly sorted keys.
        changes: dict[str, object] = {}
        for name in struct.__struct_fields__:
            value = getattr(struct, name)
            if isinstance(value, dict) and len(value) > 1:
                changes[name] = self._in_order(name, value)
            elif name == "constraints":
                changes[name] = tuple(map(self.sorted, value))
        return replace(struct, **changes) if changes else struct

    def _in_order(self, field: str, value: dict[str, object]) -> dict[str, object]:
        last = self._last.get(field, {})
        if list(value) == list(last):
            return value
        merged = last | value
        if len(merged) == len(last) == len(value):  # They have the same keys.
            return merged
        last = self._last[field] = dict.fromkeys(sorted(value))
        return last | value


class Seen(msgspec.Struct, dict=True):
    # Since midnight: each id with the digests of its contents, end to end.
    today: dict[str, bytes] = msgspec.field(default_factory=dict)
    # By day: sorted records, end to end. As objects a week's would outweigh the fleet's state.
    earlier: dict[date, bytes] = msgspec.field(default_factory=dict)
    forgotten_until: datetime | None = None

    def admit(self, event: Event) -> Literal["new", "retry", "reused", "too_old"]:
        key = _key(event)
        digest, known = _digest(event, self._sorter), self._digests(key)
        if digest in known:
            return "retry"
        self.today[key] = self.today.get(key, b"") + digest
        if known:
            return "reused"
        # It could be the retry of one that is forgotten, and then would count twice.
        return "too_old" if self.forgotten_until and event.at < self.forgotten_until else "new"

    def uses(self, event: Event) -> int:
        return len(self._digests(_key(event)))

    def close_day(self, day: date, oldest_kept: date) -> None:
        """Packs the ids that came on `day`, and forgets those from before `oldest_kept`."""
        records = (
            _hashed(event) + digest
            for event, digests in self.today.items()
            for digest in _split(digests)
        )
        if packed := b"".join(sorted(records)):
            self.earlier[day] = packed
        if dropped := [each for each in self.earlier if each < oldest_kept]:
            self.forgotten_until = day_end(max(dropped))
        self.earlier = {each: self.earlier[each] for each in self.earlier if each >= oldest_kept}
        self.today = {}

    @cached_property
    def _sorter(self) -> _KeySorter:
        return _KeySorter()

    def _digests(self, event: str) -> list[bytes]:
        found = _split(self.today[event]) if event in self.today else []
        if self.earlier:
            key = _hashed(event)
            found += (digest for packed in self.earlier.values() for digest in _found(packed, key))
        return found


def _found(packed: bytes, key: bytes) -> Iterator[bytes]:
    starts = range(0, len(packed), _RECORD_BYTES)
    at = _RECORD_BYTES * bisect_left(starts, key, key=lambda s: packed[s : s + _ID_BYTES])
    while packed.startswith(key, at):
        yield packed[at + _ID_BYTES : at + _RECORD_BYTES]
        at += _RECORD_BYTES


def _key(event: Event) -> str:
    """Ids are each sender's own."""
    return f"{event.sender}\0{event.id}" if event.sender else event.id


def _digest(event: Event, sorter: _KeySorter) -> bytes:
    """The same for the same contents, whenever they were sent and in whatever order of keys."""
    contents = replace(event, at=_ANY_TIME, received=None, submitted=None)
    if isinstance(event, _WITH_MAPPINGS):
        contents = sorter.sorted(contents)
    encoded = _encoder.encode(contents)
    if isinstance(event, ScedSolved):
        # Stored digests are of the one-byte MessagePack header that this type had in format 1.
        # msgspec writes the three-byte one for a type with more than 15 fields.
        encoded = bytes([0x80 | encoded[2]]) + encoded[3:]
    return blake2b(encoded, digest_size=_DIGEST_BYTES).digest()


def _hashed(event: str) -> bytes:
    return blake2b(event.encode(errors="surrogatepass"), digest_size=_ID_BYTES).digest()


def _split(digests: bytes) -> list[bytes]:
    return [digests[at : at + _DIGEST_BYTES] for at in range(0, len(digests), _DIGEST_BYTES)]
