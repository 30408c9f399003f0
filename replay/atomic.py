"""Output files that appear whole or not at all."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from offerstream.events import InputError

# The partial file's name has only this much of the real one, so that it is never too long.
_NAME_CHARS = 40
_ANY_WRITE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place, and the permissions, of `path` if the block ends well."""
    mode = _writable_mode(path)
    if mode is not None and not stat.S_ISREG(mode):  # A pipe or a device is never replaced.
        with path.open("wb") as file:
            yield file
        return
    real = path.resolve()
    partial = real.with_name(f".{real.name[:_NAME_CHARS]}.{os.getpid()}.partial")
    try:
        with _created(partial, path) as file:
            if mode is not None:
                with suppress(OSError):  # Not every file system has permissions.
                    partial.chmod(stat.S_IMODE(mode))
            yield file
        partial.replace(real)
    finally:
        with suppress(OSError):  # It is gone, or was never made.
            partial.unlink()


def _created(partial: Path, path: Path) -> IO[bytes]:
    try:
        partial.parent.mkdir(parents=True, exist_ok=True)
        return partial.open("wb")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None


def _writable_mode(path: Path) -> int | None:
    """The mode of the existing file, if any. A rename would replace even a read-only file."""
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        return None
    if stat.S_ISDIR(mode):
        raise InputError(f"{path} is a folder, but a file is needed")
    if not (mode & _ANY_WRITE and os.access(path, os.W_OK)):
        raise InputError(f"{path} is read-only")
    return mode
