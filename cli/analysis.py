"""`explain` and `diff`."""

from itertools import tee
from pathlib import Path
from typing import Annotated

import typer

from offerstream.cli.destinations import check_folder
from offerstream.cli.options import DEFAULT_RULES, Format, Logs, Rules
from offerstream.cli.question_options import TIME_HELP, Json, Settings, rulebook_from
from offerstream.cli.terminal import print_json, print_paragraphs, printable, progress
from offerstream.events import InputError


def register(app: typer.Typer) -> None:
    for command in (explain, diff):
        app.command()(command)


def explain(
    logs: Logs,
    target: Annotated[
        str, typer.Option(metavar="TIME", help=f"The end of the interval: {TIME_HELP}")
    ],
    resource: Annotated[
        str | None, typer.Option(metavar="NAME", help="The resource, if not the marginal one.")
    ] = None,
    as_json: Json = False,
    rules: Rules = DEFAULT_RULES,
    settings: Settings = None,
) -> None:
    """Tell why a target time has its price, and how one resource stands in it.

    It gives the case, the offers around the marginal one, the schedule, the Committed and Final
    Offer, caps, clocks and amortization, with tariff sections and the ids of the events.
    """
    from offerstream.analysis.explain import explain_past
    from offerstream.analysis.explain.text import paragraphs
    from offerstream.analysis.target_times import parse_target
    from offerstream.replay.timeline import Timeline

    moment, rulebook = parse_target(target), rulebook_from(rules, settings)
    with progress("Replaying") as advance, Timeline(logs, rulebook, advance) as timeline:
        found = explain_past(timeline, moment, resource)
    if as_json:
        print_json(found)
    else:
        print_paragraphs(paragraphs(found))


def diff(
    log: Annotated[str, typer.Argument(metavar="LOG", help="The log before the change.")],
    other: Annotated[
        str | None, typer.Argument(metavar="OTHER_LOG", help="The log after it, if another.")
    ] = None,
    rules: Rules = DEFAULT_RULES,
    against: Annotated[
        str | None,
        typer.Option(metavar="NAME_OR_FILE", help="The rulebook after the change, if another."),
    ] = None,
    settings: Settings = None,
    limit: Annotated[int, typer.Option(min=0, metavar="N", help="Rows to print per list.")] = 10,
    as_json: Json = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write every change, as three tables.")
    ] = None,
    form: Annotated[
        Format | None,
        typer.Option("--format", help="Those tables' file format.  [default: jsonl]"),
    ] = None,
) -> None:
    """Compare two rulebooks on one log, or two logs: prices, decisions and credits.

    Before is LOG under --rules. After is the same, but for OTHER_LOG, --against and --set. To see
    what fast-start pricing did to a day:

    \b
        offerstream diff day.jsonl --set fast_start.enabled=false
    """
    from offerstream.analysis.diff import difference
    from offerstream.analysis.diff.changes import CHANGE_TABLES
    from offerstream.analysis.diff.side import Side
    from offerstream.analysis.diff.text import lines
    from offerstream.replay.logs import STANDARD_STREAM, read_logs
    from offerstream.replay.results import write_tables

    if other is None and against is None and not settings:
        raise InputError("there is nothing to compare with: give another log, --against or --set")
    if log == other == STANDARD_STREAM:
        raise InputError("only one of the two logs can be standard input")
    if form and not out:
        raise InputError("--format is for the tables written with --out")
    form = form or "jsonl"
    if out:
        check_folder(out, (f"{table}.{form}" for table in CHANGE_TABLES), [log, other])
    first = rulebook_from(rules, None)
    second = rulebook_from(rules if against is None else against, settings)
    with progress("Replaying") as advance:
        events = read_logs([log], advance)
        olds, news = tee(events) if other is None else (events, read_logs([other]))
        before = Side(f"{log} under {first.name}", olds, first)
        found = difference(before, Side(f"{other or log} under {second.name}", news, second))
    if out:
        write_tables(found.tables(), out, form, CHANGE_TABLES)
    if as_json:
        print_json(found)
    else:
        print("\n".join(map(printable, lines(found, limit))))
