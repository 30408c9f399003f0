"""Replay of a log, with no broker. The names in `__all__` are public; the submodules are not."""

from collections.abc import Iterable
from datetime import date
from importlib.util import find_spec
from os import PathLike
from typing import TYPE_CHECKING, Literal, TypeAlias, overload

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

    from offerstream.replay.arguments import RulesLike

__all__ = ["replay_frames"]

_Logs: TypeAlias = str | PathLike[str] | Iterable[str | PathLike[str]]


@overload
def replay_frames(
    logs: _Logs,
    *,
    rules: "RulesLike" = ...,
    tables: str | Iterable[str] | None = ...,
    gridstatus: bool = ...,
    first_day: date | str | None = ...,
    last_day: date | str | None = ...,
    pandas: Literal[False] = ...,
) -> "dict[str, pl.DataFrame]": ...


@overload
def replay_frames(
    logs: _Logs,
    *,
    rules: "RulesLike" = ...,
    tables: str | Iterable[str] | None = ...,
    gridstatus: bool = ...,
    first_day: date | str | None = ...,
    last_day: date | str | None = ...,
    pandas: Literal[True],
) -> "dict[str, pd.DataFrame]": ...


def replay_frames(
    logs: _Logs,
    *,
    rules: "RulesLike" = "soak-2020",
    tables: str | Iterable[str] | None = None,
    gridstatus: bool = False,
    first_day: date | str | None = None,
    last_day: date | str | None = None,
    pandas: bool = False,
) -> "dict[str, pl.DataFrame] | dict[str, pd.DataFrame]":
    """Replays one log or several, and returns each result table as a data frame, by name.

    `rules` is a shipped rulebook's name, a TOML file or a `Rulebook`. `tables`, `first_day` and
    `last_day` limit what is returned. Times are in UTC. With `gridstatus` they are Eastern, and
    the columns that gridstatus also has take its names. The frames are Polars', or pandas' with
    `pandas`, which needs `pip install 'offerstream[pandas]'`.

    It raises `InputError` for input that cannot be read or used. If a log cannot be opened, that
    error is also an `OSError`.
    """
    if pandas and not (find_spec("pandas") and find_spec("pyarrow")):
        raise ImportError(
            "`pandas=True` needs pandas and PyArrow: pip install 'offerstream[pandas]'"
        )
    # Imported late: every command loads this package, and few of them need Polars.
    from offerstream.events.results import DEFAULT_TABLES
    from offerstream.replay.arguments import log_paths, parse_day, rulebook_of
    from offerstream.replay.formats.frames import as_gridstatus, frames_of
    from offerstream.replay.results import tables_named
    from offerstream.replay.runner import replay_logs

    names = DEFAULT_TABLES if tables is None else tables
    several = isinstance(names, Iterable) and not isinstance(names, str)
    wanted = tables_named(map(str, names if several else [names]))
    first, last = (None if day is None else parse_day(day) for day in (first_day, last_day))
    paths, rulebook = log_paths(logs), rulebook_of(rules)
    results = replay_logs(paths, rulebook, tables=wanted, first_day=first, last_day=last)
    frames = frames_of(results, wanted)
    if gridstatus:
        frames = {name: as_gridstatus(each) for name, each in frames.items()}
    return {name: each.to_pandas() for name, each in frames.items()} if pandas else frames
