"""Replay of a log, with no broker. The names in `__all__` are public; the submodules are not."""

from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

    from offerstream.market import Rulebook

__all__ = ["replay_frames"]


def replay_frames(
    logs: str | PathLike[str] | Iterable[str | PathLike[str]],
    *,
    rules: "str | PathLike[str] | Rulebook" = "soak-2020",
    tables: str | Iterable[str] | None = None,
    gridstatus: bool = False,
) -> "dict[str, pl.DataFrame]":
    """Replays one log or several, and gives each result table as a Polars frame, by name.

    `rules` is a shipped rulebook's name, a TOML file or a `Rulebook`. `tables` keeps only those
    named. Times are in UTC; with `gridstatus` they are Eastern, and the columns that gridstatus
    also has take its names. Raises `InputError` for input that cannot be used, and `OSError` for
    a log that cannot be opened.
    """
    # Imported late: every command loads this package, and few of them need Polars.
    from offerstream.events import InputError
    from offerstream.events.results import DEFAULT_TABLES
    from offerstream.market import Rulebook, load_rulebook
    from offerstream.replay.formats.frames import as_gridstatus, frames_of
    from offerstream.replay.logs import read_logs
    from offerstream.replay.results import tables_named
    from offerstream.replay.runner import replay_events

    paths = [logs] if isinstance(logs, str | PathLike) else list(logs)
    if not paths:
        raise InputError("`logs` is empty: there is nothing to replay")
    names = [tables] if isinstance(tables, str) else tables
    wanted = tables_named(DEFAULT_TABLES if names is None else names)
    rulebook = rules if isinstance(rules, Rulebook) else load_rulebook(rules)
    frames = frames_of(replay_events(read_logs(paths), rulebook), wanted)
    return {name: as_gridstatus(each) for name, each in frames.items()} if gridstatus else frames
