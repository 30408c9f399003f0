"""A table under its header: its rows, each checked to fit the header."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import compress, filterfalse, islice

from offerstream.events import InputError
from offerstream.sources.tables import numbers, times
from offerstream.sources.tables.cells import CACHED_CELLS, CellParser
from offerstream.sources.tables.grid import (
    MAX_ROWS,
    Cell,
    Grid,
    column_key,
    shown,
    trimmed,
)
from offerstream.sources.tables.header import Header, Layout
from offerstream.sources.tables.row import Columns, Row


@dataclass
class Reading:
    """What the user has settled about their files, and what the reader has to tell them."""

    dates: times.DateOrder | None = None
    decimal: numbers.DecimalMark | None = None
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


class Table(Columns):
    """Iterate it for its rows, as often as needed: they are read from the file, never held."""

    def __init__(self, grid: Grid, header: Header, layout: Layout, reading: Reading) -> None:
        super().__init__(grid, header, CellParser(grid, self._texts, reading, series=layout.series))
        self.layout, self._grid, self._reading = layout, grid, reading

    def __iter__(self) -> Iterator[Row]:
        header = self.header
        width = row = None
        for number, cells in self._body():
            if self.delimiter is None:
                cells += [""] * (len(header.cells) - len(cells))
            elif len(cells) != width:
                width = width or max(len(cells), len(header.cells))
                self._check_width(number, len(cells), width)
            row = Row(self, number, cells)
            if header.unnamed or len(cells) > len(header.cells):
                self._check_unnamed(row)
            yield row
        if row is None:
            self._reading.note(f"{self.name} has a header and no rows.")

    def _body(self) -> Iterator[tuple[int, list[Cell]]]:
        first = min(self.header.positions.values())
        heading = column_key(self.header.cells[first])
        is_heading = lru_cache(CACHED_CELLS)(lambda cell: column_key(cell) == heading)
        with closing(self._grid.rows()) as rows:
            for number, cells in islice(enumerate(rows, 1), self.header.number, None):
                if number > MAX_ROWS:
                    raise InputError(f"{self.name} is over the limit of {MAX_ROWS:,} rows")
                if first < len(cells) and is_heading(cells[first]) and self.header.is_same(cells):
                    continue  # Exports that were joined end to end.
                if any(map(trimmed, cells)):
                    yield number, cells

    def _check_unnamed(self, row: Row) -> None:
        cells = row.cells
        for position in (*self.header.unnamed, *range(len(self.header.cells), len(cells))):
            text = trimmed(cells[position]) if position < len(cells) else ""
            # pandas and R save row numbers in a first column without a heading.
            if text and not (position == 0 and text.isdigit()):
                cause = f"{shown(text)} is in a column that has no heading"
                raise InputError(f"{row.place}, column {position + 1}: {cause}")

    def _check_width(self, number: int, found: int, first_found: int) -> None:
        # A cell too many or too few shifts the rest, even if the one that falls off is blank.
        # Only blank columns that the whole table has may come and go.
        header = self.header
        least = header.named_width if first_found == len(header.cells) else first_found
        if not least <= found <= first_found:
            raise InputError(
                f"{self.name}, row {number}: has {found} cells where the rows above have "
                f"{first_found}; look for a missing or an unquoted {self.delimiter!r}"
            )

    def _texts(self) -> Iterator[str]:
        """The cells that may show how the table writes numbers and dates, few of them twice."""
        header = self.header
        wanted = {at for name, at in header.positions.items() if name not in self.layout.names}
        is_wanted = [position in wanted for position in range(len(header.cells))]
        seen: set[Cell] = set()
        for _, cells in self._body():
            for cell in filterfalse(seen.__contains__, compress(cells, is_wanted)):
                if len(seen) >= CACHED_CELLS:
                    seen.clear()
                seen.add(cell)
                if isinstance(cell, str):
                    yield trimmed(cell)
