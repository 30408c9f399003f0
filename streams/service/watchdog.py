"""Ends a process that has stopped working, so that another worker gets its partitions.

Faust's consumer thread keeps sending heartbeats while the agents are stuck, so the group would
never notice. The watchdog has a thread of its own for that reason.
"""

import faulthandler
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

import structlog

STALLED = 3

_log = structlog.get_logger()


class Watchdog:
    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._last_good = (monotonic(), "starting")

    def report(self, good_at: float, concern: str) -> None:
        """`good_at` is when all was last well, on the monotonic clock. `concern` is the fault."""
        self._last_good = (good_at, concern)

    @contextmanager
    def watching(self) -> Iterator[None]:
        done = threading.Event()
        threading.Thread(target=self._watch, args=[done], name="watchdog", daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def _watch(self, done: threading.Event) -> None:
        while not done.wait(self._timeout_s / 20):
            good_at, concern = self._last_good
            if monotonic() - good_at > self._timeout_s:
                _log.critical("stalled, and exiting", cause=concern, timeout_s=self._timeout_s)
                faulthandler.dump_traceback()
                os._exit(STALLED)  # An orderly stop would need the loop that is stuck.
