"""Reads the arguments that the public Python functions have in common."""

from collections.abc import Iterable
from datetime import date
from os import PathLike
from typing import TypeAlias

from offerstream.events import InputError
from offerstream.events.fields import FIRST_YEAR, LAST_YEAR
from offerstream.market import Rulebook, load_rulebook
from offerstream.replay.logs import LogPath

# A shipped rulebook's name, the path of a TOML file, or a rulebook.
RulesLike: TypeAlias = str | PathLike[str] | Rulebook


def log_paths(logs: LogPath | Iterable[LogPath]) -> list[LogPath]:
    paths = [logs] if isinstance(logs, str | PathLike) else list(logs)
    if not paths:
        raise InputError("`logs` is empty: there is nothing to replay")
    return paths


def rulebook_of(rules: RulesLike) -> Rulebook:
    return rules if isinstance(rules, Rulebook) else load_rulebook(rules)


def parse_day(given: str | date) -> date:
    try:
        day = date.fromisoformat(str(given).strip())
        if FIRST_YEAR <= day.year <= LAST_YEAR:
            return day
    except ValueError:
        pass
    raise InputError(
        f"{str(given)!r} is not a day in the years {FIRST_YEAR} to {LAST_YEAR}: "
        "write it as 2026-07-15"
    )
