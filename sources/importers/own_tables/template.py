"""Writes the example day as CSV files or a workbook, for users to fill with their own."""

import csv
import io
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

from offerstream.events import InputError
from offerstream.sources.importers.own_tables.example_day import Cell, Rows, example_tables

WORKBOOK = "tables.xlsx"


def write_template(folder: Path, *, excel: bool) -> list[Path]:
    """Writes the example, or nothing if the folder has a table of that name in either format."""
    tables = example_tables()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but the template needs a folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path in sorted(folder.iterdir()):
        if path.name.lower() == WORKBOOK or path.name.lower().split(".")[0] in tables:
            raise InputError(f"{path} is already there, so nothing was written: use a new folder")
    if excel:
        files = {folder / WORKBOOK: _workbook(tables)}
    else:
        files = {folder / f"{name}.csv": _csv(rows) for name, rows in tables.items()}
    with ExitStack() as undo:
        for path, content in files.items():
            with path.open("xb") as file:
                undo.callback(path.unlink)
                file.write(content)
        undo.pop_all()
    return list(files)


def _grid(rows: Rows) -> list[list[Cell]]:
    headings = sorted(dict.fromkeys(name for row in rows for name in row), key="note".__eq__)
    return [[*headings], *([row.get(name, "") for name in headings] for row in rows)]


def _csv(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"{value:%Y-%m-%d %H:%M}" if isinstance(value, datetime) else value for value in row]
        for row in _grid(rows)
    )
    return text.getvalue().encode()


def _workbook(tables: dict[str, Rows]) -> bytes:
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in _grid(rows):
            sheet.append([None if value == "" else value for value in row])
        sheet.freeze_panes = "B2"
        for heading, *cells in sheet.columns:
            heading.font = Font(bold=True)
            column = sheet.column_dimensions[heading.column_letter]
            column.width = 3 + max(len(str(cell.value or "")) for cell in (heading, *cells))
            if heading.value in ("resource", "supplier", "schedule", "bus", "constraint", "hub"):
                for each in (column, *cells):
                    each.number_format = "@"  # Text, so that Excel leaves 007 as typed.
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
