"""A table under its header: rows whose cells are read by column name, or refused with the place."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date, datetime, time, tzinfo
from functools import cached_property, lru_cache
from itertools import compress, filterfalse, islice
from operator import itemgetter
from typing import TypeVar

from offerstream.events import InputError
from offerstream.market.calendar import EASTERN
from offerstream.replay.tables import numbers, times
from offerstream.replay.tables.grid import (
    MAX_ROWS,
    NOT_CALCULATED,
    Cell,
    CellError,
    Grid,
    column_key,
    shown,
    trimmed,
)
from offerstream.replay.tables.header import Header, Layout

_T = TypeVar("_T")

_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0"), False),
}
# What R, pandas and databases write for a blank. In a name they are text like any other.
_BLANKS = frozenset(("", "na", "n/a", "nan", "nat", "null", "none", "<na>"))
_SPREADSHEET_ERRORS = {
    **dict.fromkeys(
        ("#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!"),
        "the cell holds a spreadsheet error",
    ),
    NOT_CALCULATED: "the formula has no saved result: open the workbook and save it again",
}
_CACHED_CELLS = 2**16


@dataclass
class Reading:
    """What the user has settled about their files, and what the reader has to tell them."""

    dates: times.DateOrder | None = None
    decimal: numbers.DecimalMark | None = None
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


class Table:
    """Iterate it for its rows, as often as needed: they are read from the file, never held."""

    def __init__(self, grid: Grid, header: Header, layout: Layout, reading: Reading) -> None:
        self.name, self.delimiter = grid.name, grid.delimiter
        self.header, self.layout = header, layout
        self._grid, self._reading = grid, reading
        self.number = lru_cache(_CACHED_CELLS)(self._number)
        self.written_time = lru_cache(_CACHED_CELLS)(self._written_time)
        self.moment = lru_cache(_CACHED_CELLS)(self._moment)

    def __contains__(self, column: str) -> bool:
        return column in self.header.positions

    def first_of(self, *columns: str) -> str | None:
        return next((each for each in columns if each in self), None)

    def require(self, *alternatives: str) -> str:
        """The first of these columns that the table has."""
        if column := self.first_of(*alternatives):
            return column
        wanted = " or ".join(f"`{each}`" for each in alternatives)
        raise InputError(f"{self.name}, row {self.header.number}: the header lacks {wanted}")

    def picker(self, columns: Iterable[str]) -> Callable[[list[Cell]], object]:
        """Gives a row's raw cells in these columns: a key, to read what rows share only once."""
        return itemgetter(*(self.header.positions[each] for each in columns if each in self))

    def __iter__(self) -> Iterator["Row"]:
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
        is_heading = lru_cache(_CACHED_CELLS)(lambda cell: column_key(cell) == heading)
        with closing(self._grid.rows()) as rows:
            for number, cells in islice(enumerate(rows, 1), self.header.number, None):
                if number > MAX_ROWS:
                    raise InputError(f"{self.name} is over the limit of {MAX_ROWS:,} rows")
                if first < len(cells) and is_heading(cells[first]) and self.header.is_same(cells):
                    continue  # Exports that were joined end to end.
                if any(map(trimmed, cells)):
                    yield number, cells

    def _check_unnamed(self, row: "Row") -> None:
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
                if len(seen) >= _CACHED_CELLS:
                    seen.clear()
                seen.add(cell)
                if isinstance(cell, str):
                    yield trimmed(cell)

    @cached_property
    def _decimal(self) -> numbers.DecimalMark | None:
        usual: numbers.DecimalMark | None = "point" if self.delimiter == "," else None
        return self._reading.decimal or numbers.shown_mark(self._texts()) or usual

    @cached_property
    def _dates(self) -> times.DateOrder | None:
        return self._reading.dates or times.shown_order(self._texts(), series=self.layout.series)

    def _number(self, cell: Cell) -> float | None:
        if not isinstance(cell, str):
            return cell
        text = _content(cell)
        if text is None:
            return None
        found = numbers.readings(text)
        if not found:
            raise CellError(f"{shown(text)} is not a number{_hint(text)}")
        if "." in text or "," in text:
            return numbers.choose(text, found, self._decimal)
        return found["point"]

    def _written_time(self, cell: Cell) -> datetime | None:
        text = _content(cell)
        if text is None:
            return None
        if written := times.written_time(text, lambda: self._dates):
            return written
        if numbers.readings(text) and (days := self.number(cell)) is not None:
            return times.serial_time(days)
        raise CellError(f"{shown(text)} is not a date or a time, such as 2026-07-15 14:05")

    def _moment(self, cell: Cell, zone: tzinfo) -> datetime | None:
        written = self.written_time(cell)
        return written and times.in_utc(written, zone)


class Row:
    """One row. Each reader gives None for a blank cell, or for a column that the table lacks."""

    __slots__ = ("cells", "number_in_file", "table")

    def __init__(self, table: Table, number: int, cells: list[Cell]) -> None:
        self.table, self.number_in_file, self.cells = table, number, cells

    @property
    def place(self) -> str:
        return f"{self.table.name}, row {self.number_in_file}"

    def error(self, column: str, cause: str) -> InputError:
        """An error at this row's cell, under the heading that the user gave the column."""
        position = self.table.header.positions.get(column)
        heading = column if position is None else trimmed(self.table.header.cells[position])
        return InputError(f"{self.place}, column `{heading}`: {cause}")

    def needed(self, read: Callable[[str], _T | None], column: str) -> _T:
        """What one of the readers below gives, in a cell that may not be blank."""
        value = read(column)
        if value is None:
            raise self.error(column, "a value is needed, and the cell is blank")
        return value

    def text(self, column: str) -> str | None:
        return self._read(column, _text)

    def number(self, column: str) -> float | None:
        return self._read(column, self.table.number)

    def whole_number(self, column: str) -> int | None:
        value = self.number(column)
        if value is not None and not value.is_integer():
            raise self.error(column, f"{value} is not a whole number")
        return None if value is None else int(value)

    def flag(self, column: str) -> bool | None:
        return self._read(column, _flag)

    def time(self, column: str, zone: tzinfo = EASTERN) -> datetime | None:
        """The time in UTC. One written without an offset is taken to be in `zone`."""
        return self._read(column, lambda cell: self.table.moment(cell, zone))

    def written_time(self, column: str) -> datetime | None:
        """The time as it stands in the cell, with a zone only if the cell gives one."""
        return self._read(column, self.table.written_time)

    def day(self, column: str) -> date | None:
        written = self.written_time(column)
        if written and written.time() != time():
            raise self.error(column, f"a date is wanted, and this has the time {written.time()}")
        return written.date() if written else None

    def _read(self, column: str, read: Callable[[Cell], _T | None]) -> _T | None:
        position = self.table.header.positions.get(column)
        if position is None or self.cells[position] == "":
            return None
        try:
            return read(self.cells[position])
        except CellError as error:
            raise self.error(column, str(error)) from None


@lru_cache(_CACHED_CELLS)
def _text(cell: Cell) -> str | None:
    text = trimmed(cell)
    if text in _SPREADSHEET_ERRORS:
        raise CellError(_SPREADSHEET_ERRORS[text])
    if "\n" in text or "\r" in text:
        raise CellError(f"{shown(text)} has a line break in it")
    # Names that look the same are the same.
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ") or None


def _content(cell: Cell) -> str | None:
    text = _text(cell)
    return None if text is None or text.casefold() in _BLANKS else text


def _flag(cell: Cell) -> bool | None:
    text = _content(cell)
    if text is not None and text.casefold() not in _FLAGS:
        raise CellError(f"{shown(text)} is neither true nor false")
    return None if text is None else _FLAGS[text.casefold()]


def _hint(text: str) -> str:
    return "; amounts are in US dollars" if any(sign in text for sign in "€£¥") else ""
