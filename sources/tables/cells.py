"""A cell as text, a flag, a number or a time, read the way that its table writes them."""

import unicodedata
from collections.abc import Callable, Iterable
from datetime import datetime, tzinfo
from functools import cached_property, lru_cache
from typing import Protocol

from offerstream.sources.tables import numbers, times
from offerstream.sources.tables.grid import (
    NOT_CALCULATED,
    Cell,
    CellError,
    Grid,
    shown,
    trimmed,
)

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
CACHED_CELLS = 2**16


class Settled(Protocol):
    """The user's word on how dates and numbers are written, and the way to tell them of a doubt."""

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
        self._mark_is_told = False
        self.number = lru_cache(CACHED_CELLS)(self._number)
        self.written_time = lru_cache(CACHED_CELLS)(self._written_time)
        self.moment = lru_cache(CACHED_CELLS)(self._moment)

    @cached_property
    def _evidence(self) -> numbers.Evidence | None:
        return None if self._reading.decimal else numbers.shown_mark(self._texts())

    @cached_property
    def _dates(self) -> times.DateOrder | None:
        return self._reading.dates or times.shown_order(self._texts(), series=self._series)

    def _number(self, cell: Cell) -> float | None:
        if not isinstance(cell, str):
            return cell
        text = _content(cell)
        if text is None:
            return None
        found = numbers.readings(text)
        if not found:
            raise CellError(f"{shown(text)} is not a number{_hint(text)}")
        if "." not in text and "," not in text:
            return found["point"]
        if not self._evidence:
            return numbers.choose(text, found, self._reading.decimal or self._usual)
        if len(set(found.values())) > 1:
            self._check_evidence(text, found, self._evidence)
        return numbers.choose(text, found, self._evidence.mark)

    def _check_evidence(
        self, text: str, found: dict[numbers.DecimalMark, float], evidence: numbers.Evidence
    ) -> None:
        """A wrong mark is wrong a thousandfold, so a thin or a surprising one is never silent."""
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
                f"{self._name}: took {shown(text)} for {found[mark]:g}, since {example} has a "
                f"decimal {mark}. If that is wrong, give --decimal."
            )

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


@lru_cache(CACHED_CELLS)
def as_text(cell: Cell) -> str | None:
    text = trimmed(cell)
    if text in _SPREADSHEET_ERRORS:
        raise CellError(_SPREADSHEET_ERRORS[text])
    if "\n" in text or "\r" in text:
        raise CellError(f"{shown(text)} has a line break in it")
    # Names that look the same are the same.
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ") or None


def _content(cell: Cell) -> str | None:
    text = as_text(cell)
    return None if text is None or text.casefold() in _BLANKS else text


def as_flag(cell: Cell) -> bool | None:
    text = _content(cell)
    if text is not None and text.casefold() not in _FLAGS:
        raise CellError(f"{shown(text)} is neither true nor false")
    return None if text is None else _FLAGS[text.casefold()]


def _hint(text: str) -> str:
    return "; amounts are in US dollars" if any(sign in text for sign in "€£¥") else ""
