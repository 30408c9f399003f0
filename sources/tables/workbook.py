"""Excel workbooks: each sheet's cells as the person who saved it saw them."""

import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import IO, Any

from offerstream.events import InputError
from offerstream.sources.tables.grid import MAX_WORKBOOK_BYTES, NOT_CALCULATED, Cell, Grid, Rows
from offerstream.sources.tables.moments import nearest_second

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")


def workbook_grids(path: Path, name: str, stack: ExitStack) -> list[Grid]:
    """Each worksheet. The workbook stays open until `stack` closes."""
    with _as_input_error(name):
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK_BYTES:
                raise InputError(
                    f"{name} unpacks to over the limit of {MAX_WORKBOOK_BYTES:,} bytes: "
                    "save it as CSV"
                )
        values = _loaded(path, stack, data_only=True)
    return [
        Grid(label, partial(_rows, path, label, sheet), sheet=sheet.title)
        for sheet in values.worksheets
        for label in [f"{name}, sheet {sheet.title!r}"]
    ]


@contextmanager
def _as_input_error(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file.
        raise InputError(
            f"{name} is not a readable .xlsx workbook ({error}): save it as .xlsx or CSV"
        ) from None


def _loaded(path: Path, stack: ExitStack, *, data_only: bool) -> Any:
    import openpyxl

    # An open file, since openpyxl judges a path by its suffix.
    file = stack.enter_context(path.open("rb"))
    with warnings.catch_warnings(action="ignore"):  # They are about styles and the like.
        book = openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state too small a size, which would drop rows.
    return stack.enter_context(closing(book))


def _rows(path: Path, name: str, sheet: Any) -> Rows:
    with ExitStack() as stack, _as_input_error(name):
        # Read-only sheets tell neither of these, so they come from the sheet's XML.
        with sheet._get_source() as xml:
            merged, has_formulas = _survey(xml)
        formulas = None
        if has_formulas:
            formulas = _loaded(path, stack, data_only=False)[sheet.title].iter_rows()
        rows = (_cells(row, next(formulas) if formulas else ()) for row in sheet.iter_rows())
        yield from _with_merged_filled(rows, merged)


def _survey(xml: IO[bytes]) -> tuple[set[str], bool]:
    merged: set[str] = set()
    has_formulas, text = False, b""
    while chunk := xml.read(2**20):
        text = text[-100:] + chunk
        if b"mergeCell" in text:
            merged.update(found.decode() for found in _MERGED.findall(text))
        has_formulas = has_formulas or bool(_FORMULA.search(text))
    return merged, has_formulas


def _cells(values: tuple[Any, ...], formulas: tuple[Any, ...]) -> list[Cell]:
    cells = [_cell(each) for each in values]
    for position, (value, formula) in enumerate(zip(values, formulas, strict=False)):
        if formula.data_type == "f" and value.value is None and value.data_type != "str":
            cells[position] = NOT_CALCULATED
    return cells


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        shows_fraction = "s.0" in (cell.number_format or "").lower()
        return (value if shows_fraction else nearest_second(value)).isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    pattern: str = cell.number_format or ""
    if len(pattern) > 1 and not pattern.strip("0") and value == int(value) and value >= 0:
        return str(int(value)).zfill(len(pattern))  # 7 shown as 007.
    return float(value)


def _with_merged_filled(rows: Iterator[list[Cell]], merged: set[str]) -> Iterator[list[Cell]]:
    """A merged cell holds for each row and column that it spans, as it looks."""
    from openpyxl.utils import range_boundaries

    beginning: defaultdict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for reference in sorted(merged):
        left, top, right, bottom = (edge or 0 for edge in range_boundaries(reference))
        beginning[top].append((left - 1, right, bottom))
    held: list[tuple[int, int, int, Cell]] = []
    for number, cells in enumerate(rows, 1):
        held = [span for span in held if span[2] >= number]
        held += [(*span, cells[span[0]]) for span in beginning.pop(number, ()) if cells[span[0] :]]
        if any(cell != "" for cell in cells):
            for left, right, _, value in held:
                cells += [""] * (right - len(cells))
                cells[left:right] = [value] * (right - left)
        yield cells
