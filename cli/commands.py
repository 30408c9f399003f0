"""All the commands. Each module registers its own, and imports heavy libraries only when run."""

from typing import Annotated

import typer

from offerstream.cli import (
    analysis,
    demo,
    exploring,
    importing,
    live,
    replaying,
    sellers,
    simulating,
)

app = typer.Typer(
    help="The life of a PJM energy offer, from events to five-minute prices.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _module in (demo, replaying, importing, simulating, analysis, sellers, exploring, live):
    _module.register(app)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"offerstream {version('offerstream')}")
        raise typer.Exit


@app.callback()
def _global_options(
    _: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Declares the options that come before a command's name."""
