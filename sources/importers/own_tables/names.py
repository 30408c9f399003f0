"""Checks on names: that a resource is registered, and that a name is always spelled one way."""

import unicodedata
from collections.abc import Collection
from difflib import get_close_matches

from offerstream.sources.tables.grid import shown
from offerstream.sources.tables.row import Row

_MAX_COMPARED_CHARS = 100
# Finding a similar name is slow in a large fleet, and only a screenful of errors is shown.
_MAX_SUGGESTIONS = 50


def folded(name: str) -> str:
    """A name without the differences that are likely to be typing errors."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())


def _as_words(name: str) -> str:
    return folded(name.replace("_", " "))


class Spellings:
    """Refuses `River` beside `river`: one supplier taken for two would change the results."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str], tuple[str, str]] = {}
        self._checked: set[tuple[str, str]] = set()

    def check(self, row: Row, column: str, name: str | None, among: str) -> None:
        if name is None or (among, name) in self._checked:
            return
        first, place = self._first.setdefault((among, folded(name)), (name, row.place))
        if first != name:
            raise row.error(column, f"{name!r} is {first!r} in {place}; spell them the same")
        self._checked.add((among, name))


class ResourceNames:
    """The names in the table of resources. Without that table, every name is accepted."""

    def __init__(self, names: Collection[str] | None = None) -> None:
        self._names = names
        self._by_words: dict[str, list[str]] = {}
        for name in sorted(names or ()):
            self._by_words.setdefault(_as_words(name), []).append(name)
        self._advice: dict[str, str] = {}

    def __contains__(self, name: str) -> bool:
        return name in (self._names or ())

    def read(self, row: Row, column: str = "resource") -> str:
        name = row.needed(row.text, column)
        if self._names is not None and name not in self._names:
            raise row.error(column, self.not_registered(name))
        return name

    def headed(self, heading: str) -> str | None:
        """The resource that a heading names. `Ridge Wind` is RIDGE_WIND, if no other fits."""
        if self._names is None or heading in self._names:
            return heading
        fitting = self._by_words.get(_as_words(heading), [])
        return fitting[0] if len(fitting) == 1 else None

    def not_registered(self, name: str) -> str:
        if name not in self._advice and len(self._advice) < _MAX_SUGGESTIONS:
            # A spreadsheet turns 007 into 7, and people change case.
            names = {key.lstrip("0"): each[0] for key, each in self._by_words.items()}
            close = get_close_matches(_as_words(name).lstrip("0")[:_MAX_COMPARED_CHARS], names, 1)
            self._advice[name] = f" (did you mean {names[close[0]]!r}?)" if close else ""
        return f"{shown(name)} is not in the table of resources{self._advice.get(name, '')}"
