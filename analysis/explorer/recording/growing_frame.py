"""A Polars frame that rows can be added to, a few at a time."""

from collections.abc import Mapping, Sequence
from operator import attrgetter

import polars as pl

# Rows wait in Python lists until there are this many, because each new frame has a fixed cost.
_CHUNK_ROWS = 4096


class GrowingFrame:
    def __init__(self, schema: Mapping[str, type]) -> None:
        self._schema = pl.Schema(schema)
        self._frame = pl.DataFrame(schema=self._schema)
        self._waiting: dict[str, list[object]] = {name: [] for name in schema}

    def extend(self, records: Sequence[object], **given: Sequence[object]) -> None:
        """Adds a row for each record. A column that is not `given` is the records' attribute."""
        for name, column in self._waiting.items():
            column.extend(given[name] if name in given else map(attrgetter(name), records))
        if len(column) >= _CHUNK_ROWS:
            self.frame()

    def append(self, record: object, **given: object) -> None:
        self.extend([record], **{name: [value] for name, value in given.items()})

    def frame(self) -> pl.DataFrame:
        if any(self._waiting.values()):
            self._frame = self._frame.vstack(pl.DataFrame(self._waiting, schema=self._schema))
            self._waiting = {name: [] for name in self._waiting}
        return self._frame
