"""A row whose cells are read by column name. An error names the file, the row and the column."""

from collections.abc import Callable, Iterable
from datetime import date, datetime, time, tzinfo
from operator import itemgetter
from typing import TypeVar

from offerstream.events import InputError
from offerstream.market.calendar import EASTERN
from offerstream.sources.tables import moments
from offerstream.sources.tables.cells import CellParser, as_flag, as_text, content
from offerstream.sources.tables.errors import DoubtError, RowError
from offerstream.sources.tables.grid import (
    Cell,
    CellDoubtError,
    CellError,
    Grid,
    shown,
    trimmed,
)
from offerstream.sources.tables.header import Header
from offerstream.sources.tables.times import NAMED_ZONES

_T = TypeVar("_T")


class Columns:
    """What a table's rows share: its name, its header, and how its cells are read."""

    def __init__(self, grid: Grid, header: Header, parser: CellParser) -> None:
        self.name, self.delimiter = grid.name, grid.delimiter
        self.header, self.parser = header, parser
        self._noted: set[str] = set()

    def note_once(self, column: str, text: str) -> None:
        if column not in self._noted:
            self._noted.add(column)
            self.parser.note(text)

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

    def require_all(self, *columns: str) -> None:
        if missing := [f"`{each}`" for each in columns if each not in self]:
            lacks = f"the header lacks {' and '.join(missing)}"
            raise InputError(f"{self.name}, row {self.header.number}: {lacks}")

    def picker(self, columns: Iterable[str]) -> Callable[[list[Cell]], object]:
        """Gives a row's raw cells in these columns: a key, to read what rows share only once."""
        positions = [self.header.positions[each] for each in columns if each in self]
        return itemgetter(*positions) if positions else lambda _: ()


class Row:
    """One row. Each reader gives None for a blank cell, or for a column that the table lacks."""

    __slots__ = ("cells", "number_in_file", "table")

    def __init__(self, table: Columns, number: int, cells: list[Cell]) -> None:
        self.table, self.number_in_file, self.cells = table, number, cells

    @property
    def place(self) -> str:
        return f"{self.table.name}, row {self.number_in_file}"

    def error(self, column: str, cause: str, kind: type[RowError] = RowError) -> RowError:
        """An error at this row's cell, under the heading that the user gave the column."""
        position = self.table.header.positions.get(column)
        heading = column if position is None else trimmed(self.table.header.cells[position])
        return kind(f"{self.place}, column `{heading}`: {cause}", f"{self.table.name} {column}")

    def needed(self, read: Callable[[str], _T | None], column: str) -> _T:
        """What one of the readers below gives, in a cell that may not be blank."""
        value = read(column)
        if value is None:
            raise self.error(column, "a value is needed, and the cell is blank")
        return value

    def text(self, column: str) -> str | None:
        return self._read(column, as_text)

    def optional_text(self, column: str) -> str | None:
        """As `text`, but `NA`, `null` and the like are blanks, as they are among numbers."""
        value = self._read(column, content)
        if value is None and (text := self.text(column)):
            self.table.note_once(column, f"read {text!r} in `{column}` as a blank.")
        return value

    def number(self, column: str) -> float | None:
        return self._read(column, self.table.parser.number)

    def whole_number(self, column: str) -> int | None:
        value = self.number(column)
        if value is not None and not value.is_integer():
            raise self.error(column, f"{value} is not a whole number")
        return None if value is None else int(value)

    def flag(self, column: str) -> bool | None:
        return self._read(column, as_flag)

    def time(self, column: str, zone: tzinfo = EASTERN) -> datetime | None:
        """The time in UTC, to the nearest second. `zone` applies if the table names no zone."""
        written = self.written_time(column)
        if written and written.microsecond:
            cell = shown(self.cells[self.table.header.positions[column]])
            self.table.note_once(column, f"rounded times such as {cell} to the nearest second.")
        return written and self._in_utc(column, moments.nearest_second(written), zone)

    def exact_time(self, column: str) -> datetime | None:
        """As `time`, but keeps a real fraction of a second, which can decide an order of events."""
        written = self.written_time(column)
        if written and written.microsecond:
            cell = shown(self.cells[self.table.header.positions[column]])
            self.table.note_once(column, f"kept the fraction of a second in times such as {cell}.")
        return written and self._in_utc(column, written, EASTERN)

    def written_time(self, column: str) -> datetime | None:
        """The time as it is written, with a zone only if the cell or the heading names one."""
        written = self._read(column, self.table.parser.written_time)
        if written and not written.tzinfo and (zone := self.table.header.zones.get(column)):
            return written.replace(tzinfo=NAMED_ZONES[zone])
        return written

    def day(self, column: str) -> date | None:
        written = self.written_time(column)
        if written and written.time() != time():
            raise self.error(column, f"this must be a date, but it has the time {written.time()}")
        return written.date() if written else None

    def _in_utc(self, column: str, written: datetime, zone: tzinfo) -> datetime | None:
        return self._read(column, lambda _: moments.in_utc(written, zone))

    def _read(self, column: str, read: Callable[[Cell], _T | None]) -> _T | None:
        position = self.table.header.positions.get(column)
        if position is None or self.cells[position] == "":
            return None
        try:
            return read(self.cells[position])
        except CellError as error:
            kind = DoubtError if isinstance(error, CellDoubtError) else RowError
            raise self.error(column, str(error), kind) from None
