"""Options of the commands that answer questions about a log."""

from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from offerstream.cli.options import Dates, Decimal
from offerstream.cli.terminal import print_notes
from offerstream.events import Event, InputError

if TYPE_CHECKING:
    from offerstream.market import Rulebook

TIME_HELP = "'2026-07-15 17:05' in Eastern time, or with an offset, 2026-07-15T21:05Z."

Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="GROUP.KEY=VALUE",
        help="Change one value of the rulebook, as in fast_start.enabled=false. May be repeated.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print every fact as one JSON object.")]


def rulebook_from(source: str, settings: list[str] | None) -> "Rulebook":
    from offerstream.analysis.what_if import with_settings
    from offerstream.market import load_rulebook

    return with_settings(load_rulebook(source), settings or ())


def proposed_in(
    paths: Iterable[str], at: datetime | None, dates: Dates, decimal: Decimal
) -> list[Event]:
    """The events in files of events or of offers. `at` is the time of those that have none."""
    from offerstream.analysis.proposals import read_proposed
    from offerstream.sources.tables.table import Reading

    reading, events = Reading(dates, decimal), list[Event]()
    for path in paths:
        events += read_proposed(path, at, reading)
    print_notes(reading.notes)
    return events


def check_one_piped(paths: Iterable[str | None]) -> None:
    if sum(path == "-" for path in paths) > 1:
        raise InputError("only one of the files can be standard input")
