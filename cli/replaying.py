"""`offerstream replay`."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offerstream.cli.destinations import check_folder
from offerstream.cli.garbage_collection import REPLAY_THRESHOLD, collect_garbage_rarely
from offerstream.cli.options import DEFAULT_RULES, Format, Logs, Rules, Strict, day_option
from offerstream.cli.terminal import configure_logging, printable, progress
from offerstream.cli.trouble import exit_if_strict, print_problems
from offerstream.events import InputError, Notice
from offerstream.events.results import DEFAULT_TABLES, TABLES

if TYPE_CHECKING:
    from offerstream.market.folds.fold import Rows

# These notices mean that an event did not do what its sender intended. The first few are logged.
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
        typer.Option(
            metavar="A,B", help=f"Write only these tables. Choose from {', '.join(TABLES)}."
        ),
    ] = None,
    shards: Annotated[
        int,
        typer.Option(
            min=1,
            max=1024,
            metavar="N",
            help="Split the resources into N shards, as a live market does.",
        ),
    ] = 1,
    jobs: Annotated[
        int,
        typer.Option(min=1, max=256, metavar="N", help="How many cores to use."),
    ] = min(os.cpu_count() or 1, 8),
    first: Annotated[
        datetime | None, day_option("--from", "Write results from this Operating Day on.")
    ] = None,
    last: Annotated[
        datetime | None, day_option("--to", "Write results up to and including this Operating Day.")
    ] = None,
    advance: Annotated[
        bool,
        typer.Option(
            "--advance",
            help="Also write advance_intervals: the prices as known when each case was approved.",
        ),
    ] = False,
    strict: Strict = False,
) -> None:
    """Replay logs into result tables, with the marginal offer and prices of every interval.

    Events are applied in order of receipt, and the same logs always give the same bytes. The
    command first prints what went wrong, such as rejected events and unpriced intervals.
    """
    from offerstream.market import load_rulebook
    from offerstream.replay.results import tables_named, write_results
    from offerstream.replay.runner import replay_logs
    from offerstream.replay.trouble import WATCHED_TABLES, Trouble, counted

    if first and last and first > last:
        raise InputError("--from is after --to")
    names = DEFAULT_TABLES if tables is None else map(str.strip, tables.split(","))
    wanted = tables_named([*names, *["advance_intervals"] * advance])
    check_folder(out, (f"{table}.{form}" for table in wanted), logs)
    rulebook, trouble = load_rulebook(rules), Trouble()
    collect_garbage_rarely(REPLAY_THRESHOLD)
    with progress("Replaying") as show_done:
        results = replay_logs(
            logs,
            rulebook,
            shards,
            jobs,
            show_done,
            tables=sorted({*wanted, *WATCHED_TABLES, *["resources"] * strict}),
            first_day=first.date() if first else None,
            last_day=last.date() if last else None,
        )
        counts = write_results(_logging_warnings(trouble.watching(results)), out, form, wanted)
    print_problems(problems := trouble.problems())
    written = ", ".join(f"{table} ({counted(count, 'row')})" for table, count in counts.items())
    print(f"Wrote to {printable(str(out))}: {written}.")
    exit_if_strict(problems, strict)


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
