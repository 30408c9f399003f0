"""Reads the shipped rulebooks, and a user's TOML file that extends one."""

import codecs
import hashlib
import tomllib
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec

from offerstream.events import InputError
from offerstream.events.plain_errors import in_words
from offerstream.market.rules.rulebook import Rulebook

DEFAULT_RULEBOOK = "soak-2020"
SHIPPED = ("soak-2020", "hourly-2015", "fast-start-2021")
_MAX_BYTES = 2**20
_MAX_NAMED = 20
_KEYS: dict[str, tuple[str, ...]] = {
    group.name: group.type.__struct_fields__
    for group in msgspec.structs.fields(Rulebook)
    if group.name not in ("name", "sections")
}


def load_rulebook(source: str | PathLike[str] = DEFAULT_RULEBOOK) -> Rulebook:
    """A shipped rulebook by name, or a TOML file that extends one. Raises `InputError`."""
    if isinstance(source, str) and source in SHIPPED:
        return _shipped(source)
    if source == "":
        raise InputError(f"the rulebook's name is empty; the shipped ones are {', '.join(SHIPPED)}")
    try:
        return _extension(Path(source))
    except InputError as error:
        raise InputError(f"rulebook {source}: {error}") from None


def amended(rules: Rulebook, document: dict[str, Any]) -> Rulebook:
    """The rulebook with the values of `document`, which is laid out as a TOML file is."""
    return _overlaid(msgspec.to_builtins(rules), document)


def stored_rulebook(data: bytes) -> Rulebook:
    """A rulebook that some release encoded as JSON. Raises `msgspec.DecodeError`.

    Keys that its release did not have come from the shipped rulebook that it extends. It does not
    name that one, but it cites the same sections.
    """
    stored = msgspec.json.decode(data, type=dict[str, Any])
    cited = msgspec.convert(stored.get("sections"), dict[str, str]).items()
    base = max(map(_shipped, SHIPPED), key=lambda each: len(cited & each.sections.items()))
    values = msgspec.to_builtins(base)
    for group, entries in stored.items():
        is_table = isinstance(entries, dict) and isinstance(values.get(group), dict)
        values[group] = values[group] | entries if is_table else entries
    return msgspec.convert(values, Rulebook)


def fingerprint(rules: Rulebook) -> str:
    """Differs whenever two rulebooks could give different records."""
    content = msgspec.json.encode(msgspec.structs.replace(rules, name=""), order="sorted")
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def _shipped(name: str) -> Rulebook:
    path = Path(__file__).with_name(f"{name}.toml")
    if name == DEFAULT_RULEBOOK:
        return _overlaid({"name": name, "sections": {}}, _read(path))
    return _extension(path)


def _extension(path: Path) -> Rulebook:
    document = _read(path)
    if not document:
        raise InputError("the file sets nothing")
    base, name = document.pop("extends", DEFAULT_RULEBOOK), document.pop("name", "")
    name = path.stem if name == "" else name
    if base not in SHIPPED:
        raise InputError(f"`extends` must be one of {', '.join(SHIPPED)}")
    return _overlaid(msgspec.to_builtins(_shipped(base)) | {"name": name}, document)


def _read(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{error.strerror}; the shipped ones are {', '.join(SHIPPED)}") from None
    if len(data) > _MAX_BYTES:
        raise InputError(f"the file is over the limit of {_MAX_BYTES:,} bytes")
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return tomllib.loads(data.decode("utf-16" if utf16 else "utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError("the text is not UTF-8; save it as UTF-8") from None
    except RecursionError:
        raise InputError("the file is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}") from None


def _overlaid(values: dict[str, Any], document: dict[str, Any]) -> Rulebook:
    _overlay(values, document)
    try:
        return msgspec.convert(values, Rulebook)
    except msgspec.ValidationError as error:
        raise InputError(in_words(error, "the rulebook", Rulebook)) from None


def _overlay(values: dict[str, Any], document: dict[str, Any]) -> None:
    if unknown := list(islice(_unknown_keys(document), _MAX_NAMED)):
        raise InputError("; ".join(unknown))
    for group, entries in document.items():
        for key, entry in entries.items():
            cited = entry if _is_cited(entry) else {"value": entry}
            if "section" in cited:
                values["sections"][f"{group}.{key}"] = cited["section"]
            held = values.setdefault(group, {})
            held[key] = _merged(held.get(key), cited["value"])


def _is_cited(entry: Any) -> bool:
    """Whether it is `{value, section}`, and not a bare value."""
    return isinstance(entry, dict) and "value" in entry


def _unknown_keys(document: dict[str, Any]) -> Iterator[str]:
    every = [f"{group}.{key}" for group, keys in _KEYS.items() for key in keys]
    for group, entries in document.items():
        if group not in _KEYS:
            yield _unknown(group, [*_KEYS, "extends", "name", *every])
        elif not isinstance(entries, dict):
            yield f"`{group}` must be a table"
        else:
            for key, entry in entries.items():
                name = f"{group}.{key}"
                if key not in _KEYS[group]:
                    yield _unknown(name, every)
                elif _is_cited(entry):
                    parts = [f"{name}.value", f"{name}.section"]
                    extras = (f"{name}.{each}" for each in entry)
                    yield from (_unknown(each, parts) for each in extras if each not in parts)


def _unknown(name: str, known: list[str]) -> str:
    misplaced = [each for each in known if each.split(".")[-1] == name.split(".")[-1]]
    near = misplaced or get_close_matches(name[:100], known, n=1, cutoff=0.8)
    return f"unknown key `{name}`" + (f" (did you mean `{near[0]}`?)" if near else "")


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return new
