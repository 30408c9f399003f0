"""Puts msgspec's errors into words that name the field and the limit."""

import re
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from typing import Any

from msgspec import inspect

_PLACE = re.compile(r"(?P<fault>.*) - at (?P<key>`key` in )?`\$\.?(?P<path>.*)`", re.DOTALL)
_KINDS = {
    "object": "an object",
    "array": "a list",
    "str": "text",
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "datetime": "a time",
    "date": "a date",
    "time": "a time of day",
    "null": "null",
}
_ITEMS = {"object": "entries", "array": "items", "str": "characters"}
_BOUNDS = {"<=": "at most", ">=": "at least", "<": "below", ">": "above"}
_TIME = "a time with a UTC offset, such as 2026-07-15T14:05:00-04:00"
_FIXED = {
    "Invalid RFC3339 encoded datetime": f"must be {_TIME}",
    "Expected `datetime` with a timezone component": f"must be {_TIME}",
    "Invalid RFC3339 encoded date": "must be a date, such as 2026-07-15",
    "Invalid RFC3339 encoded time": "must be a time of day, such as 10:30:00",
    "Number out of range": "is too large a number",
    "Integer value out of range": "is too large a number",
}


def in_words(error: Exception, whole: str, expected: Any) -> str:
    """`whole` names what was being read, such as "the event", and `expected` is its type."""
    fault, subject, path = str(error), whole, ""
    if place := _PLACE.fullmatch(fault):
        fault, path = place["fault"], place["path"]
        subject = _subject(path, is_key=bool(place["key"])) if path else whole
    if fault in _FIXED:
        return f"{subject} {_FIXED[fault]}"
    if fault == "Input data was truncated":
        return "the JSON is truncated: it ends before its last bracket"
    if found := re.fullmatch(r"Invalid (?:enum )?value (.*)", fault, re.DOTALL):
        field = re.sub(r"\[.*?\]", "", path).rpartition(".")[2]
        choices = ", ".join(dict.fromkeys(_choices(inspect.type_info(expected), field, set())))
        return f"{subject} is {found[1]}" + (
            f", and must be one of: {choices}" if choices else ", which is not allowed"
        )
    if found := re.fullmatch(r"Object contains unknown field `(.*)`", fault, re.DOTALL):
        known = {each.name for each in _fields(inspect.type_info(expected), set())} - {found[1]}
        near = get_close_matches(found[1][:100], sorted(known), n=1, cutoff=0.8)
        return f"{subject} has the unknown field `{found[1]}`" + (
            f" (did you mean `{near[0]}`?)" if near else ""
        )
    for pattern, words in _PATTERNS:
        if found := re.fullmatch(pattern, fault, re.DOTALL):
            return f"{subject} {words(found)}"
    return f"in {subject}, {fault}" if place else fault


def _subject(path: str, is_key: bool) -> str:
    if is_key:
        return f"each name in `{path}`"
    # msgspec does not say which key of a mapping it was.
    return (
        f"each value in `{path.removesuffix('[...]')}`" if path.endswith("[...]") else f"`{path}`"
    )


def _kinds(names: str) -> str:
    return " or ".join(_KINDS.get(name, name) for name in names.split(" | "))


_PATTERNS: tuple[tuple[str, Callable[[re.Match[str]], str]], ...] = (
    (r"Object missing required field `(.*)`", lambda m: f"lacks the required field `{m[1]}`"),
    (r"Expected `int( \| null)?`, got `float`", lambda _: "must be written with no decimal point"),
    (r"Expected `([^`]*)`, got `(\w+)`", lambda m: f"must be {_kinds(m[1])}, not {_kinds(m[2])}"),
    (r"Expected `str` of length >= 1", lambda _: "may not be empty"),
    (
        r"Expected `(\w+)` of length ([<>]=) (\d+)",
        lambda m: f"may have {_BOUNDS[m[2]]} {int(m[3]):,} {_ITEMS.get(m[1], 'items')}",
    ),
    (r"Expected `array` of length (\d+).*", lambda m: f"must be a list of {m[1]} items"),
    (
        r"Expected `(?:float|int)` ([<>]=?) (\S+)",
        lambda m: f"must be {_BOUNDS[m[1]]} {float(m[2]):,.6f}".rstrip("0").rstrip("."),
    ),
    (r"Expected `str` matching regex .*", lambda _: "may have only letters, digits, `_` and `-`"),
)


def _fields(info: inspect.Type, seen: set[type]) -> Iterator[inspect.Field]:
    """Every field of every struct within a type. A tag counts as a field with one choice."""
    if isinstance(info, inspect.StructType) and info.cls not in seen:
        seen.add(info.cls)
        if info.tag_field and isinstance(info.tag, str):
            yield inspect.Field(info.tag_field, info.tag_field, inspect.LiteralType((info.tag,)))
        for field in info.fields:
            yield field
            yield from _fields(field.type, seen)
    for part in _parts(info):
        yield from _fields(part, seen)


def _choices(info: inspect.Type, name: str, seen: set[type]) -> Iterator[str]:
    waiting = [field.type for field in _fields(info, seen) if field.name == name]
    while waiting:
        each = waiting.pop(0)
        waiting += _parts(each)
        yield from map(str, each.values) if isinstance(each, inspect.LiteralType) else ()


def _parts(info: inspect.Type) -> tuple[inspect.Type, ...]:
    if isinstance(info, inspect.UnionType):
        return info.types
    return (info.item_type,) if isinstance(info, inspect.CollectionType) else ()
