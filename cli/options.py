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
        help="soak-2020, hourly-2015, fast-start-2021, or a TOML file that extends one.",
    ),
]
Logs = Annotated[
    list[str],
    typer.Argument(metavar="LOG", help="JSON Lines, plain, gzip or zstd. - is standard input."),
]
Dates = Annotated[
    Literal["month-first", "day-first"] | None,
    typer.Option("--dates", help="How to read 3/4/2026, where a table does not show it."),
]
Decimal = Annotated[
    Literal["point", "comma"] | None,
    typer.Option("--decimal", help="The decimal mark in 1,234, where a table does not show it."),
]
LogOut = Annotated[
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
