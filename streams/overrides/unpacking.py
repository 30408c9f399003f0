"""Bounds what one fetch can unpack to.

Managed Kafka measures a batch as it is compressed, so a few kilobytes on a seller's topic can
unpack to gigabytes. aiokafka would unpack them in memory, at every restart of the worker.
"""

import mmap
import struct
from collections.abc import Callable
from typing import Any

import cramjam
from aiokafka.record.util import calc_crc32c, encode_varint

from offerstream.streams.topics import MAX_BATCH_BYTES, OVERSIZED_BATCH

# A record batch of version 2, up to its checksum, and then the rest of its header.
_FRAMING = struct.Struct(">qiibI")
_HEADER = struct.Struct(">hiqqqhii")
_LENGTH_ENDS = 12
_CODEC_BITS = 0b111
# Snappy is left out: it cannot pack more than about 21 times.
_UNPACK_INTO: dict[int, Callable[[Any, Any], int]] = {
    1: cramjam.gzip.decompress_into,
    3: cramjam.lz4.decompress_into,
    4: cramjam.zstd.decompress_into,
}


def bounded(data: bytes) -> bytes:
    """The fetched batches up to the limit. The next fetch brings those that are left out.

    A batch that passes the limit by itself is replaced by one message that says so.
    """
    start = unpacked = 0
    while start + _FRAMING.size + _HEADER.size <= len(data):
        _, length, _, version, _ = _FRAMING.unpack_from(data, start)
        end = start + _LENGTH_ENDS + length
        if version != 2 or length <= 0 or end > len(data):
            break
        unpacked += _unpacked_bytes(memoryview(data)[start:end])
        if unpacked > MAX_BATCH_BYTES:
            return data[:start] if start else _placeholder(data[:end])
        start = end
    return data


def _unpacked_bytes(batch: memoryview) -> int:
    attributes, *_ = _HEADER.unpack_from(batch, _FRAMING.size)
    if not (unpack_into := _UNPACK_INTO.get(attributes & _CODEC_BITS)):
        return 0
    with mmap.mmap(-1, MAX_BATCH_BYTES + 1) as room:  # Only the pages that are used take memory.
        try:
            return unpack_into(bytes(batch[_FRAMING.size + _HEADER.size :]), room)
        except cramjam.DecompressionError:  # The broker has checked that it is well formed.
            return len(room)


def _placeholder(batch: bytes) -> bytes:
    """The same offsets, times and transaction, with one message at the last offset."""
    first_offset, _, leader_epoch, version, _ = _FRAMING.unpack_from(batch)
    attributes, last_delta, *rest, _ = _HEADER.unpack_from(batch, _FRAMING.size)
    # Attributes, time delta, offset delta, a null key, the value, and no headers.
    record = _varints(0, 0, last_delta, -1, len(OVERSIZED_BATCH)) + OVERSIZED_BATCH + _varints(0)
    header = _HEADER.pack(attributes & ~_CODEC_BITS, last_delta, *rest, 1)
    checked = header + _varints(len(record)) + record
    length = _FRAMING.size - _LENGTH_ENDS + len(checked)
    return (
        _FRAMING.pack(first_offset, length, leader_epoch, version, calc_crc32c(checked)) + checked
    )


def _varints(*numbers: int) -> bytes:
    encoded = bytearray()
    for number in numbers:
        encode_varint(number, encoded.append)
    return bytes(encoded)
