"""Tells whether the code and a file are the same as when a cache entry was written."""

import hashlib
import os
import platform
import stat
import sys
import time
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
_FOLDERS = ("events", "market", "replay", "sources", "analysis")
# Another version of one of these may give other bytes.
_LIBRARIES = ("msgspec", "numpy", "highspy")
_SECOND_NS = 10**9
# A file system's clock moves in steps. Two writes within one step get the same time.
_FINE_STEP_NS, _COARSE_STEP_NS = _SECOND_NS // 20, 3 * _SECOND_NS
_IMPORTED_NS = time.time_ns()


def file_identity(found: os.stat_result) -> bytes | None:
    """Bytes that change whenever the file's contents do, or None if there are none such.

    This is how Git's index works. A program can set a file's time of modification, but not its
    time of status change. Windows has no such time, so there a log is hashed at every use.
    """
    coarse = found.st_ctime_ns % _SECOND_NS == 0
    settled = time.time_ns() - found.st_ctime_ns > (_COARSE_STEP_NS if coarse else _FINE_STEP_NS)
    if os.name != "posix" or not stat.S_ISREG(found.st_mode) or not settled:
        return None
    fields = found.st_dev, found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
    return repr(fields).encode()


def release_identity() -> bytes | None:
    """A hash of the source code, the libraries and the kind of machine.

    It is None if a source file has changed since this process started, because the process may
    then be running other code than the files hold.
    """
    try:
        started_ns, now_ns = _process_start_ns(), time.time_ns()
        if any(started_ns < each.stat().st_ctime_ns <= now_ns for each in _source_files()):
            return None
        return _release_hash() if _source_files() else None
    except OSError:
        return None


@cache
def _source_files() -> list[Path]:
    found = (path for folder in _FOLDERS for path in (_PACKAGE / folder).rglob("*"))
    return sorted(path for path in found if path.suffix in (".py", ".toml"))


@cache
def _release_hash() -> bytes:
    digest = hashlib.sha256(repr((sys.version, sys.platform, platform.machine())).encode())
    for path in _source_files():
        digest.update(repr((path.relative_to(_PACKAGE).parts, path.stat().st_size)).encode())
        digest.update(path.read_bytes())
    for name in _LIBRARIES:
        # Importing the library, or `importlib.metadata`, would cost more than the rest together.
        spec = find_spec(name)
        installed = Path(spec.origin).stat() if spec and spec.origin else None
        digest.update(repr(installed and (installed.st_size, installed.st_ctime_ns)).encode())
    return digest.digest()


@cache
def _process_start_ns() -> int:
    """Where the system does not tell, the time at which this module was imported."""
    if sys.platform == "linux" and (status := Path("/proc/self/stat")).exists():
        start_ticks = int(status.read_bytes().rpartition(b")")[2].split()[19]) + 1  # Rounded up.
        start_ns = start_ticks * _SECOND_NS // os.sysconf("SC_CLK_TCK")
        age_ns = time.clock_gettime_ns(time.CLOCK_BOOTTIME) - start_ns
        return min(_IMPORTED_NS, time.time_ns() - age_ns)
    return _IMPORTED_NS
