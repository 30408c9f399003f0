"""Runs a generator in a process of its own, ahead of the code that takes its items."""

import os
import pickle
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Queue
from threading import Thread
from time import perf_counter
from traceback import format_exc
from typing import IO, NoReturn, TypeVar

_Item = TypeVar("_Item")

_PIPE_BYTES = 2**20
_BATCH_S, _BATCHES_AHEAD = 0.002, 48


@contextmanager
def prefetched(items: Iterator[_Item]) -> Iterator[Iterator[_Item]]:
    """Gives the same items, and raises the same error if they end in one.

    The other process starts at once, and side effects of making the items stay there. Where
    forking is not safe, the items are made in this process.
    """
    if sys.platform != "linux":
        yield items
        return
    import fcntl

    reading, writing = os.pipe()
    with open(reading, "rb") as source, open(writing, "wb") as sink:  # noqa: PTH123 - no paths
        with suppress(OSError):  # A small pipe only makes the two wait for each other more.
            fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        try:
            # A fork starts at once, and inherits standard input and every other open file.
            child = os.fork()
        except OSError:
            yield items
            return
        if not child:
            source.close()
            _send(items, sink)
        try:
            sink.close()
            yield _received(source)
        finally:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def _send(items: Iterator[object], sink: IO[bytes]) -> NoReturn:
    """A thread writes, because a pipe alone holds less than one interval of a large fleet."""
    waiting: Queue[bytes] = Queue(_BATCHES_AHEAD)

    def write() -> NoReturn:
        try:
            for data in iter(waiting.get, b""):
                sink.write(data)
                sink.flush()
        finally:
            os._exit(0)

    try:
        (writer := Thread(target=write)).start()
        for batch in _batches(items):
            waiting.put(pickle.dumps(batch))
        waiting.put(b"")
        writer.join()
    finally:
        os._exit(0)  # The parent flushes its own files and runs its own clean-ups.


def _batches(items: Iterator[object]) -> Iterator[list[object] | Exception | None]:
    """Lists of items, and then None or the error that ended them."""
    batch: list[object] = []
    due_s, ending = 0.0, None
    try:
        for item in items:
            batch.append(item)
            if perf_counter() > due_s:
                yield batch
                batch, due_s = [], perf_counter() + _BATCH_S
    except Exception as error:
        error.add_note(format_exc())
        ending = error
    yield batch
    yield ending


def _received(source: IO[bytes]) -> Iterator[_Item]:
    while True:
        try:
            sent = pickle.load(source)
        except (EOFError, pickle.UnpicklingError):
            raise ChildProcessError("the process that reads the log was stopped") from None
        if sent is None:
            return
        if isinstance(sent, Exception):
            raise sent
        yield from sent
