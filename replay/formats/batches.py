"""Rows into frames, a batch at a time, so that a month needs no more memory than a day."""

from collections.abc import Callable, Sequence

import polars as pl
from msgspec import Struct

from offerstream.replay.formats.columns import frame_of

BATCH_ROWS = 32_768


class Batches:
    """Where a batch ends depends on the count of rows alone, not on how they were handed in."""

    def __init__(self, record: type[Struct], take: Callable[[pl.DataFrame], object]) -> None:
        self._record, self._take = record, take
        self._rows: list[Struct] = []

    def add(self, rows: Sequence[Struct]) -> None:
        self._rows += rows
        while len(self._rows) > BATCH_ROWS:
            self._take(frame_of(self._record, self._rows[:BATCH_ROWS]))
            del self._rows[:BATCH_ROWS]

    def finish(self) -> None:
        """Hands on the last batch. It is empty only if the table is, and has the columns."""
        self._take(frame_of(self._record, self._rows))
        self._rows = []
