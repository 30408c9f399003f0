"""`explain` and `diff`."""

from itertools import tee
from pathlib import Path
from typing import Annotated

import typer

from offerstream.cli.destinations import check_folder
from offerstream.cli.garbage_collection import collect_garbage_rarely
from offerstream.cli.options import DEFAULT_RULES, Dates, Decimal, Format, Logs, Rules
from offerstream.cli.question_options import (
    TIME_HELP,
    Json,
    Settings,
    check_one_piped,
    proposed_in,
    rulebook_from,
)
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
    """Explain the price of one interval, and the state of one resource in it.

    It shows the rules in force, the SCED case, the marginal offers and their neighbours, the
    Committed and Final Offer, caps, clocks and fast-start costs. It cites tariff sections and
    event ids.
    """
    from offerstream.analysis.explain import explain_past
    from offerstream.analysis.explain.text import paragraphs
    from offerstream.analysis.target_times import parse_target
    from offerstream.replay.timeline import Timeline

    moment, rulebook = parse_target(target), rulebook_from(rules, settings)
    collect_garbage_rarely()
    with progress("Replaying") as advance, Timeline(logs, rulebook, advance) as timeline:
        found = explain_past(timeline, moment, resource)
    if as_json:
        print_json(found)
    else:
        print_paragraphs(paragraphs(found))


def diff(
    log: Annotated[str, typer.Argument(metavar="LOG", help="The log before the change.")],
    other: Annotated[
        str | None, typer.Argument(metavar="OTHER_LOG", help="The log after the change.")
    ] = None,
    rules: Rules = DEFAULT_RULES,
    against: Annotated[
        str | None,
        typer.Option(metavar="NAME_OR_FILE", help="The rulebook after the change."),
    ] = None,
    settings: Settings = None,
    extra: Annotated[
        list[str] | None,
        typer.Option(
            "--with",
            metavar="FILE",
            help="Events, or a table of offers, to add to the log. An event with the id of one in "
            "the log replaces it. May be repeated.",
        ),
    ] = None,
    shifts: Annotated[
        list[str] | None,
        typer.Option(
            "--shift",
            metavar="RESOURCE=DOLLARS",
            help="Add this to every price on the resource's curves, as in UNIT=-5, or on one "
            "schedule's, as in UNIT:price=-5. May be repeated.",
        ),
    ] = None,
    dates: Dates = None,
    decimal: Decimal = None,
    limit: Annotated[int, typer.Option(min=0, metavar="N", help="Rows to print per list.")] = 10,
    as_json: Json = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write every change, as three tables.")
    ] = None,
    form: Annotated[
        Format | None,
        typer.Option("--format", help="The file format for --out.  [default: jsonl]"),
    ] = None,
) -> None:
    """Show how other rules, other offers or another log change prices, decisions and credits.

    "Before" is LOG under --rules. "After" is the same, except for what you give with OTHER_LOG,
    --against, --set, --with and --shift. For example:

    \b
        offerstream diff day.jsonl --set fast_start.enabled=false
        offerstream diff day.jsonl --shift HARBOR_CT=-5
    """
    from offerstream.analysis.diff import difference
    from offerstream.analysis.diff.changes import CHANGE_TABLES
    from offerstream.analysis.diff.edits import Edits, parse_shifts
    from offerstream.analysis.diff.side import TABLES, Side
    from offerstream.analysis.diff.text import lines
    from offerstream.replay.logs import read_logs
    from offerstream.replay.playback import Playback
    from offerstream.replay.results import write_tables

    if other is None and against is None and not (settings or extra or shifts):
        raise InputError(
            "there is nothing to compare with: give OTHER_LOG, --against, --set, --with or --shift"
        )
    inputs = [log, other, *(extra or ())]
    check_one_piped(inputs)
    if form and not out:
        raise InputError("--format is for the tables written with --out")
    form = form or "jsonl"
    if out:
        check_folder(out, (f"{table}.{form}" for table in CHANGE_TABLES), inputs)
    first = rulebook_from(rules, None)
    second = rulebook_from(rules if against is None else against, settings)
    edits = Edits(proposed_in(extra or (), None, dates, decimal), parse_shifts(shifts or ()))
    collect_garbage_rarely()
    with progress("Replaying") as advance:
        events = read_logs([log], advance)
        olds, news = tee(events) if other is None else (events, read_logs([other]))
        before = Side(f"{log} under {first.name}", olds, Playback.restored(first, tables=TABLES))
        label = f"{other or log} under {second.name}{edits.label()}"
        after = Side(label, edits.applied_to(news), Playback.restored(second, tables=TABLES))
        found = difference(before, after, edits)
    if out:
        write_tables(found.tables(), out, form, CHANGE_TABLES)
    if as_json:
        print_json(found)
    else:
        print("\n".join(map(printable, lines(found, limit))))
