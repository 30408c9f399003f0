"""Rows sorted into days on disk, so that a year in any order needs only a day's memory."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from io import SEEK_END
from typing import IO, Generic, TypeVar

import msgspec

_T = TypeVar("_T")
_MAX_HELD = 20_000


class DaySpool(Generic[_T]):
    """Add every item, then read each day's back in the order added. `file` is scratch space."""

    def __init__(self, batch_type: type[list[_T]], file: IO[bytes]) -> None:
        self._decoder = msgspec.msgpack.Decoder(batch_type)
        self._file = file
        self._held: defaultdict[date, list[_T]] = defaultdict(list)
        self._held_count = 0
        self._batches: defaultdict[date, list[tuple[int, int]]] = defaultdict(list)

    def add(self, day: date, item: _T) -> None:
        self._held[day].append(item)
        self._held_count += 1
        if self._held_count >= _MAX_HELD:
            self._flush()

    def days(self) -> list[date]:
        return sorted({*self._batches, *self._held})

    def items(self, day: date) -> Iterator[_T]:
        for offset, size in self._batches.get(day, ()):
            self._file.seek(offset)
            yield from self._decoder.decode(self._file.read(size))
        yield from self._held.get(day, ())

    def _flush(self) -> None:
        offset = self._file.seek(0, SEEK_END)
        for day, items in self._held.items():
            size = self._file.write(msgspec.msgpack.encode(items))
            self._batches[day].append((offset, size))
            offset += size
        self._held.clear()
        self._held_count = 0
