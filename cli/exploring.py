"""`serve` and `report`: the explorer on a log, as a server or as one file."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from offerstream.cli.destinations import check_not_input
from offerstream.cli.garbage_collection import collect_garbage_rarely
from offerstream.cli.options import (
    DEFAULT_RULES,
    Dates,
    Decimal,
    Logs,
    Rules,
    Strict,
    day_option,
)
from offerstream.cli.question_options import TIME_HELP, Settings, rulebook_from
from offerstream.cli.terminal import print_notes, printable, progress
from offerstream.cli.trouble import exit_if_strict, print_problems
from offerstream.events import InputError

_USUAL_PORT = 8050

Token = Annotated[
    str | None,
    typer.Option(
        "--token",
        envvar="OFFERSTREAM_TOKEN",
        metavar="TOKEN",
        help="Require this token over HTTP. Other users of the machine can read a flag, so "
        "prefer the environment variable.",
    ),
]


def register(app: typer.Typer) -> None:
    for command in (serve, report):
        app.command()(command)


def serve(
    logs: Logs,
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, metavar="N", help="0 is any free port.  [default: 8050, if free]"
        ),
    ] = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any address but loopback needs a token.")
    ] = "127.0.0.1",
    token: Token = None,
    rules: Rules = DEFAULT_RULES,
    settings: Settings = None,
) -> None:
    """Explore a log in a browser: the market, any interval, any resource and any period.

    It prints the address to open, and runs until you stop it with Ctrl-C.
    """
    import asyncio

    from offerstream.analysis.explorer import access, server
    from offerstream.analysis.explorer.history import LogHistory

    access.check_token(token)
    rulebook = rulebook_from(rules, settings)
    collect_garbage_rarely()
    try:
        listener = access.listen(host, _USUAL_PORT if port is None else port, "--host or --port")
    except InputError:
        if port is not None:
            raise
        listener = access.listen(host, 0, "--host")
    with listener:
        if not token and not access.is_loopback(listener):
            raise InputError(
                f"--host {host} is not loopback, and the explorer shows sellers' offers: "
                "set OFFERSTREAM_TOKEN or --token"
            )
        with LogHistory(logs, rulebook) as history, suppress(KeyboardInterrupt):
            print(f"The explorer is at {access.url_of(listener)}/ (Ctrl-C stops it)", flush=True)
            asyncio.run(server.serve(history, listener, access.guards(listener, token)))


def report(
    logs: Logs,
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")],
    target: Annotated[
        str | None,
        typer.Option(metavar="TIME", help=f"An interval to include and link to: {TIME_HELP}"),
    ] = None,
    published: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Prices to draw and measure against: Data Miner's rt_hrl_lmps or "
            "rt_fivemin_hrl_lmps, or gridstatus's LMPs.",
        ),
    ] = None,
    pnode: Annotated[
        str | None,
        typer.Option(metavar="NAME_OR_ID", help="The published file's node, if it has several."),
    ] = None,
    first: Annotated[datetime | None, day_option("--from", "The first Operating Day.")] = None,
    last: Annotated[datetime | None, day_option("--to", "The last Operating Day.")] = None,
    strict: Strict = False,
    dates: Dates = None,
    decimal: Decimal = None,
    rules: Rules = DEFAULT_RULES,
    settings: Settings = None,
) -> None:
    """Save the explorer's views of a log as one HTML file that works offline.

    It leads with what went wrong. It holds the market and the period's figures, and one day's
    intervals and resources.
    """
    from offerstream.analysis.report import write_report
    from offerstream.analysis.target_times import parse_target
    from offerstream.replay.day_range import DayRange
    from offerstream.sources.importers.published_prices import read_published_prices
    from offerstream.sources.tables.table import Reading

    if not published and (pnode or dates or decimal):
        raise InputError("--pnode, --dates and --decimal are for the file given with --published")
    if str(out) == "-":
        raise InputError("--out must name a file to open in a browser, such as day.html")
    check_not_input(out, [*logs, published, rules])
    moment = None if target is None else parse_target(target)
    days = DayRange(first.date() if first else None, last.date() if last else None)
    rulebook, reading = rulebook_from(rules, settings), Reading(dates, decimal)
    prices = read_published_prices(published, pnode, reading) if published else None
    print_notes(reading.notes)
    collect_garbage_rarely()
    with progress("Replaying") as advance:
        found = write_report(
            logs, out, rulebook, published=prices, target=moment, progress=advance, days=days
        )
    print_problems(found.problems)
    print(printable(f"Wrote {out}"))
    if found.accuracy:
        print(printable(found.accuracy.sentence()))
    exit_if_strict(found.problems, strict)
