"""A table under its header: its rows, each checked to fit the header."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, compress, filterfalse, islice, repeat

from offerstream.events import InputError
from offerstream.replay.trouble import counted
from offerstream.sources.tables import numbers, times
from offerstream.sources.tables.cells import CACHED_CELLS, CellParser, is_filled
from offerstream.sources.tables.errors import RowError
from offerstream.sources.tables.grid import (
    MAX_ROWS,
    Cell,
    Grid,
    column_key,
    shown,
    trimmed,
)
from offerstream.sources.tables.header import Header, Layout, is_ignored
from offerstream.sources.tables.row import Columns, Row


@dataclass
class Reading:
    """The user's choices about how files are read, and the notes that the reader has for them."""

    dates: times.DateOrder | None = None
    decimal: numbers.DecimalMark | None = None
    notes: list[str] = field(default_factory=list)
    # The notes about rows of a feed that were set aside. They are among `notes` too.
    set_aside: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


class Table(Columns):
    """Iterate it for its rows, as often as needed: they are read from the file, never held."""

    def __init__(self, grid: Grid, header: Header, layout: Layout, reading: Reading) -> None:
        super().__init__(grid, header, CellParser(grid, self._texts, reading, series=layout.series))
        self.layout, self._grid, self._reading = layout, grid, reading

    def __iter__(self) -> Iterator[Row]:
        return self.rows()

    def rows(self, on_error: Callable[[RowError], object] | None = None) -> Iterator[Row]:
        """A row that does not fit the header is raised as an error, or given to `on_error`."""
        header = self.header
        width = row = None
        for number, cells in self._body():
            row = Row(self, number, cells)
            try:
                if self.delimiter is None:
                    cells += [""] * (len(header.cells) - len(cells))
                elif len(cells) != width:
                    self._check_width(row, width or max(len(cells), len(header.cells)))
                if header.unnamed or len(cells) > len(header.cells):
                    self._check_unnamed(row)
            except RowError as error:
                if not on_error:
                    raise
                on_error(error)
            else:
                width = width or max(len(cells), len(header.cells))
                yield row
        if row is None:
            self._reading.note(f"{self.name} has a header and no rows.")

    def _body(self) -> Iterator[tuple[int, list[Cell]]]:
        first = min(self.header.positions.values())
        heading = column_key(self.header.cells[first])
        is_heading = lru_cache(CACHED_CELLS)(lambda cell: column_key(cell) == heading)
        # A row number or a remark alone does not make a row.
        counts = [not is_ignored(trimmed(cell)) for cell in self.header.cells]
        for column in self.header.kept:
            counts[self.header.positions[column]] = True
        is_numbered = 0 in self.header.unnamed
        with closing(self._grid.rows()) as rows:
            for number, cells in islice(enumerate(rows, 1), self.header.number, None):
                if number > MAX_ROWS:
                    raise InputError(f"{self.name} is over the limit of {MAX_ROWS:,} rows")
                if first < len(cells) and is_heading(cells[first]) and self.header.is_same(cells):
                    continue  # Exports that were joined end to end.
                skipped = is_numbered and bool(cells) and trimmed(cells[0]).isdigit()
                values = compress(cells, chain(counts, repeat(True)))
                if any(map(is_filled, islice(values, skipped, None))):
                    yield number, cells

    def _check_unnamed(self, row: Row) -> None:
        cells = row.cells
        for position in (*self.header.unnamed, *range(len(self.header.cells), len(cells))):
            text = trimmed(cells[position]) if position < len(cells) else ""
            # pandas and R save row numbers in a first column without a heading.
            if is_filled(text) and not (position == 0 and text.isdigit()):
                cause = f"{shown(text)} is in a column that has no heading"
                raise RowError(f"{row.place}, column {position + 1}: {cause}", self.name)

    def _check_width(self, row: Row, first_found: int) -> None:
        # An extra or a missing cell shifts the others, even if the last one is blank. A row may
        # only leave out the header's trailing blank columns.
        header, found = self.header, len(row.cells)
        least = header.named_width if first_found == len(header.cells) else first_found
        if not least <= found <= first_found:
            raise RowError(
                f"{row.place}: has {counted(found, 'cell')} where the rows above have "
                f"{first_found}; look for a missing or an unquoted {self.delimiter!r}",
                self.name,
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
                    yield from map(trimmed, cell.replace("|", ";").split(";"))  # It may be a list.
