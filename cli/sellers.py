"""`check` and `position`: a seller's questions, on logs or on a live market."""

from typing import TYPE_CHECKING, Annotated

import typer

from offerstream.cli.options import DEFAULT_RULES, Dates, Decimal, Rules
from offerstream.cli.question_options import (
    TIME_HELP,
    Json,
    check_one_piped,
    proposed_in,
)
from offerstream.cli.question_source import OptionalLogs, logs_or_broker, opened_source
from offerstream.cli.terminal import print_json, print_notes, print_paragraphs, printable

if TYPE_CHECKING:
    from offerstream import streams

_NOT_ACCEPTED = 1


def register(app: typer.Typer) -> None:
    for command in (check, position):
        app.command()(command)


@logs_or_broker
def check(
    connection: "streams.Settings | None",
    context: typer.Context,
    offer: Annotated[
        str,
        typer.Option(
            metavar="FILE", help="Events as JSON, or a table of offers. - is standard input."
        ),
    ],
    logs: OptionalLogs = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help=f"When the offer arrives, if not now: {TIME_HELP}"),
    ] = None,
    as_json: Json = False,
    rules: Rules = DEFAULT_RULES,
    dates: Dates = None,
    decimal: Decimal = None,
) -> None:
    """Tell whether an offer would be accepted, capped or rejected, and why. It changes nothing.

    "Now" is the end of the logs, or the present time of a live market. The exit status is 0 if
    every event would be accepted, 1 if not, and 2 for bad input.
    """
    from offerstream.analysis.check import check as checked
    from offerstream.analysis.check.text import paragraphs
    from offerstream.analysis.proposals import UNDATED
    from offerstream.analysis.target_times import parse_time
    from offerstream.market.calendar import day_at

    check_one_piped([offer, *(logs or ())])
    moment = None if at is None else parse_time(at)
    events = proposed_in([offer], UNDATED, dates, decimal)
    with opened_source(connection, logs, rules, day_at(moment) if moment else None) as source:
        found = checked(source.past, events, moment or source.now)
    print_notes(found.notes)
    if as_json:
        print_json(found)
    else:
        print_paragraphs(paragraphs(found))
    if not found.accepted:
        raise typer.Exit(_NOT_ACCEPTED)


@logs_or_broker
def position(
    connection: "streams.Settings | None",
    context: typer.Context,
    resource: Annotated[str, typer.Option(metavar="NAME", help="The resource.")],
    day: Annotated[
        str, typer.Option(metavar="YYYY-MM-DD", help="The Operating Day. It may be still to come.")
    ],
    logs: OptionalLogs = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help=f"Show what was known then, and not now: {TIME_HELP}"),
    ] = None,
    as_json: Json = False,
    rules: Rules = DEFAULT_RULES,
) -> None:
    """Show one resource's day, hour by hour.

    For each hour it gives the Committed Offer, the offer in use, caps, what is locked and the
    deadline for updates. Then it lists the resource's starts, clocks and credits.
    """
    from offerstream.analysis.position import position as position_in
    from offerstream.analysis.position.text import PositionText
    from offerstream.analysis.target_times import parse_time
    from offerstream.market.calendar import day_at
    from offerstream.replay.arguments import parse_day

    wanted, moment = parse_day(day), None if at is None else parse_time(at)
    first_day = min(wanted, day_at(moment)) if moment else wanted
    with opened_source(connection, logs, rules, first_day) as source:
        found = position_in(source.past, resource, wanted, moment or source.now)
    if as_json:
        print_json(found)
    else:
        text = PositionText(found)
        print("\n".join(map(printable, text.table())))
        print_paragraphs(text.paragraphs())
