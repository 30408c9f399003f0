"""Options of the commands that answer questions about a log."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from offerstream.market import Rulebook

TIME_HELP = "'2026-07-15 17:05' in Eastern time, or with an offset, 2026-07-15T21:05Z."

Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="GROUP.KEY=VALUE",
        help="Change one value of the rulebook, as in fast_start.enabled=false. May be repeated.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print every fact as one JSON object.")]


def rulebook_from(source: str, settings: list[str] | None) -> "Rulebook":
    from offerstream.analysis.what_if import with_settings
    from offerstream.market import load_rulebook

    return with_settings(load_rulebook(source), settings or ())
