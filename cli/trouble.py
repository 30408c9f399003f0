"""Prints what went wrong before anything else, and gives `--strict` its exit status."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, TextIO

import typer

from offerstream.cli.log_making import print_outcome
from offerstream.cli.terminal import printable
from offerstream.events import Event, InputError

if TYPE_CHECKING:
    from offerstream.replay.trouble import Problem

TROUBLE_FOUND = 1


def print_problems(problems: Sequence["Problem"], file: TextIO | None = None) -> None:
    """Prints nothing for a good day."""
    if not problems:
        return
    print("What went wrong:", file=file)
    for each in problems:
        print(f"  {printable(each.summary)}", file=file)
        print(f"    {'First: ' * (each.count > 1)}{printable(each.example)}", file=file)
    print(file=file)


def exit_if_strict(problems: Sequence["Problem"], strict: bool) -> None:
    if strict and problems:
        raise typer.Exit(TROUBLE_FOUND)


class ImportCheck:
    """Replays a log while it is being written, to find what a replay of it would report."""

    def __init__(self, rules: str, *, strict: bool, enabled: bool = True) -> None:
        from offerstream.market import load_rulebook

        if strict and not enabled:
            raise InputError("--strict needs the check that --no-check turns off")
        self._rulebook = load_rulebook(rules) if enabled else None
        self._strict = strict
        self._problems: list[Problem] = []

    def watching(self, events: Iterable[Event]) -> Iterator[Event]:
        """Passes the events on. They must be in order of receipt."""
        from offerstream.market.folds.chain import Chain
        from offerstream.replay.trouble import WATCHED_TABLES, Trouble

        if not self._rulebook:
            yield from events
            return
        chain, trouble = Chain(self._rulebook, tables=(*WATCHED_TABLES, "resources")), Trouble()
        for event in events:
            for table, rows in chain.step(event):
                trouble.add(table, rows)
            yield event
        for table, rows in chain.finish():
            trouble.add(table, rows)
        self._problems = trouble.problems()

    def report(self, out: str, lines: list[str], notes: Iterable[str]) -> None:
        """Prints the problems, the other notes and the outcome, and exits if that is asked for."""
        print_problems(self._problems, sys.stderr)  # Standard output may be the log.
        shown = {each.example for each in self._problems}
        print_outcome(out, lines, [note for note in notes if note not in shown])
        exit_if_strict(self._problems, self._strict)
