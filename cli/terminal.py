"""What commands share to talk to a person: safe text, progress and logs."""

import json
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import msgspec

_LABEL_WIDTH, _MIN_WIDTH, _MAX_WIDTH, _PIPED_WIDTH = 16, 80, 120, 100


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a name cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)


def print_json(found: msgspec.Struct) -> None:
    # The standard encoder spells out all but ASCII, so that no name can drive the terminal.
    print(json.dumps(msgspec.to_builtins(found), indent=2))


def print_paragraphs(paragraphs: Iterable[tuple[str, list[str]]]) -> None:
    columns = shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPED_WIDTH
    wrapper = textwrap.TextWrapper(
        min(max(columns, _MIN_WIDTH), _MAX_WIDTH),
        subsequent_indent=" " * (_LABEL_WIDTH + 2),
        break_long_words=False,
        break_on_hyphens=False,
    )
    for at, (label, lines) in enumerate(paragraphs):
        if not lines:
            print("\n" * bool(at) + printable(label))
        for row, line in enumerate(lines):
            wrapper.initial_indent = ("" if row else f"  {label}").ljust(_LABEL_WIDTH)
            text, is_table_row = printable(line), "  " in line
            print(wrapper.initial_indent + text if is_table_row else wrapper.fill(text))


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function to call with the fraction done. It shows only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda done: bar.update(task, completed=done)


def configure_logging() -> None:
    """Sends structlog's lines to standard error: readable on a terminal, JSON when piped."""
    import structlog

    renderer: structlog.typing.Processor = (
        structlog.dev.ConsoleRenderer(repr_native_str=True)
        if sys.stderr.isatty()
        else structlog.processors.JSONRenderer()
    )
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            renderer,
        ],
        logger_factory=structlog.PrintLoggerFactory(sys.stderr),
    )
