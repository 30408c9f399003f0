"""A cell as text, a flag, a number or a time, read the way that its table writes them."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Protocol

from offerstream.sources.tables import numbers, times
from offerstream.sources.tables.date_order import shown_order
from offerstream.sources.tables.grid import (
    NOT_CALCULATED,
    Cell,
    CellError,
    Grid,
    shown,
    trimmed,
)
from offerstream.sources.tables.moments import without_drift

_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0"), False),
}
# What R, pandas and databases write for a blank.
_BLANKS = frozenset(("", "na", "n/a", "nan", "nat", "null", "none", "<na>", "\\n"))
_SPREADSHEET_ERRORS = {
    **dict.fromkeys(
        ("#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!"),
        "the cell holds a spreadsheet error",
    ),
    NOT_CALCULATED: "the formula has no saved result: open the workbook and save it again",
}
CACHED_CELLS = 2**16


class Settled(Protocol):
    """The user's --dates and --decimal, and a way to leave the user a note."""

    dates: times.DateOrder | None
    decimal: numbers.DecimalMark | None

    def note(self, text: str) -> None: ...


class CellParser:
    """Reads one table's numbers and times. `texts` gives the cells that may show their form."""

    def __init__(
        self, grid: Grid, texts: Callable[[], Iterable[str]], reading: Settled, *, series: bool
    ) -> None:
        self._name, self._texts, self._reading, self._series = grid.name, texts, reading, series
        self._usual: numbers.DecimalMark | None = "point" if grid.delimiter == "," else None
        self._commas_are_free = grid.delimiter not in (",", None)
        self._mark_is_told = False
        self.number = lru_cache(CACHED_CELLS)(self._number)
        self.written_time = lru_cache(CACHED_CELLS)(self._written_time)

    @property
    def expects_decimal_comma(self) -> bool:
        """Whether `30,25` is more likely one number than two."""
        if self._reading.decimal or not self._evidence:
            return self._reading.decimal == "comma"
        return self._evidence.mark == "comma" and (self._evidence.is_firm or self._commas_are_free)

    def note(self, text: str) -> None:
        self._reading.note(f"{self._name}: {text}")

    @cached_property
    def _evidence(self) -> numbers.Evidence | None:
        return None if self._reading.decimal else numbers.shown_mark(self._texts())

    @cached_property
    def _dates(self) -> times.DateOrder | None:
        return self._reading.dates or shown_order(self._texts(), series=self._series)

    def _number(self, cell: Cell) -> float | None:
        if not isinstance(cell, str):
            return cell
        text = content(cell)
        if text is None:
            return None
        found = numbers.readings(text)
        if not found:
            raise CellError(f"{shown(text)} is not a number{_hint(text)}")
        if not any(mark in text for mark in ".,\uff0e\uff0c"):
            return found["point"]
        if not self._evidence:
            return numbers.choose(text, found, self._reading.decimal or self._usual)
        if len(set(found.values())) > 1:
            self._check_evidence(text, found, self._evidence)
        return numbers.choose(text, found, self._evidence.mark)

    def _check_evidence(
        self, text: str, found: dict[numbers.DecimalMark, float], evidence: numbers.Evidence
    ) -> None:
        """A wrong mark is wrong by a factor of 1,000, so weak evidence gets a note or an error."""
        mark, example = evidence.mark, shown(evidence.example)
        if not evidence.lead:
            raise numbers.in_doubt(text, found, "the table's other numbers have both marks")
        if mark == self._usual or (evidence.is_firm and not self._usual):
            return
        if self._usual and not evidence.is_firm:
            why = f"{example} is too little to show a decimal comma in a comma-separated file"
            raise numbers.in_doubt(text, found, why)
        if not self._mark_is_told:
            self._mark_is_told = True
            self._reading.note(
                f"{self._name}: read {shown(text)} as {found[mark]:g}, since {example} has a "
                f"decimal {mark}. If that is wrong, give --decimal."
            )

    def _written_time(self, cell: Cell) -> datetime | None:
        text = content(cell)
        if text is None:
            return None
        if written := times.written_time(text, lambda: self._dates):
            return without_drift(written)
        if numbers.readings(text) and (days := self.number(cell)) is not None:
            return times.serial_time(days)
        raise CellError(f"{shown(text)} is not a date or a time, such as 2026-07-15 14:05")


@lru_cache(CACHED_CELLS)
def as_text(cell: Cell) -> str | None:
    text = trimmed(cell)
    if text in _SPREADSHEET_ERRORS:
        raise CellError(_SPREADSHEET_ERRORS[text])
    if "\n" in text or "\r" in text:
        raise CellError(f"{shown(text)} has a line break in it")
    # Names that look the same are the same.
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ") or None


def content(cell: Cell) -> str | None:
    """The text, or None for a blank in any spelling, such as `NA` or `null`."""
    text = as_text(cell)
    return None if text is None or text.casefold() in _BLANKS else text


@lru_cache(CACHED_CELLS)
def is_filled(cell: Cell) -> bool:
    return trimmed(cell).casefold() not in _BLANKS


def as_flag(cell: Cell) -> bool | None:
    text = content(cell)
    if text is None:
        return None
    # pandas saves a column of 0, 1 and blanks as floats.
    if (flag := _FLAGS.get(re.sub(r"(?<=^[01])[.,]0+$", "", text.casefold()))) is None:
        raise CellError(f"{shown(text)} is neither true nor false")
    return flag


def _hint(text: str) -> str:
    if text.endswith("%"):
        return "; write a share as a fraction, such as 0.03 for 3%"
    return "; amounts are in US dollars" if any(sign in text for sign in "€£¥") else ""
