"""`offerstream replay`."""

import gc
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offerstream.cli.destinations import check_folder
from offerstream.cli.options import DEFAULT_RULES, Format, Logs, Rules
from offerstream.cli.terminal import configure_logging, printable, progress
from offerstream.events import Notice
from offerstream.events.results import DEFAULT_TABLES, TABLES

if TYPE_CHECKING:
    from offerstream.market.folds.chain import Rows

# Notices that mean the log was not taken as its writer meant it. The first few are logged.
_WARNINGS = ("id_reused", "event_too_old", "unregistered_resource", "unknown_case")
_WARNINGS_SHOWN = 5


def register(app: typer.Typer) -> None:
    app.command()(replay)


def replay(
    logs: Logs,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the result tables.")],
    form: Annotated[Format, typer.Option("--format", help="The tables' file format.")] = "jsonl",
    rules: Rules = DEFAULT_RULES,
    tables: Annotated[
        str | None,
        typer.Option(metavar="A,B", help=f"Write only some of: {', '.join(TABLES)}."),
    ] = None,
    shards: Annotated[
        int,
        typer.Option(min=1, max=1024, metavar="N", help="Shard the resources, as when live."),
    ] = 1,
    jobs: Annotated[
        int,
        typer.Option(min=1, max=256, metavar="N", help="How many cores to use; 1 is one process."),
    ] = min(os.cpu_count() or 1, 8),
) -> None:
    """Replay logs into result tables: the marginal offer and prices for every target time.

    Events are applied in order of receipt. The same logs always give the same bytes.
    """
    from offerstream.market import load_rulebook
    from offerstream.replay.results import tables_named, write_results
    from offerstream.replay.runner import replay_logs

    wanted = tables_named(DEFAULT_TABLES if tables is None else map(str.strip, tables.split(",")))
    check_folder(out, (f"{table}.{form}" for table in wanted), logs)
    rulebook = load_rulebook(rules)
    # The folds make no cycles, and looking for them among a fleet's objects is slow.
    gc.freeze()
    gc.set_threshold(100_000)
    with progress("Replaying") as advance:
        results = replay_logs(logs, rulebook, shards, jobs, advance)
        counts = write_results(_logging_warnings(results), out, form, wanted)
    written = ", ".join(f"{count:,} {table}" for table, count in counts.items())
    print(f"Wrote {written} to {printable(str(out))}")
    if counts.get("intervals") == 0:
        print("No interval was priced: that takes an approved SCED case in the log.")


def _logging_warnings(results: Iterable["Rows"]) -> Iterator["Rows"]:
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
