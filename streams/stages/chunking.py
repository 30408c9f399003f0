"""Splits data of any size into compressed parts that each fit in a Kafka message."""

import hashlib
import threading
from collections.abc import Iterable

import zstandard

from offerstream.streams import topics


class _Zstd(threading.local):
    """Making these takes longer than most messages do. They must not be shared between threads."""

    def __init__(self) -> None:
        self.compress = zstandard.ZstdCompressor(level=1, write_checksum=True).compress
        self.decompress = zstandard.ZstdDecompressor().decompress


_zstd = _Zstd()


def split(data: bytes) -> tuple[str, list[bytes]]:
    """The parts, and a digest that keeps them from being joined to another writer's."""
    packed = _zstd.compress(data)
    size = topics.PART_BYTES
    parts = [packed[start : start + size] for start in range(0, len(packed), size)]
    return hashlib.blake2b(packed, digest_size=8).hexdigest(), parts


def join(parts: Iterable[bytes]) -> bytes:
    """Raises `ValueError` if they are damaged."""
    try:
        return _zstd.decompress(b"".join(parts))
    except zstandard.ZstdError as error:
        raise ValueError(str(error)) from None
