"""Writes a replay's tables into a folder. If anything fails, none of them is written."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Literal, TypeAlias

from msgspec import Struct

from offerstream.events import InputError
from offerstream.events.results import DEFAULT_TABLES, TABLES
from offerstream.market.folds.fold import Rows
from offerstream.replay.atomic import replacing
from offerstream.replay.json_lines import LineEncoder

Format: TypeAlias = Literal["jsonl", "csv", "parquet"]
Write: TypeAlias = Callable[[Sequence[Struct]], object]


def tables_named(names: Iterable[str]) -> list[str]:
    """Each name once. Raises `InputError` for a name that is not a table."""
    wanted = list(dict.fromkeys(names))
    for name in wanted:
        if name not in TABLES:
            raise InputError(f"there is no table {name!r}; choose from {', '.join(TABLES)}")
    return wanted


def write_results(
    results: Iterable[Rows], folder: Path, form: Format, tables: Collection[str] = DEFAULT_TABLES
) -> Counter[str]:
    """Gives the number of rows in each table. After an error the folder is as it was."""
    return write_tables(results, folder, form, {name: TABLES[name].record for name in tables})


def write_tables(
    results: Iterable[tuple[str, Sequence[Struct]]],
    folder: Path,
    form: Format,
    records: Mapping[str, type[Struct]],
) -> Counter[str]:
    """As `write_results`, for any tables. `records` gives the type of each table's rows."""
    counts = Counter(dict.fromkeys(records, 0))
    with _folder(folder), ExitStack() as files, ExitStack() as writers:
        write: dict[str, Write] = {}
        for table, record in records.items():
            file = files.enter_context(replacing(folder / f"{table}.{form}"))
            write[table] = writers.enter_context(_writer(file, record, form))
        for table, rows in results:
            if table in write:
                write[table](rows)
                counts[table] += len(rows)
    return counts


@contextmanager
def _writer(file: IO[bytes], record: type[Struct], form: Format) -> Iterator[Write]:
    if form == "jsonl":
        encode = LineEncoder().encode
        yield lambda rows: file.write(encode(rows))
    else:
        # Imported late: Polars takes longer to load than a small log takes to replay.
        from offerstream.replay.formats.writers import csv_writer, parquet_writer

        with (csv_writer if form == "csv" else parquet_writer)(file, record) as batches:
            yield batches.add
    file.flush()  # A full disk must raise its error before any old table is replaced.


@contextmanager
def _folder(folder: Path) -> Iterator[None]:
    made = [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        for each in made:
            with suppress(OSError):
                each.rmdir()
        raise
