"""Turns rows into frames a batch at a time, so that a month needs no more memory than a day."""

from collections.abc import Callable, Sequence

import polars as pl
from msgspec import Struct

from offerstream.replay.formats.columns import encoded, frame_of_lines

# A batch is measured in bytes of JSON, since a row of `hours` is many times a row of `prices`.
BATCH_BYTES = 2**20


class Batches:
    """Where a batch ends depends on the rows alone, not on how they were handed in."""

    def __init__(self, record: type[Struct], take: Callable[[pl.DataFrame], object]) -> None:
        self._record, self._take = record, take
        self._lines = bytearray()

    def add(self, rows: Sequence[Struct]) -> None:
        lines = self._lines
        lines += encoded(self._record, rows)
        while 0 < (end := lines.find(b"\n", BATCH_BYTES) + 1) < len(lines):
            self._take(frame_of_lines(self._record, bytes(lines[:end])))
            del lines[:end]

    def finish(self) -> None:
        """Hands on the last batch. It is empty only if the table is, and still has the columns."""
        self._take(frame_of_lines(self._record, bytes(self._lines)))
        self._lines.clear()
