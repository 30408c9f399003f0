"""`offerstream replay`."""

import gc
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offerstream.cli.options import Rules
from offerstream.cli.terminal import configure_logging, printable, progress
from offerstream.events import InputError, Notice
from offerstream.events.results import TABLES

if TYPE_CHECKING:
    from offerstream.market.folds.chain import Rows

# Notices that mean the log was not taken as its writer meant it. The first few are logged.
_WARNINGS = ("id_reused", "event_too_old", "unregistered_resource", "unknown_case")
_WARNINGS_SHOWN = 5


class _Format(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"
    PARQUET = "parquet"


def register(app: typer.Typer) -> None:
    app.command()(replay)


def replay(
    logs: Annotated[
        list[str],
        typer.Argument(
            metavar="LOG...", help="JSON Lines, plain, gzip or zstd. - is standard input."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the result tables.")],
    form: Annotated[_Format, typer.Option("--format", help="The tables' file format.")] = (
        _Format.JSONL
    ),
    rules: Rules = "soak-2020",
    tables: Annotated[
        str | None,
        typer.Option(metavar="A,B", help=f"Write only some of: {', '.join(TABLES)}."),
    ] = None,
    shards: Annotated[
        int, typer.Option(min=1, max=1024, help="Split the resources as a live service would.")
    ] = 1,
    jobs: Annotated[
        int,
        typer.Option(min=1, max=256, help="The most processes for pricing runs that need HiGHS."),
    ] = min(os.cpu_count() or 1, 8),
) -> None:
    """Replay logs into result tables: the marginal offer and prices for every target time.

    Events are applied in order of receipt. The same logs always give the same bytes.
    """
    from offerstream.market import load_rulebook
    from offerstream.replay.logs import read_logs
    from offerstream.replay.results import write_results
    from offerstream.replay.runner import replay_events

    wanted, rulebook = _tables(tables), load_rulebook(rules)
    # The folds make no cycles, and looking for them among a fleet's objects is slow.
    gc.freeze()
    gc.set_threshold(100_000)
    with progress("Replaying") as advance:
        results = replay_events(read_logs(logs, advance), rulebook, shards, jobs)
        counts = write_results(_warning(results), out, form.value, wanted)
    written = ", ".join(f"{count:,} {table}" for table, count in counts.items())
    print(f"Wrote {written} to {printable(str(out))}")


def _tables(listed: str | None) -> list[str]:
    names = [name.strip() for name in listed.split(",")] if listed is not None else list(TABLES)
    for name in names:
        if name not in TABLES:
            raise InputError(f"--tables: there is no {name!r}; choose from {', '.join(TABLES)}")
    return list(dict.fromkeys(names))


def _warning(results: Iterable["Rows"]) -> Iterator["Rows"]:
    shown: Counter[str] = Counter()
    for table, rows in results:
        for row in rows if table == "notices" else ():
            if isinstance(row, Notice) and row.code in _WARNINGS:
                shown[row.code] += 1
                if shown[row.code] <= _WARNINGS_SHOWN:
                    _log(row)
        yield table, rows


def _log(notice: Notice) -> None:
    import structlog

    configure_logging()
    structlog.get_logger().warning(
        notice.code, id=notice.event, resource=notice.resource, detail=notice.message
    )
