"""A partition's whole state, stored in parts on a compacted topic.

Every complete checkpoint is valid, however old it is and whoever wrote it. So none is overwritten:
each has its own keys. The furthest complete one is used, and only those behind it are deleted.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import msgspec

from offerstream.streams.setup import REBUILD, STATE_FORMAT, Setup, StateError, check_format
from offerstream.streams.stages import chunking


class _Versioned(msgspec.Struct, frozen=True):
    format: int


class Checkpoint(_Versioned, frozen=True):
    """The state after all input before `offset`. The broker has every output of that input."""

    fingerprint: str
    shards: int
    offset: int
    last_crc: int | None  # Of the message just before `offset`.
    sent: dict[str, int]  # How many messages have been numbered, by destination.
    inlet: bytes
    fold: bytes
    states: bytes = b""  # What the resources stage last published to `resource_states`.


class _Key(NamedTuple):
    partition: int
    offset: int
    digest: str
    part: int
    of: int


def encode(checkpoint: Checkpoint, partition: int) -> dict[bytes, bytes]:
    digest, pieces = chunking.split(msgspec.msgpack.encode(checkpoint))
    return {
        msgspec.json.encode(_Key(partition, checkpoint.offset, digest, index, len(pieces))): piece
        for index, piece in enumerate(pieces)
    }


def offset_of(key: bytes) -> int:
    return _parsed(key).offset


def of_partition(stored: Mapping[bytes, bytes], partition: int) -> dict[bytes, bytes]:
    return {key: value for key, value in stored.items() if _parsed(key).partition == partition}


def furthest(keys: Iterable[bytes]) -> list[bytes]:
    """The keys of one partition's furthest complete checkpoint, in order; none if it has none."""
    found: dict[tuple[int, str, int], list[bytes]] = defaultdict(list)
    for parsed, key in sorted((_parsed(key), key) for key in keys):
        found[parsed.offset, parsed.digest, parsed.of].append(key)
    complete = [each for (_, _, count), each in found.items() if len(each) == count]
    return complete[-1] if complete else []


def decode(stored: Mapping[bytes, bytes], state_format: int) -> Checkpoint | None:
    """One partition's furthest checkpoint. Raises `ValueError` if it is damaged."""
    keys = furthest(stored)
    if not keys:
        return None
    data = chunking.join(stored[key] for key in keys)
    check_format(msgspec.msgpack.decode(data, type=_Versioned).format, state_format)
    return msgspec.msgpack.decode(data, type=Checkpoint)


def load(stored: Mapping[bytes, bytes], setup: Setup) -> Checkpoint | None:
    """As `decode`, and the checkpoint must be of this release and this setup."""
    checkpoint = decode(stored, STATE_FORMAT)
    mine = setup.fingerprint, setup.shards
    if checkpoint and (checkpoint.fingerprint, checkpoint.shards) != mine:
        raise StateError(
            f"a checkpoint is for rulebook {checkpoint.fingerprint} and {checkpoint.shards} "
            f"shards, and this worker has {setup.fingerprint} and {setup.shards}: {REBUILD}"
        )
    return checkpoint


def _parsed(key: bytes) -> _Key:
    try:
        return msgspec.json.decode(key, type=_Key)
    except (msgspec.DecodeError, TypeError):
        raise StateError(f"a checkpoint topic has a key that is not ours: {REBUILD}") from None
