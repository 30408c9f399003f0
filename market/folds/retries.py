"""Tells a new event from a retry, and from an id that is used again."""

from datetime import UTC, date, datetime
from hashlib import blake2b
from typing import Literal

import msgspec
from msgspec.structs import replace

from offerstream.events import Event
from offerstream.market.calendar import DAY, day_at, day_end

_DIGEST_BYTES = 8
_ANY_TIME = datetime(2000, 1, 1, tzinfo=UTC)
_encoder = msgspec.msgpack.Encoder(order="deterministic")


class Seen(msgspec.Struct):
    # Under the Operating Day of its first receipt, each id with the digests of its contents.
    days: dict[date, dict[str, bytes]] = msgspec.field(default_factory=dict)
    forgotten_until: datetime | None = None

    def admit(self, event: Event, now: datetime) -> Literal["new", "retry", "reused", "too_old"]:
        digest = _digest(event)
        for ids in self.days.values():
            if (known := ids.get(event.id)) is not None:
                if digest in known:
                    return "retry"
                ids[event.id] = known + digest
                return "reused"
        self.days.setdefault(day_at(now), {})[event.id] = digest
        # It could be the retry of one that is forgotten, and then would count twice.
        return "too_old" if self.forgotten_until and event.at < self.forgotten_until else "new"

    def uses(self, event: str) -> int:
        return sum(len(ids.get(event, b"")) for ids in self.days.values()) // _DIGEST_BYTES

    def forget(self, today: date, kept_days: int) -> None:
        for day in [each for each in self.days if each < today - kept_days * DAY]:
            del self.days[day]
            self.forgotten_until = day_end(day)


def _digest(event: Event) -> bytes:
    contents = _encoder.encode(replace(event, at=_ANY_TIME, received=None))
    return blake2b(contents, digest_size=_DIGEST_BYTES).digest()
