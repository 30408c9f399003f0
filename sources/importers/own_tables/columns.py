"""Columns named after an event's fields, read as those fields' types and held to their limits."""

import hashlib
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from functools import partial
from typing import Any, TypeAlias, TypeVar

import msgspec
from msgspec import inspect

from offerstream.events import InputError
from offerstream.events.base import BaseEvent
from offerstream.sources.tables.grid import CellError, column_key, shown
from offerstream.sources.tables.row import Row

_E = TypeVar("_E", bound=BaseEvent)
Reader: TypeAlias = Callable[[Row, str], object]

# `at` is read apart, since each table has its own default for it.
_NOT_COLUMNS = ("at", "origin", "v")
_READERS: dict[type[inspect.Type], Reader] = {
    inspect.StrType: Row.text,
    inspect.FloatType: Row.number,
    inspect.IntType: Row.whole_number,
    inspect.BoolType: Row.flag,
    inspect.DateTimeType: Row.time,
    inspect.DateType: Row.day,
}
_FIELD_AT_FAULT = re.compile(r" - at `\$\.(\w+)(.*)`$")
_NAME_IN_ID_CHARS = 100


def plain_fields(event: type[BaseEvent]) -> dict[str, Reader]:
    """The event's fields that one cell can hold, so a new field is a new column by itself."""
    info = inspect.type_info(event)
    assert isinstance(info, inspect.StructType)
    readers: dict[str, Reader] = {}
    for field in sorted(info.fields, key=lambda each: each.name != "resource"):
        options = field.type.types if isinstance(field.type, inspect.UnionType) else [field.type]
        for option in options:
            if isinstance(option, inspect.LiteralType):
                readers[field.name] = partial(_choice, choices=[str(v) for v in option.values])
            elif type(option) in _READERS:
                readers[field.name] = _READERS[type(option)]
    return {name: reader for name, reader in readers.items() if name not in _NOT_COLUMNS}


def text_fields(readers: Mapping[str, Reader]) -> list[str]:
    return [name for name, reader in readers.items() if reader is Row.text]


def filled(row: Row, readers: Mapping[str, Reader]) -> dict[str, Any]:
    """The row's values by field, without its blank cells."""
    values = ((name, read(row, name)) for name, read in readers.items() if name in row.table)
    return {name: value for name, value in values if value is not None}


def needs(row: Row, fields: Mapping[str, object], *columns: str) -> None:
    for column in columns:
        row.needed(fields.get, column)


def built(event: type[_E], label: str, row: Row, fields: dict[str, Any]) -> _E:
    """The event. Its id, unless given, comes from its contents and so not from the row order."""
    if "id" not in fields:
        name = fields["resource"][:_NAME_IN_ID_CHARS]
        fields = {"id": f"{label}:{name}:{digest(fields)}", **fields}
    try:
        return msgspec.convert(fields, event)
    except msgspec.ValidationError as error:
        at_fault = _FIELD_AT_FAULT.search(str(error))
        if not at_fault:
            raise InputError(f"{row.place}: {error}") from None
        cause = f"out of range: {str(error)[: at_fault.start()]}"
        raise row.error(at_fault[1] + at_fault[2], cause) from None


def digest(contents: object) -> str:
    encoded = msgspec.json.encode(contents, order="sorted")
    return hashlib.blake2b(encoded, digest_size=6).hexdigest()


def numbers_in(row: Row, column: str) -> list[float] | None:
    """A list in one cell, parted by semicolons or bars: `60; 120`."""
    text = row.text(column)
    if text is None:
        return None
    parts = re.split("[;|]", text.rstrip(";|"))
    if not re.search("[;|]", text):
        # 60,120 and 60 120 are each a good number, and more likely meant as two.
        if re.search(r"\d \d" if row.table.delimiter in (";", "\t") else r"\d[ ,]+\d", text):
            cause = "may be one number or several; put `;` after each, as in `60; 120;`"
            raise row.error(column, f"{shown(text)} {cause}")
        value = row.number(column)
        return None if value is None else [value]
    try:
        values = [row.table.parser.number(part) for part in parts]
    except CellError as error:
        raise row.error(column, f"{error}; write a list as `60; 120`") from None
    if None in values:
        raise row.error(column, f"{shown(text)} has a blank in its list")
    return [value for value in values if value is not None]


def folded(name: str) -> str:
    """A name without the differences that are more likely slips than meant."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())


class Spellings:
    """Refuses `River` beside `river`: one supplier taken for two would change the results."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str], tuple[str, str]] = {}

    def check(self, row: Row, column: str, name: str | None, among: str) -> None:
        if name is None:
            return
        first, place = self._first.setdefault((among, folded(name)), (name, row.place))
        if first != name:
            raise row.error(column, f"{name!r} is {first!r} in {place}; spell them the same")


def known_resource(row: Row, resources: Collection[str]) -> str:
    resource = row.needed(row.text, "resource")
    if resource not in resources:
        raise row.error("resource", not_registered(resource, resources))
    return resource


def not_registered(name: str, resources: Collection[str]) -> str:
    # A spreadsheet turns 007 into 7, and people change case.
    names = {folded(each).lstrip("0"): each for each in sorted(resources)}
    close = get_close_matches(folded(name).lstrip("0")[:_NAME_IN_ID_CHARS], names, 1)
    advice = f" (did you mean {names[close[0]]!r}?)" if close else ""
    return f"{shown(name)} is not in the table of resources{advice}"


def _choice(row: Row, column: str, choices: list[str]) -> str | None:
    text = row.text(column)
    chosen = next((each for each in choices if column_key(each) == column_key(text or "")), None)
    if text and not chosen:
        raise row.error(column, f"{shown(text)} is not one of {', '.join(choices)}")
    return chosen
