"""Writes a replay's tables into a folder: all of them, or nothing."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Literal, TypeAlias

from offerstream.events import InputError, Record
from offerstream.events.codec import encode_lines
from offerstream.events.results import TABLES
from offerstream.market.folds.chain import Rows
from offerstream.replay.atomic import replacing

Format: TypeAlias = Literal["jsonl", "csv", "parquet"]
Write: TypeAlias = Callable[[Sequence[Record]], object]


def write_results(
    results: Iterable[Rows], folder: Path, form: Format, tables: Collection[str] = TABLES
) -> Counter[str]:
    """Gives the number of rows in each table. After an error the folder is as it was."""
    counts = Counter(dict.fromkeys(tables, 0))
    with _folder(folder), ExitStack() as files, ExitStack() as writers:
        write: dict[str, Write] = {}
        for table in tables:
            file = files.enter_context(replacing(folder / f"{table}.{form}"))
            write[table] = writers.enter_context(_writer(file, table, form))
        for table, rows in results:
            if table in write:
                write[table](rows)
                counts[table] += len(rows)
    return counts


@contextmanager
def _writer(file: IO[bytes], table: str, form: Format) -> Iterator[Write]:
    yield lambda rows: file.write(encode_lines(rows))
    file.flush()  # A full disk must show before any table takes its place.


@contextmanager
def _folder(folder: Path) -> Iterator[None]:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and a folder is wanted")
    made = [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        for each in made:
            with suppress(OSError):
                each.rmdir()
        raise
