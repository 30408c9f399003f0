"""Divides the resources that an event names among the shards."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from struct import pack
from zlib import crc32

from msgspec import msgpack

from offerstream.events.fields import MAX_FLEET


@lru_cache(maxsize=MAX_FLEET)
def shard_of(resource: str, shards: int) -> int:
    return crc32(resource.encode(errors="surrogatepass")) % shards


def by_shard(resources: Iterable[str], shards: int) -> dict[int, list[str]]:
    """Only the shards that have any of the resources."""
    parts: dict[int, list[str]] = {}
    for name in resources:
        parts.setdefault(shard_of(name, shards), []).append(name)
    return parts


class ReadingsPacker:
    """A cache. A feed names the same fleet in the same order each time, so it is divided once."""

    def __init__(self, shards: int) -> None:
        self._shards = shards
        self._fleet = b""
        self._parts: dict[int, tuple[list[str], bytes]] = {}

    def packed(self, mw: Mapping[str, float]) -> dict[int, tuple[bytes, bytes]]:
        """The `resources` and the `mw` of each shard's `Readings`."""
        fleet = msgpack.encode(list(mw))
        if self._shards == 1:
            return {0: (fleet, pack(f"<{len(mw)}d", *mw.values()))}
        if fleet != self._fleet:
            parts = by_shard(mw, self._shards).items()
            self._fleet, self._parts = fleet, {n: (part, msgpack.encode(part)) for n, part in parts}
        return {
            shard: (resources, pack(f"<{len(names)}d", *map(mw.__getitem__, names)))
            for shard, (names, resources) in self._parts.items()
        }
