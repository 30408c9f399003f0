"""A cut is a journal position at which every partition saves a snapshot that is kept for ever.

The route stage makes one before the first event of each Operating Day, and passes it down the
links. Unlike checkpoints, the snapshots of one cut fit together, so a replay can start from them.
"""

from datetime import date
from typing import NamedTuple

import msgspec

from offerstream.streams.stages import chunking
from offerstream.streams.topics import Stage, StateTopics, Write


class Cut(msgspec.Struct, frozen=True, tag=True):
    """Every record of `first_day` and of later days comes from `position` or after it."""

    position: int
    first_day: date
    appended_ms: int  # No record from after the cut was published before this time.


class Snapshot(msgspec.Struct, frozen=True):
    """One partition's state at a cut. Only the route stage has an `intake`."""

    fold: bytes | None
    intake: bytes | None = None


class MarketSnapshot(NamedTuple):
    cut: Cut
    partitions: dict[tuple[Stage, int], Snapshot]


class PartKey(msgspec.Struct, frozen=True):
    """The key of one part of a snapshot."""

    cut: Cut
    stage: Stage
    partition: int
    digest: str
    part: int
    of: int


def snapshot_write(
    topics: StateTopics, cut: Cut, stage: Stage, partition: int, snapshot: Snapshot
) -> Write:
    digest, parts = chunking.split(msgspec.msgpack.encode(snapshot))
    keys = (PartKey(cut, stage, partition, digest, at, len(parts)) for at in range(len(parts)))
    pairs = zip(map(msgspec.json.encode, keys), parts, strict=True)
    return Write(topics.snapshots, 0, [(key, part, None) for key, part in pairs])
