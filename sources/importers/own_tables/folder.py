"""Which file, or which sheet of a workbook, holds each table."""

from collections.abc import Collection, Iterator
from difflib import get_close_matches
from pathlib import Path

from offerstream.events import InputError
from offerstream.sources.importers.own_tables.context import Context
from offerstream.sources.tables.grid import Grid, column_key
from offerstream.sources.tables.opening import open_grids

_WORKBOOKS = (".xlsx", ".xlsm")
_TABLES = (".csv", ".tsv", ".txt", ".xls", ".xlsb", ".ods", ".parquet", *_WORKBOOKS)
_PACKED = (".gz", ".zst")
# Hidden files, and the locks that Excel leaves beside an open file.
_NOT_DATA = (".", "~$")
_OTHER_NAMES = {
    "reserve_requirements": "reserves",
    "limits_updates": "limits",
    "aggregates": "hubs",
}


def find_tables(source: Path, names: Collection[str], context: Context) -> dict[str, list[Grid]]:
    """The grids of each table that is there: `offers.csv`, `offers.xlsx`, or a sheet `offers`.

    A table that is there but cannot be opened has no grids, and its error is in `context`.
    """
    by_key = {column_key(each): name for each, name in _OTHER_NAMES.items()}
    by_key |= {column_key(name): name for name in names}
    found: dict[str, list[Grid]] = {}
    labels: dict[str, str] = {}
    passed_over: dict[str, str] = {}
    for key, label, grids in _contents(source, by_key, context):
        if not (name := by_key.get(key)):
            passed_over[label] = key
        elif name in found:
            context.errors.add(
                InputError(f"{labels[name]} and {label} both hold the {name}: keep one")
            )
        else:
            found[name], labels[name] = grids, label
    for label, key in passed_over.items():
        missing = [each for each, name in by_key.items() if name not in found]
        if meant := get_close_matches(key, missing, 1, 0.75) or [e for e in missing if e in key]:
            cause = f"{label} is not read under that name: call it `{by_key[meant[0]]}`"
            context.errors.add(InputError(f"{cause}, or move it away"))
            found[by_key[meant[0]]] = []
        else:
            context.reading.note(f"{label} was not read: the tables are {', '.join(names)}.")
    return found


def is_table_file(path: Path) -> bool:
    named_so = _unpacked(path).suffix.lower() in _TABLES and not path.name.startswith(_NOT_DATA)
    return named_so and not path.is_dir()


def _unpacked(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in _PACKED else path


def _contents(
    source: Path, names: Collection[str], context: Context
) -> Iterator[tuple[str, str, list[Grid]]]:
    if source.is_file() and source.suffix.lower() not in _WORKBOOKS:
        raise InputError(f"{source} is not a folder of tables, nor an .xlsx workbook of them")
    for path in [source] if source.is_file() else sorted(source.iterdir()):
        if not is_table_file(path):
            continue
        key, suffix = column_key(_unpacked(path).stem), _unpacked(path).suffix.lower()
        if key in names and path != source:
            yield key, str(path), _opened(path, context)
        elif suffix in _WORKBOOKS:
            sheets = _opened(path, context)
            keys = [column_key(sheet.sheet or "") for sheet in sheets]
            if any(each in names for each in keys):
                yield from ((k, sheet.name, [sheet]) for k, sheet in zip(keys, sheets, strict=True))
            else:
                yield key, str(path), []
        else:
            yield key, str(path), []


def _opened(path: Path, context: Context) -> list[Grid]:
    with context.errors.caught():
        return context.stack.enter_context(open_grids(path, context.reading))
    return []
