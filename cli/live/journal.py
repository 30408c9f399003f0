"""`export`, `verify` and `rebuild`: the commands that read the whole journal."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offerstream.cli.live.options import MAX_SHARDS, Clock, connected
from offerstream.cli.terminal import printable, progress
from offerstream.events import DeadLetter, InputError

if TYPE_CHECKING:
    from offerstream.streams import Settings
    from offerstream.streams.intake import Held
    from offerstream.streams.ledger import Difference

_DIFFERENT = 1
_SHOWN_CHARS = 2_000

_OtherRules = Annotated[
    str | None,
    typer.Option("--rules", metavar="NAME_OR_FILE", help="In place of the stored rulebook."),
]


@connected
def export(
    settings: "Settings",
    out: Annotated[Path, typer.Option(metavar="LOG", help="`-` is standard output.")],
    clock: Annotated[
        Clock | None, typer.Option(help="By default the workers'; `event` if none has run.")
    ] = None,
) -> None:
    """Write the journal as a log that replays to the records that were published."""
    import asyncio

    asyncio.run(_export(settings, out, clock))


async def _export(settings: "Settings", out: Path, clock: Clock | None) -> None:
    import tempfile

    from offerstream.events import decode_event, encode_event
    from offerstream.replay.logs import write_log
    from offerstream.streams.cluster import connect
    from offerstream.streams.intake import Intake
    from offerstream.streams.journal import journal_events
    from offerstream.streams.reader import read_setup

    with tempfile.TemporaryFile() as spool, progress("Exporting") as report:
        async with connect(settings) as cluster:
            stored = await read_setup(cluster)
            clock = clock or (stored.clock if stored else "event")
            intake = Intake(clock, stored.skipped if stored else ())
            async for taken in journal_events(cluster, intake, report):
                if isinstance(taken, DeadLetter):
                    _say(f"Left out the dead letter at position {taken.position}: {taken.cause}")
                else:
                    spool.write(encode_event(taken) + b"\n")
        spool.seek(0)
        count = write_log(map(decode_event, spool), out)
    _mention(intake.held)
    _say(f"Wrote {count:,} events to {out}, with receipts by the {clock} clock.")
    if stored:
        _say(f"The workers' rulebook is {stored.rules_name}: replay it with the same.")


@connected
def verify(
    settings: "Settings",
    rules: _OtherRules = None,
    wait_s: Annotated[
        int, typer.Option(min=0, help="How long to wait for the next record that is due.")
    ] = 20,
) -> None:
    """Replay the journal and compare with what was published. Exits 1 if they differ."""
    import asyncio

    from offerstream.market import load_rulebook
    from offerstream.streams.verify import verify as compare

    rulebook = load_rulebook(rules) if rules else None
    with progress("Replaying") as report:
        verdict = asyncio.run(compare(settings, rulebook, wait_s, report))
    _mention(verdict.held)
    if verdict.first:
        print(f"Differences: {verdict.differences:,}, in {verdict.records:,} records. The first:")
        print(*_describe(verdict.first), sep="\n")
        raise typer.Exit(_DIFFERENT)
    print(f"All {verdict.records:,} records match the replay of the journal, and none is extra.")


@connected
def rebuild(
    settings: "Settings",
    rules: _OtherRules = None,
    clock: Annotated[Clock | None, typer.Option(help="In place of the stored clock.")] = None,
    shards: Annotated[
        int | None, typer.Option(min=1, max=MAX_SHARDS, help="In place of the stored count.")
    ] = None,
    skip: Annotated[
        list[int] | None,
        typer.Option(min=0, metavar="POSITION", help="Make this message a dead letter, for good."),
    ] = None,
    replace_results: Annotated[
        bool,
        typer.Option("--replace-results", help="Delete the result topics and publish them anew."),
    ] = False,
) -> None:
    """Build the workers' state again from the journal. Stop the workers first."""
    import asyncio

    from offerstream.market import load_rulebook
    from offerstream.streams import rebuild as rebuilding

    changes = rebuilding.Changes(
        rules=load_rulebook(rules) if rules else None,
        clock=clock,
        shards=shards,
        skip=tuple(skip or ()),
        replace_results=replace_results,
    )
    try:
        with progress("Rebuilding") as report:
            setup, records, published = asyncio.run(rebuilding.rebuild(settings, changes, report))
    except rebuilding.ConflictError as conflict:
        print(*_describe(conflict.difference), sep="\n", file=sys.stderr)
        raise InputError(
            "this would contradict what was published, so nothing was changed: use "
            "--replace-results, and then restart the subscribers"
        ) from None
    _say(f"Rebuilt. The journal gives {records:,} records; {published:,} had to be published.")
    _say(f"Workers now need rulebook {setup.rules.name} and --clock {setup.clock}.")


def _describe(difference: "Difference") -> list[str]:
    def text(value: bytes | None) -> str:
        whole = "nothing" if value is None else printable(value.decode(errors="backslashreplace"))
        return whole if len(whole) <= _SHOWN_CHARS else f"{whole[:_SHOWN_CHARS]}..."

    return [
        f"{difference.topic} {text(difference.key)}",
        f"  published: {text(difference.published)}",
        f"  replayed:  {text(difference.replayed)}",
    ]


def _mention(held: "Held | None") -> None:
    if held:
        _say(
            f"Left out the event at position {held.position}: its receipt, on "
            f"{held.receipt:%Y-%m-%d}, is far ahead of the market clock, and it is held until "
            "another event bears it out."
        )


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr)
