"""Errors in tables: the kinds that a reader tells apart, and how several are reported at once."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from offerstream.events import InputError

_In = TypeVar("_In")
_Out = TypeVar("_Out")

MAX_SHOWN = 20
# One mistake is often repeated down a column, and must not crowd out the others.
MAX_SHOWN_ALIKE = 3
MAX_COUNTED = 10_000


class RowError(InputError):
    """An error in one row. Errors in the same column of the same table share a `group`."""

    def __init__(self, message: str, group: str = "") -> None:
        super().__init__(message)
        self.group = group


class DoubtError(RowError):
    """The row may be right, but the user must say how to read it. It is never set aside."""


class ManyErrors(InputError):  # noqa: N818 - it holds errors
    """Several errors, one on each of `lines`."""

    def __init__(self, lines: list[str], errors: Iterable[InputError] = ()) -> None:
        super().__init__("\n".join(lines))
        self.lines, self.errors = lines, list(errors)


class Errors:
    """Collects errors, so that the user can correct them all before trying again."""

    def __init__(self) -> None:
        self.count = 0
        self._kept: dict[str, InputError] = {}
        self._alike: Counter[str] = Counter()

    def add(self, error: InputError) -> None:
        if isinstance(error, ManyErrors):
            for each in error.errors:
                self.add(each)
        elif str(error) not in self._kept:
            group = getattr(error, "group", "") or str(error)
            self.count += 1
            self._alike[group] += 1
            if self._alike[group] <= MAX_SHOWN_ALIKE:
                self._kept[str(error)] = error

    @contextmanager
    def caught(self) -> Iterator[None]:
        """An `InputError` ends the block, and is collected."""
        try:
            yield
        except InputError as error:
            self.add(error)

    def each(self, items: Iterable[_In], read: Callable[[_In], _Out]) -> Iterator[_Out]:
        """What `read` gives for each item that has no error. It gives up on a hopeless table."""
        limit = self.count + MAX_COUNTED
        with self.caught():
            for item in items:
                try:
                    result = read(item)
                except InputError as error:
                    self.add(error)
                    if self.count >= limit:
                        return
                else:
                    yield result

    def raise_any(self) -> None:
        kept = list(self._kept.values())
        if self.count == 1:
            raise kept[0]
        if self.count:
            lines = [str(each) for each in kept[:MAX_SHOWN]]
            least = "at least " if self.count >= MAX_COUNTED else ""
            shown = f", and {len(lines)} are shown" if len(lines) < self.count else ""
            raise ManyErrors([*lines, f"found {least}{self.count:,} errors{shown}"], kept)
