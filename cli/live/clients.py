"""`publish`, `tail` and `schema`: for producers and subscribers."""

import math
import signal
import sys
from contextlib import aclosing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offerstream.cli.live.options import connected
from offerstream.cli.terminal import printable, progress
from offerstream.events import InputError

if TYPE_CHECKING:
    from offerstream.streams import Settings


@connected
def publish(
    settings: "Settings",
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="`-` is standard input.")],
    speed: Annotated[
        float | None,
        typer.Option(help="From the first SCED case on, go this many times as fast as recorded."),
    ] = None,
) -> None:
    """Feed recorded logs to the journal, in order of receipt."""
    import asyncio

    check_speed(speed)
    count = asyncio.run(_publish(settings, logs, speed))
    print(f"Published {count:,} events to {settings.prefix}.events.", file=sys.stderr)


def check_speed(speed: float | None) -> None:
    if speed is not None and not (0 < speed < math.inf):
        raise InputError("--speed must be a number above 0")


async def _publish(settings: "Settings", logs: list[Path], speed: float | None) -> int:
    import tempfile
    from datetime import timedelta

    import structlog

    from offerstream.market import load_rulebook
    from offerstream.replay.logs import read_logs, write_log
    from offerstream.streams.cluster import connect
    from offerstream.streams.feed import borne_out, feed
    from offerstream.streams.reader import read_setup

    with tempfile.TemporaryDirectory() as scratch:
        # Read to the end first: the journal cannot take back the start of a log with a bad line.
        checked = Path(scratch, "checked.jsonl")
        with progress("Checking") as report:
            count = write_log(read_logs(logs, report), checked)
        async with connect(settings) as cluster:
            stored = await read_setup(cluster)
        if stored and stored.clock == "wall":
            structlog.get_logger().warning(
                "the workers use --clock wall, so these events are received now; "
                "a recorded day needs workers with --clock event"
            )
        rules = load_rulebook()
        with suppress(InputError):  # The workers may be of a newer release.
            rules = stored.rulebook() if stored else rules
        silence = timedelta(days=rules.memory.silence_days)
        with progress("Publishing") as report:
            await feed(settings, borne_out(read_logs([checked], report), silence), speed)
    return count


@connected
def tail(
    settings: "Settings",
    table: Annotated[str, typer.Argument(help="A result table, or dead_letters.")],
    last: Annotated[
        int | None, typer.Option(min=0, help="Start this many messages before the end.")
    ] = None,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many records.")] = None,
    follow: Annotated[bool, typer.Option(help="Wait for new records at the end.")] = True,
) -> None:
    """Print a table as JSON Lines, each record once, as it is published."""
    import asyncio

    from offerstream.streams.subscriber import follow_values
    from offerstream.streams.topics import PUBLISHED

    async def show() -> None:
        remaining = count or sys.maxsize
        async with aclosing(follow_values(table, settings, last=last, wait=follow)) as batches:
            async for values in batches:
                _print_lines(values[:remaining])
                if (remaining := remaining - len(values)) <= 0:
                    return

    _check_choice(table, PUBLISHED)
    try:
        asyncio.run(show())
    except BrokenPipeError:  # As after `| head`: end the way that other filters do.
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        signal.raise_signal(signal.SIGPIPE)


def schema(
    name: Annotated[
        str | None, typer.Argument(help="events, a table or dead_letters; else all, by name.")
    ] = None,
) -> None:
    """Print the JSON Schemas of the events and the result records."""
    import json

    from offerstream.events.schemas import json_schemas

    schemas = json_schemas()
    if name is not None:
        _check_choice(name, tuple(schemas))
    print(json.dumps(schemas if name is None else schemas[name], indent=2))


def _check_choice(name: str, choices: tuple[str, ...]) -> None:
    if name not in choices:
        raise InputError(f"`{name}` is not one of {', '.join(choices)}")


def _print_lines(values: list[bytes]) -> None:
    if sys.stdout.isatty():  # JSON leaves some control characters as they are.
        values = [printable(value.decode(errors="replace")).encode() for value in values]
    sys.stdout.buffer.write(b"\n".join(values) + b"\n")
    sys.stdout.buffer.flush()
