"""All the commands. Each module registers its own, and imports heavy libraries only when run."""

from importlib import import_module
from typing import Annotated

import typer

_MODULES = (
    "demo",
    "replaying",
    "importing",
    "simulating",
    "analysis",
    "sellers",
    "exploring",
    "live",
)


def application(command: str | None = None) -> typer.Typer:
    """`command` is the one that will be run, if that is known."""
    app = typer.Typer(
        help="The life of a PJM energy offer, from events to five-minute prices.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_global_options)
    # Typer builds every command before it runs one, which would slow a short replay.
    for module in ("replaying",) if command == "replay" else _MODULES:
        import_module(f"offerstream.cli.{module}").register(app)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"offerstream {version('offerstream')}")
        raise typer.Exit


def _global_options(
    _: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Declares the options that come before a command's name."""
