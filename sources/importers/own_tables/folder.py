"""Which file, or which sheet of a workbook, holds each table."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack
from difflib import get_close_matches
from pathlib import Path

from offerstream.events import InputError
from offerstream.sources.tables.grid import Grid, column_key
from offerstream.sources.tables.opening import open_grids
from offerstream.sources.tables.table import Reading

_WORKBOOKS = (".xlsx", ".xlsm")
_TABLES = (".csv", ".tsv", ".txt", ".xls", ".xlsb", ".ods", *_WORKBOOKS)
_PACKED = (".gz", ".zst")
# Hidden files, and the locks that Excel leaves beside an open file.
_NOT_DATA = (".", "~$")


def find_tables(
    source: Path, names: Collection[str], reading: Reading, stack: ExitStack
) -> dict[str, list[Grid]]:
    """The grids of each table that is there: `offers.csv`, `offers.xlsx`, or a sheet `offers`."""
    found: dict[str, list[Grid]] = {}
    passed_over: dict[str, str] = {}
    for key, label, grids in _contents(source, names, reading, stack):
        if key not in names:
            passed_over[label] = key
        elif found.setdefault(key, grids) is not grids:
            raise InputError(f"{found[key][0].name} and {label} both hold the {key}: keep one")
    for label, key in passed_over.items():
        missing = [name for name in names if name not in found]
        meant = get_close_matches(key, missing, 1, 0.75) or [n for n in missing if n in key]
        if meant:
            raise InputError(f"{label} is not read under that name: call it `{meant[0]}`")
        reading.note(f"{label} was not read: the tables are {', '.join(names)}.")
    return found


def is_table_file(path: Path) -> bool:
    named_so = _unpacked(path).suffix.lower() in _TABLES and not path.name.startswith(_NOT_DATA)
    return named_so and not path.is_dir()


def _unpacked(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in _PACKED else path


def _contents(
    source: Path, names: Collection[str], reading: Reading, stack: ExitStack
) -> Iterator[tuple[str, str, list[Grid]]]:
    if source.is_file() and source.suffix.lower() not in _WORKBOOKS:
        raise InputError(f"{source} is not a folder of tables, nor an .xlsx workbook of them")
    for path in [source] if source.is_file() else sorted(source.iterdir()):
        if not is_table_file(path):
            continue
        key, suffix = column_key(_unpacked(path).stem), _unpacked(path).suffix.lower()
        if key in names and path != source:
            yield key, str(path), stack.enter_context(open_grids(path, reading))
        elif suffix in _WORKBOOKS:
            sheets = stack.enter_context(open_grids(path, reading))
            keys = [column_key(sheet.sheet or "") for sheet in sheets]
            if any(each in names for each in keys):
                yield from ((k, sheet.name, [sheet]) for k, sheet in zip(keys, sheets, strict=True))
            else:
                yield key, str(path), []
        else:
            yield key, str(path), []
