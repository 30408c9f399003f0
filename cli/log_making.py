"""What the commands that make a log share: their options, and how they write and report."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offerstream.cli.terminal import printable, progress
from offerstream.events import Event, InputError

if TYPE_CHECKING:
    from offerstream.replay.reconstruction import Summary

Out = Annotated[
    str,
    typer.Option(
        "--out",
        metavar="LOG",
        help="The log to write: .gz and .zst compress, - is standard output.",
    ),
]


def day_option(flag: str, description: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        flag, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=description
    )
    return option


def check_not_input(out: str, inputs: Iterable[Path]) -> None:
    log = Path(out)
    if log.is_file() and any(each.is_file() and each.samefile(log) for each in inputs):
        raise InputError(f"{out} is an input, and --out would overwrite it")


def write_made(
    events: Iterable[Event], summary: "Summary", days: int, out: str, label: str
) -> list[str]:
    """Writes a reconstructed or simulated log. Returns the lines that say what is in it."""
    from offerstream.replay.logs import write_log

    def watched() -> Iterator[Event]:
        for event in events:
            advance(summary.hours_done / (24 * days))
            yield event

    with progress(label) as advance:
        count = write_log(watched(), out)
    first, last = summary.days[0], summary.days[-1]
    span = f"{first} to {last}" if last > first else f"{first}"
    return [f"Wrote {count:,} events for {span} to {out}.", *summary.lines()]


def report(out: str, lines: list[str], notes: list[str]) -> None:
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)
    for line in lines:
        print(printable(line), file=sys.stderr if out == "-" else sys.stdout)
