"""`seed`, `export`, `verify` and `rebuild`: the commands that work on the journal as a whole."""

import sys
from collections.abc import Coroutine
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from offerstream.cli.live import journal_reports as reports
from offerstream.cli.live.options import MAX_SHARDS, Clock, connected
from offerstream.cli.terminal import progress
from offerstream.events import DeadLetter, Event, InputError

if TYPE_CHECKING:
    from offerstream.streams import Settings
    from offerstream.streams.journal.export import Days

_DIFFERENT = 1

_Result = TypeVar("_Result")
_DAY: dict[str, Any] = {"formats": ["%Y-%m-%d"], "metavar": "DAY"}
_From = Annotated[datetime | None, typer.Option("--from", help="The first Operating Day.", **_DAY)]
_To = Annotated[datetime | None, typer.Option("--to", help="The last Operating Day.", **_DAY)]
_OtherRules = Annotated[
    str | None,
    typer.Option(
        "--rules", metavar="NAME_OR_FILE", help="Use this instead of the stored rulebook."
    ),
]


@connected
def seed(
    settings: "Settings",
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="`-` is standard input.")],
) -> None:
    """Begin a new market with a log or an export. Its receipts are kept, with any clock."""
    import tempfile

    from offerstream.replay.logs import read_logs, write_log
    from offerstream.streams.journal.seed import seed as seed_journal

    with tempfile.TemporaryDirectory() as scratch, progress("Seeding") as report:
        write_log(read_logs(logs, report), copy := Path(scratch, "log.jsonl"))
        count = _run(settings, seed_journal(settings, lambda: read_logs([copy], report)))
    reports.say(f"Seeded {settings.prefix}.events with {count:,} events. Now start the workers.")


@connected
def export(
    settings: "Settings",
    out: Annotated[Path, typer.Option(metavar="LOG", help="`-` is standard output.")],
    clock: Annotated[
        Clock | None, typer.Option(help="By default the workers', or `event` if none has run.")
    ] = None,
    first: _From = None,
    last: _To = None,
) -> None:
    """Write the journal as a log that replays to the records that were published."""
    import tempfile

    from offerstream.events import decode_event, encode_event
    from offerstream.replay.logs import write_log
    from offerstream.streams.journal.export import export as export_journal

    def write(taken: Event | DeadLetter) -> None:
        if isinstance(taken, DeadLetter):
            reports.say(f"Left out the dead letter at position {taken.position}: {taken.cause}")
        else:
            spool.write(encode_event(taken) + b"\n")

    days = _days(first, last)
    with tempfile.TemporaryFile() as spool, progress("Exporting") as report:
        exported = _run(settings, export_journal(settings, clock, days, write, report))
        spool.seek(0)
        count = write_log(map(decode_event, spool), out)
    reports.print_exported(exported, count, out, days)


@connected
def verify(
    settings: "Settings",
    rules: _OtherRules = None,
    wait_s: Annotated[
        int, typer.Option(min=0, help="How long to wait for the next record that is due.")
    ] = 20,
    first: _From = None,
    last: _To = None,
) -> None:
    """Replay the journal and compare with what was published. Exits 1 if they differ."""
    from offerstream.market import load_rulebook
    from offerstream.streams.journal.verify import verify as compare

    rulebook, days = load_rulebook(rules) if rules else None, _days(first, last)
    with progress("Replaying") as report:
        verdict = _run(settings, compare(settings, rulebook, days, wait_s, report))
    if (days.first or days.last) and not (verdict.records or verdict.first):
        raise InputError(
            "nothing was compared, because the market has no records on the Operating Days "
            f"{reports.span(days)}: check --from and --to"
        )
    reports.print_verdict(verdict, days)
    if verdict.first:
        raise typer.Exit(_DIFFERENT)


@connected
def rebuild(
    settings: "Settings",
    rules: _OtherRules = None,
    clock: Annotated[Clock | None, typer.Option(help="Change the clock.")] = None,
    shards: Annotated[
        int | None, typer.Option(min=1, max=MAX_SHARDS, help="Change the number of shards.")
    ] = None,
    advance: Annotated[
        bool | None,
        typer.Option(
            "--advance/--no-advance", help="Whether the journal begins with advance prices."
        ),
    ] = None,
    skip: Annotated[
        list[int] | None,
        typer.Option(min=0, metavar="POSITION", help="Make this message a permanent dead letter."),
    ] = None,
    replace_results: Annotated[
        bool,
        typer.Option("--replace-results", help="Empty the result topics and publish them again."),
    ] = False,
) -> None:
    """Build the workers' state again from the journal. Stop the workers first."""
    from offerstream.market import load_rulebook
    from offerstream.streams.journal import rebuild as rebuilding
    from offerstream.streams.remedies import command

    changes = rebuilding.Changes(
        rules=load_rulebook(rules) if rules else None,
        clock=clock,
        shards=shards,
        advance=advance,
        skip=tuple(skip or ()),
        replace_results=replace_results,
    )
    try:
        with progress("Rebuilding") as report:
            rebuilt = _run(settings, rebuilding.rebuild(settings, changes, report))
    except rebuilding.ConflictError as conflict:
        print(*reports.difference_lines(conflict.difference), sep="\n", file=sys.stderr)
        given = [("rules", rules), ("clock", clock), ("shards", shards)]
        given += [("skip", position) for position in changes.skip]
        flags = [f"--{name}={value}" for name, value in given if value is not None]
        flags += [] if advance is None else ["--advance" if advance else "--no-advance"]
        raise InputError(
            "this would contradict what was published, so nothing was changed. To replace the "
            f"published records, run `{command(settings, 'rebuild', *flags, '--replace-results')}`"
        ) from None
    reports.print_rebuilt(rebuilt)


def _days(first: datetime | None, last: datetime | None) -> "Days":
    from offerstream.streams.journal.export import Days

    if first and last and first > last:
        raise InputError(f"--from {first:%Y-%m-%d} is after --to {last:%Y-%m-%d}")
    return Days(first.date() if first else None, last.date() if last else None)


def _run(settings: "Settings", work: Coroutine[Any, Any, _Result]) -> _Result:
    """Runs a command's work. An error's suggested command gets the user's connection options."""
    import asyncio

    from offerstream.streams.remedies import completed
    from offerstream.streams.stages.crash_site import name_position_on_death

    name_position_on_death(settings)
    try:
        return asyncio.run(work)
    except InputError as error:
        raise InputError(completed(str(error), settings)) from None
