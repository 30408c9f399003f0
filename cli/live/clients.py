"""`publish`, `tail` and `schema`: for producers and subscribers."""

import math
import signal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offerstream.cli.live.options import connected
from offerstream.events import InputError

if TYPE_CHECKING:
    from offerstream.streams import Settings


@connected
def publish(
    settings: "Settings",
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="`-` is standard input.")],
    sender: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Send as this seller, or as `operator`, on its topic."),
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(help="From the first SCED case on, go this many times as fast as recorded."),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Send a recorded day even to a wall-clock market.")
    ] = False,
) -> None:
    """Send logs to the market, in order of receipt."""
    import asyncio

    from offerstream.cli.live.publishing import Publication, publish_logs

    check_speed(speed)
    asked = Publication(logs=logs, sender=sender, speed=speed, force=force)
    asyncio.run(publish_logs(settings, asked))


def check_speed(speed: float | None) -> None:
    if speed is not None and not (0 < speed < math.inf):
        raise InputError("--speed must be a number above 0")


@connected
def tail(
    settings: "Settings",
    table: Annotated[
        str, typer.Argument(help="A result table, dead_letters, resource_states or out.SENDER.")
    ],
    sender: Annotated[
        str | None, typer.Option(metavar="NAME", help="Read the table from this sender's topic.")
    ] = None,
    cursor: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the position here, and resume from it next time."),
    ] = None,
    last: Annotated[
        int | None, typer.Option(min=0, help="Start this many messages before the end.")
    ] = None,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many records.")] = None,
    follow: Annotated[bool, typer.Option(help="Wait for new records at the end.")] = True,
) -> None:
    """Print a table as JSON Lines, each record once, as it is published."""
    import asyncio

    from offerstream.cli.live.tail_output import Output
    from offerstream.cli.live.tailing import print_table
    from offerstream.streams.clients.following.selection import select

    selection, output = select(settings.prefix, table, sender), Output(cursor)
    try:
        asyncio.run(print_table(settings, selection, output, last=last, count=count, wait=follow))
    except BrokenPipeError:  # After `| head`, for example. End as other filters do.
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        signal.raise_signal(signal.SIGPIPE)


def schema(
    name: Annotated[
        str | None, typer.Argument(help="`events` or a table. By default, all of them.")
    ] = None,
) -> None:
    """Print the JSON Schemas of the events and the result records."""
    import json

    import msgspec

    from offerstream.events.schemas import json_schemas
    from offerstream.market.resource_view import ResourceView

    schemas = json_schemas()
    dialect = {"$schema": schemas["events"]["$schema"]}
    schemas["resource_states"] = dialect | msgspec.json.schema(ResourceView)
    if name is not None and name not in schemas:
        raise InputError(f"`{name}` is not one of {', '.join(schemas)}")
    print(json.dumps(schemas if name is None else schemas[name], indent=2))
