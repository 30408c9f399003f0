"""From a path to a table: what kind of file it is, and where in it the table lies."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from offerstream.events import InputError
from offerstream.replay.compression import HEAD_BYTES, is_packed, unpacked
from offerstream.replay.trouble import counted
from offerstream.sources.tables.delimited import delimited_grids
from offerstream.sources.tables.grid import MAX_FILE_BYTES, MAX_TITLE_ROWS, Grid, trimmed
from offerstream.sources.tables.header import Candidate, Layout, best_candidate, read_header
from offerstream.sources.tables.parquet import parquet_grid
from offerstream.sources.tables.table import Reading, Table
from offerstream.sources.tables.workbook import workbook_grids

_ZIP_MAGIC = b"PK\x03\x04"
_PARQUET_MAGIC = b"PAR1\x15"
_OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"


@contextmanager
def open_table(path: Path, layout: Layout, reading: Reading) -> Iterator[Table]:
    """The table in a CSV, Excel or Parquet file. The content decides the format, not the name.

    Whatever cannot be read with certainty raises `InputError`, with the file, row and column.
    """
    with open_grids(path, reading) as grids:
        yield find_table(grids, layout, reading)


@contextmanager
def open_grids(path: Path, reading: Reading) -> Iterator[list[Grid]]:
    name = str(path)
    with ExitStack() as stack:
        try:
            plain = _plain_file(path, stack)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        head = _head(plain)
        if head.startswith(_OLD_EXCEL_MAGIC):
            raise InputError(
                f"{name} is an .xls workbook or has a password: save it as plain .xlsx or CSV"
            )
        if head.startswith(_ZIP_MAGIC):
            yield workbook_grids(plain, name, stack)
        elif head.startswith(_PARQUET_MAGIC):
            yield [parquet_grid(plain, name)]
        else:
            yield delimited_grids(plain, name, reading.note)


def find_table(grids: list[Grid], layout: Layout, reading: Reading) -> Table:
    candidates = [best_candidate(grid, layout) for grid in grids]
    best = max(candidates, key=lambda each: each.matches)
    if not best.matches:
        raise _no_header(candidates, layout)
    sheets = [each for each in candidates if each.grid.sheet and each is not best and each.rows]
    for other in sheets:
        if other.fault:
            raise other.fault
        if other.matches == best.matches:
            raise InputError(
                f"{best.grid.name} and sheet {other.grid.sheet!r} both look like {layout.what}: "
                "keep one, or save each as a file of its own"
            )
        reading.note(f"{other.grid.name} was not read: {layout.what} is in {best.grid.sheet!r}.")
    header = read_header(best, layout)
    if titles := sum(any(map(trimmed, cells)) for cells in best.rows[:-1]):
        skipped = counted(titles, "row")
        reading.note(f"{best.grid.name}: skipped {skipped} above the header as a title.")
    return Table(best.grid, header, layout, reading)


def _no_header(candidates: list[Candidate], layout: Layout) -> InputError:
    first = candidates[0]
    if first.fault:
        return first.fault
    if not any(trimmed(cell) for each in candidates for cells in each.rows for cell in cells):
        return InputError(f"{first.grid.name} is empty, and {layout.what} was expected")
    some = ", ".join(f"`{column}`" for column in layout.columns[:4])
    return InputError(
        f"{first.grid.name} does not look like {layout.what}: none of its first "
        f"{MAX_TITLE_ROWS + 1} rows is a header with columns such as {some}"
    )


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def _plain_file(path: Path, stack: ExitStack) -> Path:
    """A file that can be read more than once: a copy, for a pipe or a compressed file."""
    too_large = InputError(f"over the limit of {MAX_FILE_BYTES:,} bytes")
    if path.is_file() and not is_packed(_head(path)):
        if path.stat().st_size > MAX_FILE_BYTES:
            raise too_large
        return path
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "table"
    with path.open("rb") as source, copy.open("wb") as target:
        for chunk in unpacked(source):
            if target.tell() + len(chunk) > MAX_FILE_BYTES:
                raise too_large
            target.write(chunk)
    return copy
