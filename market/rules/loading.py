"""Reads the shipped rulebooks, and a user's TOML file that extends one."""

import codecs
import hashlib
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec

from offerstream.events import InputError
from offerstream.market.rules.rulebook import Rulebook

DEFAULT_RULEBOOK = "soak-2020"
SHIPPED = ("soak-2020", "hourly-2015", "fast-start-2021")
_MAX_BYTES = 2**20


def load_rulebook(source: str | PathLike[str] = DEFAULT_RULEBOOK) -> Rulebook:
    """A shipped rulebook by name, or a TOML file that extends one. Raises `InputError`."""
    shipped = isinstance(source, str) and source in SHIPPED
    path = Path(__file__).with_name(f"{source}.toml") if shipped else Path(source)
    try:
        document = _read(path)
        values: dict[str, Any] = {"sections": {}}
        if source != DEFAULT_RULEBOOK:
            base = document.pop("extends", DEFAULT_RULEBOOK)
            if base not in SHIPPED:
                raise InputError(f"`extends` must be one of {', '.join(SHIPPED)}")
            values = msgspec.to_builtins(load_rulebook(base))
        values["name"] = document.pop("name", path.stem)
        _overlay(values, document)
        return msgspec.convert(values, Rulebook)
    except (InputError, msgspec.ValidationError) as error:
        raise InputError(f"rulebook {source}: {str(error).replace('$.', '')}") from None


def fingerprint(rules: Rulebook) -> str:
    """Differs whenever two rulebooks could give different records."""
    content = msgspec.json.encode(msgspec.structs.replace(rules, name=""), order="sorted")
    return hashlib.sha256(content).hexdigest()[:16]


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


def _overlay(values: dict[str, Any], document: dict[str, Any]) -> None:
    for group, entries in document.items():
        if group not in Rulebook.__struct_fields__ or group == "sections":
            raise InputError(f"unknown key `{group}`")
        if not isinstance(entries, dict):
            raise InputError(f"`{group}` must be a table")
        for key, entry in entries.items():
            value = entry
            if isinstance(entry, dict) and "value" in entry:
                for extra in sorted(entry.keys() - {"value", "section"}):
                    raise InputError(f"unknown key `{group}.{key}.{extra}`")
                value = entry["value"]
                if "section" in entry:
                    values["sections"][f"{group}.{key}"] = entry["section"]
            held = values.setdefault(group, {})
            held[key] = _merged(held.get(key), value)


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return new
