"""What `export`, `verify` and `rebuild` print."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from offerstream.cli.terminal import printable

if TYPE_CHECKING:
    from offerstream.streams.journal.export import Days, Exported
    from offerstream.streams.journal.ledger import Difference
    from offerstream.streams.journal.rebuild import Rebuilt
    from offerstream.streams.journal.verify import Verdict
    from offerstream.streams.setup import Upgrade
    from offerstream.streams.stages.intake import Held

_SHOWN_CHARS = 2_000


def print_exported(exported: "Exported", count: int, out: Path, days: "Days") -> None:
    _mention(exported.held)
    say(f"Wrote {count:,} events to {out}, with receipts by the {exported.clock} clock.")
    if exported.partitions > 1:
        say(
            f"The journal has {exported.partitions} partitions, and so no single order. "
            "The events are in order of receipt."
        )
    if days.first:
        say(f"To replay this log, put the export of the days before {days.first} in front of it.")
    if stored := exported.stored:
        say(f"The workers' rulebook is {stored.rules_name}: replay it with the same.")
        if stored.upgrades:
            say(
                f"An earlier release published the records before {_point(stored.upgrades[-1])}. "
                "A replay by this release may correct them."
            )


def print_verdict(verdict: "Verdict", days: "Days") -> None:
    _mention(verdict.held)
    upgrade, position = verdict.upgrade, verdict.start.position if verdict.start else 0
    if upgrade and upgrade.position == position:
        print(f"Compared from {_point(upgrade)}. An earlier release published the older records.")
    elif days.first or days.last:
        print(f"Compared the Operating Days {span(days)}, replayed from position {position:,}.")
    if verdict.first:
        print(f"Differences: {verdict.differences:,}, in {verdict.records:,} records. The first:")
        print(*difference_lines(verdict.first), sep="\n")
    else:
        print(
            f"All {verdict.records:,} records match the replay of the journal, and none is extra."
        )


def span(days: "Days") -> str:
    return f"from {days.first or 'the first'} to {days.last or 'the latest'}"


def print_rebuilt(rebuilt: "Rebuilt") -> None:
    setup, records, published = rebuilt
    since = f" from {_point(setup.last_upgrade)}" if setup.last_upgrade else ""
    say(
        f"Rebuilt. The journal gives {records:,} records{since}; {published:,} had to be published."
    )
    say(f"Workers now need rulebook {setup.rules.name} and --clock {setup.clock}.")


def difference_lines(difference: "Difference") -> list[str]:
    def text(value: bytes | None) -> str:
        whole = "nothing" if value is None else printable(value.decode(errors="backslashreplace"))
        return whole if len(whole) <= _SHOWN_CHARS else f"{whole[:_SHOWN_CHARS]}..."

    return [
        f"{difference.topic} {text(difference.key)}",
        f"  published: {text(difference.published)}",
        f"  replayed:  {text(difference.replayed)}",
    ]


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _point(upgrade: "Upgrade") -> str:
    return f"the upgrade of {upgrade.at:%Y-%m-%d}, at position {upgrade.position:,} of the journal"


def _mention(held: "Held | None") -> None:
    if held:
        say(
            f"Left out the event at position {held.position}. Its receipt, on "
            f"{held.receipt:%Y-%m-%d}, is far ahead of the market clock, so it is held until "
            "another event is as far ahead."
        )
