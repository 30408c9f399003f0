"""Columns named after an event's fields, read as those fields' types and held to their limits."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from math import inf
from typing import Any, TypeAlias

from msgspec import Struct, inspect

from offerstream.events import InputError
from offerstream.sources.tables.errors import Errors
from offerstream.sources.tables.grid import CellError, column_key, shown
from offerstream.sources.tables.numbers import readings
from offerstream.sources.tables.row import Row

Reader: TypeAlias = Callable[[Row, str], Any]

_NOT_COLUMNS = ("origin", "v")
# These times order the events, so a fraction of a second in them is kept.
_EXACT_TIMES = ("at", "received", "submitted")
# No resource has this many MW, and no price is this high.
_IMPLAUSIBLE = 10_000


def plain_fields(event: type[Struct], without: Collection[str] = ()) -> dict[str, Reader]:
    """The event's fields that one cell can hold, so that a new field becomes a new column."""
    info = inspect.type_info(event)
    assert isinstance(info, inspect.StructType)
    readers: dict[str, Reader] = {}
    for field in sorted(info.fields, key=lambda each: each.name != "resource"):
        options = field.type.types if isinstance(field.type, inspect.UnionType) else [field.type]
        for reader in filter(None, map(_reader_of, options)):
            readers[field.name] = Row.exact_time if field.name in _EXACT_TIMES else reader
    return {name: each for name, each in readers.items() if name not in (*_NOT_COLUMNS, *without)}


def reader_for(annotation: object) -> Reader:
    """Reads one of the types in `events.fields`."""
    reader = _reader_of(inspect.type_info(annotation))
    assert reader, "one cell can hold it"
    return reader


def text_fields(readers: Mapping[str, Reader]) -> list[str]:
    return [name for name, reader in readers.items() if getattr(reader, "func", None) is _text]


def filled(row: Row, readers: Mapping[str, Reader], needed: Collection[str] = ()) -> dict[str, Any]:
    """The row's values by field, without its blank cells. Raises the errors of all its cells."""
    values: dict[str, Any] = {}
    errors: Errors | None = None
    for name, read in readers.items():
        try:
            value = row.needed(partial(read, row), name) if name in needed else read(row, name)
        except InputError as error:
            errors = errors or Errors()
            errors.add(error)
        else:
            if value is not None:
                values[name] = value
    if errors:
        errors.raise_any()
    return values


def numbers_in(row: Row, column: str) -> list[float] | None:
    """One number, or a list that is separated by semicolons or bars: `60; 120`."""
    text = row.optional_text(column)
    if text is None:
        return None
    if not re.search("[;|]", text):
        if _may_be_list(row, text):
            cause = "may be one number or several; put `;` after each, as in `60; 120;`"
            raise row.error(column, f"{shown(text)} {cause}")
        return [row.needed(row.number, column)]
    try:
        values = [row.table.parser.number(part) for part in re.split("[;|]", text.rstrip(";|"))]
    except CellError as error:
        raise row.error(column, f"{error}; write a list as `60; 120`") from None
    if None in values:
        raise row.error(column, f"{shown(text)} has a blank in its list")
    return [value for value in values if value is not None]


def names_in(row: Row, column: str) -> list[str] | None:
    """Names that are separated by semicolons."""
    parts = (row.optional_text(column) or "").split(";")
    return [each.strip() for each in parts if each.strip()] or None


def _may_be_list(row: Row, text: str) -> bool:
    """`1,100.5` is one number, as in any column. `60,120` and `30,35` may be meant as two."""
    if not re.search(r"\d[ ,]+\d", text):
        return False
    found = readings(text)
    if "comma" in found and row.table.parser.expects_decimal_comma:
        return " " in text and abs(found["comma"]) >= _IMPLAUSIBLE
    return abs(found.get("point", inf)) >= _IMPLAUSIBLE


def _reader_of(kind: inspect.Type) -> Reader | None:
    match kind:
        case inspect.LiteralType():
            return partial(_choice, choices=[str(each) for each in kind.values])
        case inspect.StrType():
            return partial(_text, kind=kind)
        case inspect.FloatType() | inspect.IntType():
            return partial(_number, kind=kind)
        case inspect.BoolType():
            return Row.flag
        case inspect.DateTimeType():
            return Row.time
        case inspect.DateType():
            return Row.day
    return None


def _text(row: Row, column: str, kind: inspect.StrType) -> str | None:
    # A resource must have a name, so there `NA` is one.
    text = row.text(column) if column == "resource" else row.optional_text(column)
    if text and len(text) > (kind.max_length or inf):
        raise row.error(column, f"the text is over the limit of {kind.max_length:,} characters")
    if text and kind.pattern and not re.search(kind.pattern, text):
        raise row.error(column, f"{shown(text)} may only have letters, digits, `_` and `-`")
    return text


def _number(row: Row, column: str, kind: inspect.FloatType | inspect.IntType) -> float | None:
    value = row.whole_number(column) if isinstance(kind, inspect.IntType) else row.number(column)
    least, most = -inf if kind.ge is None else kind.ge, inf if kind.le is None else kind.le
    if value is not None and not least <= value <= most:
        limits = f"it must be from {least:,.15g} to {most:,.15g}"
        raise row.error(column, f"{value:,.15g} is out of range: {limits}")
    return value


def _choice(row: Row, column: str, choices: list[str]) -> str | None:
    text = row.optional_text(column)
    chosen = next((each for each in choices if column_key(each) == column_key(text or "")), None)
    if text and not chosen:
        raise row.error(column, f"{shown(text)} is not one of {', '.join(choices)}")
    return chosen
