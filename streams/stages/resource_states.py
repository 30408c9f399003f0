"""Publishes a resource's state to `resource_states` whenever it changes."""

from collections.abc import Iterable
from datetime import datetime
from hashlib import blake2b

import msgspec
from msgspec.structs import replace

from offerstream.market.calendar import EPOCH
from offerstream.market.folds.shard import Shard
from offerstream.market.resource_view import ResourceView
from offerstream.streams.stages.outbox import Outbox
from offerstream.streams.topics import RESOURCE_STATES


class _Published(msgspec.Struct, frozen=True, array_like=True):
    digest: bytes
    as_of: datetime
    number: int


class ResourceStates:
    def __init__(self, shard: Shard, outbox: Outbox, snapshot: bytes | None = None) -> None:
        self._shard, self._outbox = shard, outbox
        self._published = (
            msgspec.msgpack.decode(snapshot, type=dict[str, _Published]) if snapshot else {}
        )

    def snapshot(self) -> bytes:
        return msgspec.msgpack.encode(self._published)

    def publish_changes(self, names: Iterable[str]) -> None:
        for view in filter(None, map(self._shard.describe, sorted(names))):
            digest, last = _digest(view), self._published.get(view.resource)
            if last is None or last.digest != digest:
                self._published[view.resource] = _Published(digest, view.as_of, self._add(view))

    def repeat_all(self) -> None:
        """Writes each resource's latest message again, with the same number.

        A worker that was frozen may have written an older state last, and compaction keeps that.
        """
        for name, last in sorted(self._published.items(), key=lambda each: each[1].number):
            view = self._shard.describe(name)
            if view and _digest(view) == last.digest:
                self._add(replace(view, as_of=last.as_of), last.number)

    def _add(self, view: ResourceView, number: int | None = None) -> int:
        key = msgspec.json.encode([view.resource])
        return self._outbox.add(RESOURCE_STATES, key, msgspec.json.encode(view), number)


def _digest(view: ResourceView) -> bytes:
    return blake2b(msgspec.msgpack.encode(replace(view, as_of=EPOCH)), digest_size=8).digest()
