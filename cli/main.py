"""The entry point. It loads the commands late, so that Ctrl-C is handled from the start."""

import io
import os
import sys
from pathlib import Path

from offerstream.cli.signals import stopping_cleanly

BAD_INPUT = 2


def main() -> None:
    # NumPy's matrices here are small, and its idle threads spin on the cores that replay wants.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in ("stdout", "stderr"):
        if getattr(sys, stream) is None:  # Closed by whoever started the command.
            setattr(sys, stream, Path(os.devnull).open("w"))  # noqa: SIM115 - open until exit
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name must print in any code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    with stopping_cleanly():
        _run()


def _run() -> None:
    from offerstream.cli.commands import application
    from offerstream.cli.terminal import printable
    from offerstream.events import InputError

    try:
        application(*sys.argv[1:2])(prog_name="offerstream")
    except (InputError, OSError) as error:
        for line in _lines_of(error):
            print(f"offerstream: {printable(line)}", file=sys.stderr)
        sys.exit(BAD_INPUT)


def _lines_of(error: Exception) -> list[str]:
    from offerstream.events import InputError
    from offerstream.sources.tables.errors import ManyErrors

    if isinstance(error, ManyErrors):
        return error.lines
    if isinstance(error, OSError) and error.filename and not isinstance(error, InputError):
        return [f"{error.filename}: {error.strerror}"]
    return [str(error)]


def __getattr__(name: str) -> object:
    """Gives `offerstream.cli.main.app`, the Typer application."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from offerstream.cli.commands import application

    app = globals()["app"] = application()
    return app
