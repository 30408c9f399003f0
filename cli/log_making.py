"""What the commands that make a log share: how they write it, and say what is in it."""

import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from offerstream.cli.terminal import print_notes, printable, progress
from offerstream.events import Event

if TYPE_CHECKING:
    from offerstream.sources.reconstruction import Summary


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


def print_outcome(out: str, lines: list[str], notes: list[str]) -> None:
    print_notes(notes)
    for line in lines:
        print(printable(line), file=sys.stderr if out == "-" else sys.stdout)
