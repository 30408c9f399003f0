"""Options that several commands take."""

from typing import Annotated, Literal

import typer

# Spelled out here, since the modules that define them are too slow to import for `--help`.
DEFAULT_RULES = "soak-2020"
Format = Literal["jsonl", "csv", "parquet"]

Rules = Annotated[
    str,
    typer.Option(
        "--rules",
        envvar="OFFERSTREAM_RULES",
        metavar="NAME_OR_FILE",
        help="The market rules: soak-2020, hourly-2015, fast-start-2021, or a TOML file that "
        "extends one of them.",
    ),
]
Logs = Annotated[
    list[str],
    typer.Argument(
        metavar="LOG",
        help="A log of events in JSON Lines: plain, gzip or zstd. Use - for standard input.",
    ),
]
Dates = Annotated[
    Literal["month-first", "day-first"] | None,
    typer.Option(
        "--dates", help="How to read 3/4/2026, if the table's other dates do not show it."
    ),
]
Decimal = Annotated[
    Literal["point", "comma"] | None,
    typer.Option(
        "--decimal", help="The decimal mark in 1,234, if the table's other numbers do not show it."
    ),
]
LogOut = Annotated[
    str,
    typer.Option(
        "--out",
        metavar="LOG",
        help="The log to write. A name that ends in .gz or .zst is compressed. Use - for "
        "standard output.",
    ),
]
Strict = Annotated[
    bool,
    typer.Option(
        "--strict",
        help="Exit with status 1 if anything went wrong, such as a rejected event or an unpriced "
        "interval. The output is still written.",
    ),
]
Check = Annotated[
    bool,
    typer.Option(
        "--check/--no-check",
        help="Replay the log under --rules while writing it, and report what goes wrong.",
    ),
]


def day_option(flag: str, description: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        flag, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=description
    )
    return option
