"""`simulate`."""

from datetime import datetime
from typing import Annotated, Literal

import typer

from offerstream.cli.log_making import print_outcome, write_made
from offerstream.cli.options import LogOut, day_option


def register(app: typer.Typer) -> None:
    app.command()(simulate)


def simulate(
    *,
    resources: Annotated[int, typer.Option(metavar="N", help="The size of the fleet.")] = 100,
    day: Annotated[datetime, day_option("--day", "The first Operating Day.")],
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same log.")] = 0,
    out: LogOut,
    days: Annotated[int, typer.Option(metavar="N", help="How many days in a row.")] = 1,
    scenario: Annotated[
        Literal["normal", "congested", "shortage"],
        typer.Option(
            help="congested adds transmission limits, losses, a hub and zones. shortage adds a "
            "load that leaves too little for reserves, and a voltage reduction."
        ),
    ] = "normal",
) -> None:
    """Make up a day that exercises most of the market rules.

    Units start and soak, peakers set price, sellers update their offers and some are rejected,
    pivotal suppliers are capped, batteries charge, a unit trips, and a SCED case goes unapproved.
    A fleet of 30 has all of these. A smaller one has those that it has the plants for.
    """
    from offerstream.sources import simulation
    from offerstream.sources.reconstruction import Summary

    summary = Summary()
    events = simulation.simulate(resources, day.date(), seed, days, scenario, summary=summary)
    print_outcome(out, write_made(events, summary, days, out, "Simulating"), summary.warnings())
