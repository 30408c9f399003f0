"""Reads the arguments that the public Python functions have in common."""

from collections.abc import Iterable
from datetime import date, datetime
from io import IOBase
from os import PathLike
from typing import TypeAlias, cast

from offerstream.events import InputError
from offerstream.events.fields import FIRST_YEAR, LAST_YEAR
from offerstream.market import Rulebook, load_rulebook
from offerstream.replay.logs import LogPath

# A shipped rulebook's name, the path of a TOML file, or a rulebook.
RulesLike: TypeAlias = str | PathLike[str] | Rulebook


def log_paths(logs: LogPath | Iterable[LogPath]) -> list[LogPath]:
    several = isinstance(logs, Iterable) and not isinstance(logs, str | bytes | IOBase)
    paths = list(cast(Iterable[object], logs)) if several else [logs]
    if not paths:
        raise InputError("`logs` is empty: there is nothing to replay")
    for path in paths:
        if not isinstance(path, str | PathLike):
            raise wrong_type("`logs`", "a path or a list of paths", path)
    return cast(list[LogPath], paths)


def rulebook_of(rules: RulesLike) -> Rulebook:
    if not isinstance(rules, Rulebook | str | PathLike):
        raise wrong_type("`rules`", "a rulebook's name, a path or a `Rulebook`", rules)
    return rules if isinstance(rules, Rulebook) else load_rulebook(rules)


def wrong_type(argument: str, wanted: str, given: object) -> InputError:
    return InputError(f"{argument} must be {wanted}, not a value of type {type(given).__name__}")


def without_midnight(given: object) -> object:
    """pandas holds a day as its midnight. That becomes a date, and other values are unchanged."""
    if isinstance(given, datetime) and given.isoformat()[11:19] == "00:00:00":
        return given.date()
    return given


def parse_day(given: str | date) -> date:
    try:
        day = date.fromisoformat(str(without_midnight(given)).strip())
        if FIRST_YEAR <= day.year <= LAST_YEAR:
            return day
    except ValueError:
        pass
    raise InputError(
        f"{str(given)!r} is not a day in the years {FIRST_YEAR} to {LAST_YEAR}: "
        "write it as 2026-07-15"
    )
