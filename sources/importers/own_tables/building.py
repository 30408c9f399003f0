"""From a row's values to an event, and what to do when two rows describe the same thing."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import msgspec

from offerstream.events import InputError, LimitsUpdated, OfferSubmitted
from offerstream.events.base import BaseEvent
from offerstream.events.plain_errors import in_words
from offerstream.sources.tables.errors import Errors, RowError
from offerstream.sources.tables.row import Row

_E = TypeVar("_E", bound=BaseEvent)
_Update = TypeVar("_Update", OfferSubmitted, LimitsUpdated)

_FIELD_AT_FAULT = re.compile(r" - at `\$\.(\w+).*`$")
_NAME_IN_ID_CHARS = 100
_NOT_TERMS = ("id", "hours")


class Numbered(NamedTuple, Generic[_E]):
    row_number: int
    event: _E


def built(event: type[_E], label: str, row: Row, fields: dict[str, Any]) -> Numbered[_E]:
    """The event. Its id, unless given, comes from its contents and so not from the row order."""
    if "id" not in fields:
        name = fields.get("resource") or fields.get("constraint") or fields["name"]
        fields = {"id": f"{label}:{name[:_NAME_IN_ID_CHARS]}:{digest(fields)}", **fields}
    try:
        return Numbered(row.number_in_file, msgspec.convert(fields, event))
    except msgspec.ValidationError as error:
        at_fault = _FIELD_AT_FAULT.search(str(error))
        if not at_fault:
            raise RowError(f"{row.place}: {error}", row.table.name) from None
        raise row.error(at_fault[1], in_words(error, "the row", event)) from None


def digest(contents: object) -> str:
    encoded = msgspec.json.encode(_with_sorted_keys(msgspec.to_builtins(contents)))
    return hashlib.blake2b(encoded, digest_size=6).hexdigest()


def _with_sorted_keys(value: object) -> object:
    # msgspec's own `order="sorted"` crashes on 100,000 keys that are nearly sorted.
    if isinstance(value, dict):
        return {key: _with_sorted_keys(value[key]) for key in sorted(value)}
    return list(map(_with_sorted_keys, value)) if isinstance(value, list | tuple) else value


@dataclass
class Described:
    """The first row that describes a thing, and the values from all such rows."""

    row: Row
    fields: dict[str, Any]

    def needs(self, *columns: str) -> None:
        for column in columns:
            self.row.needed(self.fields.get, column)


class Descriptions:
    """Merges the rows that share a key. A blank is no value, and two values must agree."""

    def __init__(self, conflict: str) -> None:
        """`conflict` completes "row 2 ..." in the error for two different values."""
        self._conflict = conflict
        self.by_key: dict[Hashable, Described] = {}
        self.repeats = 0

    def add(self, key: Hashable, row: Row, fields: dict[str, Any]) -> None:
        first = self.by_key.setdefault(key, Described(row, dict(fields)))
        for name, value in fields.items():
            if first.fields.setdefault(name, value) != value:
                raise row.error(name, f"row {first.row.number_in_file} {self._conflict}")
        self.repeats += first.row is not row


def check_agreement(rows: Iterable[Numbered[_Update]], table_name: str, errors: Errors) -> None:
    """Refuses two different values of a term at one time, since row order would decide."""
    together: defaultdict[object, list[Numbered[_Update]]] = defaultdict(list)
    for row in rows:
        event = row.event
        schedule = getattr(event, "schedule", None)
        for hour in event.hours or [None]:
            together[event.receipt, event.resource, schedule, event.day, hour].append(row)
    for rivals in together.values():
        for error in _disagreements(rivals, table_name) if len(rivals) > 1 else ():
            errors.add(error)


def _disagreements(rivals: list[Numbered[_Update]], table_name: str) -> Iterator[InputError]:
    given: dict[str, tuple[int, object]] = {}
    for number, event in rivals:
        for field, value in msgspec.structs.asdict(event).items():
            if field in _NOT_TERMS or value is msgspec.UNSET or value is None:
                continue
            first_number, first_value = given.setdefault(field, (number, value))
            if value != first_value:
                yield RowError(
                    f"{table_name}, row {number}, column `{field}`: row {first_number} gives "
                    "another value for the same resource and hours; say which came later in `at`",
                    f"{table_name} {field}",
                )
