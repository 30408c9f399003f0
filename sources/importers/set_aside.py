"""Sets aside the bad rows of a published feed, which the user cannot correct, and counts them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypeVar

from offerstream.events import InputError
from offerstream.replay.trouble import counted
from offerstream.sources.tables.errors import DoubtError, RowError
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Reading, Table

_T = TypeVar("_T")


def readable(table: Table, read: Callable[[Row], _T]) -> Iterator[_T]:
    """What `read` gives for each good row. For a first look: the bad rows are counted later."""
    for row in table.rows(lambda _: None):
        with suppress(RowError):
            yield read(row)


class SetAside:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._count = self._reported = 0
        self._first: InputError | None = None
        self._last_note = ""

    def add(self, error: InputError, rows: int = 1) -> None:
        self._count += rows
        self._first = self._first or error

    def read(self, table: Table, take: Callable[[Row], object]) -> int:
        """Calls `take` on each row, and counts the rows that it takes without an error.

        If most rows are bad, the fault is in the file as a whole, and the first error is raised.
        """
        taken, before = 0, self._count
        for row in table.rows(self.add):
            try:
                take(row)
            except DoubtError:
                raise
            except RowError as error:
                self.add(error)
            else:
                taken += 1
        if self._first and self._count - before > taken:
            raise self._first
        return taken

    def report(self, effect: str) -> None:
        """Leaves a note about the rows set aside since the last call. `effect` is a sentence."""
        if self._first:
            rows = counted(self._count - self._reported, "bad row was", "bad rows were")
            self._last_note = f"{rows} set aside. {effect} The first is {self._first}."
            self._reading.note(self._last_note)
            self._reading.set_aside.append(self._last_note)
            self._first, self._reported = None, self._count

    def explaining(self, message: str) -> InputError:
        """An error about missing data, with the rows set aside as a possible cause."""
        return InputError(f"{message}. {self._last_note}"[:-1] if self._last_note else message)
