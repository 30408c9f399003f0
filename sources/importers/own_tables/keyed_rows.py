"""Reads the rows of a large table, in which many rows repeat the same times and names."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from offerstream.events import InputError
from offerstream.sources.importers.own_tables.columns import Reader, filled
from offerstream.sources.tables.cells import CACHED_CELLS, is_filled
from offerstream.sources.tables.grid import Cell
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Table


class KeyedRows:
    """`keys` say what a row's `values` are of. A key that is not `optional` may not be blank."""

    def __init__(
        self,
        table: Table,
        values: Mapping[str, Reader],
        keys: Mapping[str, Reader],
        optional: Collection[str] = (),
    ) -> None:
        positions = table.header.positions
        self._readers = {name: read for name, read in {**keys, **values}.items() if name in table}
        self._needed = [name for name in keys if name not in optional]
        self._values = [(name, positions[name]) for name in values if name in table]
        self._keys = [(name, positions[name]) for name in keys if name in table]
        self._known: dict[tuple[str, Cell], Any] = {}

    def __call__(self, row: Row) -> dict[str, Any]:
        """The filled cells by column. A row with no value gives nothing, whatever its keys are."""
        with suppress(InputError, KeyError):
            return self._with_known_keys(row)
        if not any(is_filled(row.cells[position]) for _, position in self._values):
            return {}
        given = filled(row, self._readers, self._needed)
        if len(self._known) > CACHED_CELLS:
            self._known.clear()
        self._known.update(((name, row.cells[at]), given.get(name)) for name, at in self._keys)
        return given

    def _with_known_keys(self, row: Row) -> dict[str, Any]:
        cells, known, readers = row.cells, self._known, self._readers
        keys = {name: key for name, at in self._keys if (key := known[name, cells[at]]) is not None}
        read = ((name, readers[name](row, name)) for name, _ in self._values)
        values = {name: value for name, value in read if value is not None}
        return keys | values if values else {}
