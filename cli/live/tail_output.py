"""Writes `tail`'s output, and keeps a cursor file in step with what was written."""

import codecs
import os
import stat
import sys
from pathlib import Path

import msgspec

from offerstream.events import InputError
from offerstream.replay.atomic import replacing
from offerstream.streams import Cursor
from offerstream.streams.clients.following.cursor import MAX_CURSOR_BYTES

_BATCH_BYTES = 2**20
# A pipe takes a write of up to 4 KiB whole or not at all, even if the writer is killed.
_PIPE_BYTES = 2**11
_PAGE_BYTES = 2**12
_MAX_UNSAVED_BYTES = 2**27


class _FileEnd(msgspec.Struct, frozen=True):
    device: int
    inode: int
    size: int


class _Saved(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """`output` is where the output ended when the cursor was saved, if it goes to a file."""

    cursor: msgspec.Raw
    output: _FileEnd | None = None


class Output:
    """Standard output. With `path`, the cursor is saved there after each write."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        saved = _load(path) if path else None
        try:
            self.cursor = Cursor.from_json(bytes(saved.cursor)) if saved else Cursor()
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        self._written = _written_after(saved.output) if saved and saved.output else b""
        self._saved = b""
        self.batch_bytes = _PIPE_BYTES if path and not _file_end() else _BATCH_BYTES

    def write(self, lines: list[bytes]) -> None:
        # Ctrl-C and SIGTERM take effect at an `await`, so they never come between these steps.
        sys.stdout.buffer.write(self._without_written(b"".join(lines)))
        sys.stdout.buffer.flush()
        self.save()

    def save(self) -> None:
        if not self._path:
            return
        end = _file_end()
        if end and self._written:
            end = msgspec.structs.replace(end, size=end.size - len(self._written))
        content = msgspec.json.encode(_Saved(msgspec.Raw(self.cursor.to_json()), end))
        content = content.ljust(len(self._saved))
        if content == self._saved:
            return
        # A rename takes milliseconds. One write within a page is as safe from a kill, and quick.
        in_place = self._saved and len(content) < _PAGE_BYTES and self._path.exists()
        with self._path.open("r+b") if in_place else replacing(self._path) as file:
            file.write(content + b"\n")
        self._saved = content

    def _without_written(self, data: bytes) -> bytes:
        """Leaves out what a killed run had added to the output file, but not to the cursor."""
        length = min(len(data), len(self._written))
        if data[:length] != self._written[:length]:
            self._written, length = b"", 0
        self._written = self._written[length:]
        return data[length:]


def _load(path: Path) -> _Saved | None:
    if not path.exists():
        return None
    if not path.is_file():
        raise InputError(f"the cursor {path} must be an ordinary file")
    with path.open("rb") as file:
        content = file.read(MAX_CURSOR_BYTES + 1).removeprefix(codecs.BOM_UTF8)
    try:
        return msgspec.json.decode(content, type=_Saved) if content else None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a cursor that `tail` wrote: {error}") from None


def _file_end() -> _FileEnd | None:
    status = os.fstat(sys.stdout.fileno())
    if not stat.S_ISREG(status.st_mode):
        return None
    return _FileEnd(status.st_dev, status.st_ino, status.st_size)


def _written_after(saved: _FileEnd) -> bytes:
    now = _file_end()
    if not now or (now.device, now.inode) != (saved.device, saved.inode):
        return b""
    try:
        with Path(f"/dev/fd/{sys.stdout.fileno()}").open("rb") as file:
            file.seek(saved.size)
            return file.read(_MAX_UNSAVED_BYTES)
    except (OSError, ValueError, OverflowError):  # Only Linux lets an output be opened again.
        return b""
