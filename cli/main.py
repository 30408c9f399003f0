"""The command's entry point. Each module registers its commands, and imports heavy parts late."""

import io
import os
import sys
from pathlib import Path

import typer

from offerstream.cli import analysis, demo, importing, live, replaying, simulating
from offerstream.cli.terminal import printable
from offerstream.events import InputError

BAD_INPUT = 2

app = typer.Typer(
    help="The life of a PJM energy offer, from events to five-minute prices.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _module in (demo, replaying, importing, simulating, analysis, live):
    _module.register(app)


def main() -> None:
    # NumPy's matrices here are small, and its idle threads spin on the cores that replay wants.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in ("stdout", "stderr"):
        if getattr(sys, stream) is None:  # Closed by whoever started the command.
            setattr(sys, stream, Path(os.devnull).open("w"))  # noqa: SIM115 - open until exit
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name must print in any code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="offerstream")
    except InputError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _fail(cause: str) -> None:
    print(f"offerstream: {printable(cause)}", file=sys.stderr)
    sys.exit(BAD_INPUT)
