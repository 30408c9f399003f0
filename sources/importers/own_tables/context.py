"""What the readers of all the tables share during one import."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import IO, TypeVar

from offerstream.replay.trouble import counted
from offerstream.sources.importers.own_tables.names import ResourceNames, Spellings
from offerstream.sources.tables.errors import Errors
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Reading, Table

_T = TypeVar("_T")


@dataclass
class Context:
    """A reader adds its errors to `errors` and goes on, so that all are reported together."""

    reading: Reading
    stack: ExitStack
    errors: Errors = field(default_factory=Errors)
    resources: ResourceNames = field(default_factory=ResourceNames)
    spellings: Spellings = field(default_factory=Spellings)
    # The tables that are there, but whose file or header has an error.
    unreadable: set[str] = field(default_factory=set)

    def rows(self, table: Table, read: Callable[[Row], _T]) -> Iterator[_T]:
        """What `read` gives for each row that has no error."""
        return self.errors.each(table.rows(self.errors.add), read)

    def for_each_row(self, table: Table, take: Callable[[Row], object]) -> None:
        for _ in self.rows(table, take):
            pass

    def scratch_file(self) -> IO[bytes]:
        return self.stack.enter_context(tempfile.TemporaryFile())

    def note_repeats(self, table: Table, count: int, what: str = "row") -> None:
        if count:
            repeats = counted(count, f"repeated {what} was", f"repeated {what}s were")
            self.reading.note(f"{table.name}: {repeats} taken once.")
