"""Tells a new event from a retry, and from an id that is used again."""

from bisect import bisect_left
from datetime import UTC, date, datetime
from hashlib import blake2b
from typing import Literal

import msgspec
from msgspec.structs import replace

from offerstream.events import Event
from offerstream.market.calendar import day_end

# A record is the hash of an id, the digest of the contents, and the day on which it was packed.
_ID_BYTES, _DIGEST_BYTES, _DAY_BYTES = 12, 8, 4
_RECORD_BYTES = _ID_BYTES + _DIGEST_BYTES + _DAY_BYTES
_ANY_TIME = datetime(2000, 1, 1, tzinfo=UTC)
_encoder = msgspec.msgpack.Encoder(order="deterministic")


class Seen(msgspec.Struct):
    # Since midnight: each id with the digests of its contents, end to end.
    today: dict[str, bytes] = msgspec.field(default_factory=dict)
    # Before that: sorted records, end to end. As objects a week's would outweigh the fleet's state.
    earlier: bytes = b""
    forgotten_until: datetime | None = None

    def admit(self, event: Event) -> Literal["new", "retry", "reused", "too_old"]:
        digest, known = _digest(event), self._digests(event.id)
        if digest in known:
            return "retry"
        self.today[event.id] = self.today.get(event.id, b"") + digest
        if known:
            return "reused"
        # It could be the retry of one that is forgotten, and then would count twice.
        return "too_old" if self.forgotten_until and event.at < self.forgotten_until else "new"

    def uses(self, event: str) -> int:
        return len(self._digests(event))

    def close_day(self, day: date, oldest_kept: date) -> None:
        """Packs the ids that came on `day`, and forgets those from before `oldest_kept`."""
        records = _split(self.earlier, _RECORD_BYTES)
        for event, digests in self.today.items():
            records += (_hashed(event) + d + _stamp(day) for d in _split(digests, _DIGEST_BYTES))
        oldest = _stamp(oldest_kept)
        if dropped := [each[-_DAY_BYTES:] for each in records if each[-_DAY_BYTES:] < oldest]:
            self.forgotten_until = day_end(date.fromordinal(int.from_bytes(max(dropped))))
        self.earlier = b"".join(sorted(each for each in records if each[-_DAY_BYTES:] >= oldest))
        self.today = {}

    def _digests(self, event: str) -> list[bytes]:
        found, packed = _split(self.today.get(event, b""), _DIGEST_BYTES), self.earlier
        if packed:
            key, starts = _hashed(event), range(0, len(packed), _RECORD_BYTES)
            at = _RECORD_BYTES * bisect_left(starts, key, key=lambda s: packed[s : s + _ID_BYTES])
            while packed.startswith(key, at):
                found.append(packed[at + _ID_BYTES : at + _ID_BYTES + _DIGEST_BYTES])
                at += _RECORD_BYTES
        return found


def _digest(event: Event) -> bytes:
    contents = _encoder.encode(replace(event, at=_ANY_TIME, received=None))
    return blake2b(contents, digest_size=_DIGEST_BYTES).digest()


def _hashed(event: str) -> bytes:
    return blake2b(event.encode(errors="surrogatepass"), digest_size=_ID_BYTES).digest()


def _stamp(day: date) -> bytes:
    return day.toordinal().to_bytes(_DAY_BYTES)


def _split(packed: bytes, size: int) -> list[bytes]:
    return [packed[at : at + size] for at in range(0, len(packed), size)]
