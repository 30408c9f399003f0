"""Names the message that a process was working on when it died, even if it could not log.

A segmentation fault or the out-of-memory killer leaves no chance to log. So the message's position
is kept in shared memory, and a small child process prints it if this process vanishes. A container
may end the child too, so the position is also in the stack that `faulthandler` prints.
"""

import faulthandler
import mmap
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import IO, Any, TypeVar

from offerstream.streams.remedies import command
from offerstream.streams.settings import Settings

_Result = TypeVar("_Result")
_SIZE = 512
_WITNESS = """
import json, os, signal, sys
for ignored in (signal.SIGINT, signal.SIGTERM):
    signal.signal(ignored, signal.SIG_IGN)
sys.stdin.read()
place, _, position = os.pread(int(sys.argv[1]), 512, 0).partition(b"\\0")[0].decode().partition("|")
if place:
    line = {"event": f"the process died while working on {place}", "level": "critical"}
    if position:
        line["remedy"] = sys.argv[2].replace("%POSITION%", position)
    print(json.dumps(line), file=sys.stderr)
"""

# The shared memory and the child's input, which stays open for as long as this process lives.
_witness: tuple[mmap.mmap, IO[bytes] | None] | None = None


def name_position_on_death(settings: Settings) -> None:
    """Starts the child. It is for commands, since it changes the whole process."""
    global _witness
    skip = command(settings, "rebuild", "--skip=%POSITION%")
    remedy = f"if it dies there again, stop the workers and run `{skip}`"
    faulthandler.enable()
    with _scratch_file() as file:
        file.truncate(_SIZE)
        program = [sys.executable, "-I", "-S", "-c", _WITNESS, str(file.fileno()), remedy]
        child = subprocess.Popen(
            program, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, pass_fds=[file.fileno()]
        )
        _witness = mmap.mmap(file.fileno(), _SIZE), child.stdin


def at_position(position: int, work: Callable[..., _Result], *arguments: Any) -> _Result:
    """Calls `work(*arguments)` for the journal's message at `position`."""
    return at_place(f"position {position} of the journal", position, work, *arguments)


def at_place(
    place: str, position: int | None, work: Callable[..., _Result], *arguments: Any
) -> _Result:
    """Calls `work(*arguments)`. An exception gets a note that names the place."""

    def call() -> _Result:
        return work(*arguments)

    if _witness:
        call.__code__ = call.__code__.replace(co_name=place)
        note = f"{place}|{'' if position is None else position}\0".encode()
        _witness[0][: len(note)] = note
    try:
        return call()
    except Exception as error:
        error.add_note(f"at {place}")
        raise
    finally:
        if _witness:
            _witness[0][0] = 0


def _scratch_file() -> IO[bytes]:
    if hasattr(os, "memfd_create"):  # A worker may have no disk that it can write to.
        return os.fdopen(os.memfd_create("offerstream-position"), "r+b")
    return tempfile.TemporaryFile()
