"""Options that several commands take."""

from typing import Annotated

import typer

Rules = Annotated[
    str,
    typer.Option(
        "--rules",
        envvar="OFFERSTREAM_RULES",
        metavar="NAME_OR_FILE",
        help="soak-2020, hourly-2015, fast-start-2021, or a TOML file that extends one.",
    ),
]
