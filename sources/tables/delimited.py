"""CSV and its relatives: the encoding, and the rows that each likely delimiter gives."""

import codecs
import csv
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TextIO, cast

from offerstream.events import InputError
from offerstream.replay.compression import HEAD_BYTES, chunks_of, wide_encoding
from offerstream.sources.tables.grid import MAX_LINE_CHARS, Cell, Grid, Rows

_DELIMITERS = ",;\t|"
_CODE_PAGE = "cp1252"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
# A byte that did not decode, as `surrogateescape` marks it, or a NUL.
_NOT_TEXT = re.compile("[\udc80-\udcff\0]")


def delimited_grids(path: Path, name: str, note: Callable[[str], None]) -> list[Grid]:
    """The file split at each delimiter that it may use. The header decides between them."""
    encoding = _encoding(path)
    if encoding == _CODE_PAGE:
        note(f"{name} is not UTF-8, and was read as Windows-1252: check names with accents.")
    with _opened(path, encoding) as file:
        declared = _DECLARED.fullmatch(next(_lines(file, name), ""))
    return [
        Grid(name, partial(_rows, path, name, encoding, delimiter), delimiter)
        for delimiter in (declared[1] if declared else _DELIMITERS)
    ]


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
        if head.startswith(codecs.BOM_UTF8):
            return "utf-8"
        if encoding := wide_encoding(head):
            return encoding
        file.seek(0)
        # Text in a code page is almost never valid UTF-8. A file with some of each is damaged
        # UTF-8, and fails at the row that is.
        valid = invalid = 0
        for text in codecs.iterdecode(chunks_of(file), "utf-8", "surrogateescape"):
            if not text.isascii():
                escaped = len(text) - len(text.encode("utf-8", "ignore").decode())
                invalid += escaped
                valid += len(text) - len(text.encode("ascii", "ignore")) - escaped
    return _CODE_PAGE if invalid and valid * 10 <= invalid else "utf-8"


def _opened(path: Path, encoding: str) -> TextIO:
    return path.open(encoding=encoding, errors="surrogateescape", newline="")


def _lines(file: TextIO, name: str) -> Iterator[str]:
    number = 1
    try:
        while line := file.readline(MAX_LINE_CHARS + 1):
            if len(line) > MAX_LINE_CHARS:
                raise InputError(
                    f"{name}, line {number}: over the limit of {MAX_LINE_CHARS:,} characters"
                )
            if ("\0" in line or not line.isascii()) and _NOT_TEXT.search(line):
                raise InputError(
                    f"{name}, line {number}: has bytes that are not {file.encoding} text; "
                    "save the table as CSV UTF-8 or as .xlsx"
                )
            yield line.lstrip("\ufeff")  # A byte-order mark; joined files have one at each join.
            number += 1
    except UnicodeError:
        raise InputError(f"{name}: the {file.encoding} text is damaged or cut short") from None


def _rows(path: Path, name: str, encoding: str, delimiter: str) -> Rows:
    with _opened(path, encoding) as file:
        lines = _lines(file, name)
        done = 0
        try:
            for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
                declaration = not done and _DECLARED.fullmatch(delimiter.join(cells))
                yield [] if declaration else cast(list[Cell], cells)
                done += 1
        except csv.Error as error:
            raise InputError(
                f"{name}, row {done + 1}: a quotation mark is out of place or never closed, "
                f"or a cell is too long ({error})"
            ) from None
