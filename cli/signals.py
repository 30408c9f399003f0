"""Ctrl-C, SIGTERM and SIGHUP stop a command in one way: it cleans up, and prints no traceback."""

import atexit
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

INTERRUPTED = 128 + signal.SIGINT
# `timeout` signals the command and then its group. The repeat must not cut the clean-up short.
_REPEAT_S = 1.0


class _Stop:
    """Turns a request to stop into what Ctrl-C does, and remembers which signal it was."""

    def __init__(self) -> None:
        self.received: int | None = None
        self.obeyed = False
        self._last_s = -_REPEAT_S

    def handle(self, number: int, frame: FrameType | None) -> None:
        if time.monotonic() - self._last_s < _REPEAT_S:
            return
        self.received, self._last_s = number, time.monotonic()
        # asyncio has a handler of its own, which cancels the running task.
        interrupt = signal.getsignal(signal.SIGINT)
        if not callable(interrupt):
            raise KeyboardInterrupt
        interrupt(signal.SIGINT, frame)

    def end_by_the_signal(self) -> None:
        """A supervisor tells a requested stop from a failure by how the process ended."""
        if self.received and self.obeyed:
            with suppress(OSError, ValueError):
                sys.stdout.flush()
            signal.signal(self.received, signal.SIG_DFL)
            signal.raise_signal(self.received)


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Wraps the whole command. A command may still install handlers of its own."""
    stop = _Stop()
    atexit.register(stop.end_by_the_signal)  # Registered first, so it runs last.
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:  # `nohup` ignores SIGHUP.
            signal.signal(number, stop.handle)
    try:
        yield
    except BaseException as error:
        # Libraries wrap an interruption in errors of their own, as Typer does in an exit.
        if not _is_interruption(error):
            raise
        stop.obeyed = True
        sys.exit(INTERRUPTED)
    finally:
        # The work is over, and the interpreter's own clean-up would show a traceback.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_IGN if stop.obeyed else signal.SIG_DFL)


def _is_interruption(error: BaseException | None) -> bool:
    if isinstance(error, SystemExit) and not error.code:
        return False  # A server takes Ctrl-C as its normal end.
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
