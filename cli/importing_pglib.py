"""`import pglib`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from offerstream.cli.destinations import check_not_input
from offerstream.cli.log_making import write_made
from offerstream.cli.options import DEFAULT_RULES, Check, LogOut, Rules, Strict, day_option
from offerstream.cli.trouble import ImportCheck


def pglib(
    case: Annotated[Path, typer.Argument(metavar="CASE.json", help="A pglib-uc case.")],
    day: Annotated[datetime, day_option("--day", "The Operating Day of the case's first hour.")],
    out: LogOut,
    days: Annotated[
        int, typer.Option(min=1, max=366, metavar="N", help="How many days to import.")
    ] = 1,
    rules: Rules = DEFAULT_RULES,
    check: Check = True,
    strict: Strict = False,
) -> None:
    """Make a log from a pglib-uc case, with a reconstructed commitment and dispatch.

    The case gives costs, limits and load, but no solution. Commitments, telemetry and dispatch are
    reconstructed to meet the load, and each event's `origin` says which it is. A case has 48
    hours: one day takes the first 24, and --days 2 takes all.
    """
    from offerstream.market import load_rulebook
    from offerstream.sources.importers.pglib import read_case
    from offerstream.sources.reconstruction import Summary, reconstruct

    check_not_input(out, [case, rules])
    trial = ImportCheck(rules, strict=strict, enabled=check)
    taken, unused_h = read_case(case, day.date(), days, load_rulebook())
    summary = Summary()
    events = trial.watching(reconstruct(taken, summary))
    lines = write_made(events, summary, days, out, "Reconstructing")
    if unused_h:
        lines.append(f"The case's last {unused_h} hours are not in the log. Add them with --days.")
    trial.report(out, lines, summary.warnings())
