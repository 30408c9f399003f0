"""The index of one log: where the lines of each Operating Day are, and a hash of them."""

import codecs
import hashlib
from array import array
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from typing import IO, NamedTuple
from zlib import crc32

from msgspec import Struct

from offerstream.market.calendar import EPOCH, day_at
from offerstream.replay.reading.lines import numbered_lines, receipt_of


class Span(NamedTuple):
    """Adjacent lines that have the same time of receipt. Offsets are in the log's UTF-8 text."""

    receipt_us: int
    offset: int
    size: int
    first_line: int
    # The CRC-32 of the lines, or 0 in an index without hashes.
    checksum: int


class DayIndex(Struct, frozen=True):
    """The lines of one log that were received on one Operating Day."""

    # The fields of each `Span` as 64-bit integers, in the order of the file.
    packed: bytes
    digest: bytes

    def spans(self) -> Iterator[Span]:
        values = iter(memoryview(self.packed).cast("q"))
        return map(Span._make, zip(*[values] * len(Span._fields), strict=True))


class LogIndex(Struct, frozen=True):
    days: dict[date, DayIndex]
    text_bytes: int


class _DayBuilder:
    def __init__(self) -> None:
        self.values, self.hash = array("q"), hashlib.sha256()
        self._next: tuple[int, int] | None = None

    def add(self, receipt_us: int, offset: int, line: bytes, number: int, hashed: bool) -> None:
        values = self.values
        if self._next != (receipt_us, offset):
            values.extend(Span(receipt_us, offset, 0, number, 0))
        size, checksum = values[-3] + len(line), crc32(line, values[-1]) if hashed else 0
        values[-3], values[-1] = size, checksum
        self._next = receipt_us, offset + len(line)
        if hashed:
            self.hash.update(line)
            # A last line without an end gets one when the log grows. Its hash must not change.
            self.hash.update(b"" if line.endswith(b"\n") else b"\n")


def build_index(text: IO[bytes], name: str, copy: IO[bytes] | None, hashed: bool) -> LogIndex:
    """Reads the whole log, and writes its text to `copy` if that is given."""
    days: dict[date, _DayBuilder] = defaultdict(_DayBuilder)
    offset = 0
    for number, whole in numbered_lines(text, name):
        line = whole.removeprefix(codecs.BOM_UTF8)
        if line and not line.isspace():
            receipt = receipt_of(line, name, number)
            receipt_us = (receipt - EPOCH) // datetime.resolution
            start = offset + len(whole) - len(line)
            days[day_at(receipt)].add(receipt_us, start, line, number, hashed)
        offset += len(whole)
        if copy:
            copy.write(whole)
    built = {day: DayIndex(each.values.tobytes(), each.hash.digest()) for day, each in days.items()}
    return LogIndex(built, offset)
