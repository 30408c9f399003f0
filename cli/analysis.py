"""`explain`, `diff` and `report`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offerstream.cli.importing import Dates, Decimal
from offerstream.cli.log_making import check_not_input
from offerstream.cli.options import Rules
from offerstream.cli.terminal import printable, progress
from offerstream.events import InputError

if TYPE_CHECKING:
    from offerstream.market import Rulebook

_TIME_HELP = "'2026-07-15 17:05' in Eastern time, or with an offset, 2026-07-15T21:05Z."

Logs = Annotated[
    list[str],
    typer.Argument(metavar="LOG...", help="JSON Lines, plain, gzip or zstd. - is standard input."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="GROUP.KEY=VALUE",
        help="Change one value of the rulebook, as in fast_start.enabled=false. May be repeated.",
    ),
]


def register(app: typer.Typer) -> None:
    for command in (report,):
        app.command()(command)


def report(
    logs: Logs,
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")],
    target: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help=f"The offer stack to show, if not the dearest: {_TIME_HELP}"
        ),
    ] = None,
    published: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Data Miner's rt_hrl_lmps or rt_fivemin_hrl_lmps, to overlay and measure against.",
        ),
    ] = None,
    pnode: Annotated[
        str | None,
        typer.Option(metavar="NAME_OR_ID", help="The published file's node, if it has several."),
    ] = None,
    dates: Dates = None,
    decimal: Decimal = None,
    rules: Rules = "soak-2020",
    settings: Settings = None,
) -> None:
    """Draw a log as one HTML file that works offline.

    It shows the price and the marginal resource through the day, the offer stack, a timeline of
    soak, minimum run and capping, and rejections by rule.
    """
    from offerstream.replay.importers.published_prices import read_published_prices
    from offerstream.replay.report import write_report
    from offerstream.replay.tables.table import Reading
    from offerstream.replay.targets import parse_target

    if not published and (pnode or dates or decimal):
        raise InputError("--pnode, --dates and --decimal are for the file given with --published")
    check_not_input(str(out), [Path(each) for each in (*logs, published, rules) if each])
    moment = None if target is None else parse_target(target)
    rulebook, reading = _rulebook(rules, settings), Reading(dates, decimal)
    prices = read_published_prices(published, pnode, reading) if published else None
    for note in reading.notes:
        print(f"note: {printable(note)}", file=sys.stderr)
    with progress("Replaying") as advance:
        accuracy = write_report(
            logs, out, rulebook, published=prices, target=moment, progress=advance
        )
    print(printable(f"Wrote {out}"))
    if accuracy:
        print(printable(accuracy.sentence()))


def _rulebook(source: str, settings: list[str] | None) -> "Rulebook":
    from offerstream.market import load_rulebook
    from offerstream.replay.what_if import with_settings

    return with_settings(load_rulebook(source), settings or ())
