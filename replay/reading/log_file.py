"""One log that has been indexed, and from which the lines of any day can be read."""

import io
import os
import sys
import tempfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import IO, TypeAlias, cast
from zlib import crc32

from msgspec import msgpack

from offerstream.events import Event, InputError
from offerstream.replay.reading.file_errors import reading_file
from offerstream.replay.reading.index import LogIndex, Span, build_index
from offerstream.replay.reading.lines import (
    MAX_LINE_BYTES,
    as_utf8,
    event_of,
    is_plain,
    numbered_lines,
)
from offerstream.replay.snapshots.cache import Cache
from offerstream.replay.snapshots.identity import file_identity

LogPath: TypeAlias = str | os.PathLike[str]

STANDARD_STREAM = "-"
# Small, because an unsorted log is read one line at a time from many places.
_BUFFER_BYTES = 2**16
_MAX_OPEN_FILES = 32


class OpenFiles:
    """Keeps only a few logs open. A year of daily logs may be more than a process may open."""

    def __init__(self) -> None:
        self._open: dict[Path, IO[bytes]] = {}
        self._scratch: IO[bytes] | None = None
        self.scratch_bytes = 0

    def scratch(self) -> IO[bytes]:
        """One temporary file for the text of every log that is piped, compressed or not UTF-8."""
        self._scratch = self._scratch or tempfile.TemporaryFile()  # noqa: SIM115 - see `close`
        return self._scratch

    def reopen(self, path: Path, indexed: os.stat_result) -> IO[bytes]:
        if path not in self._open:
            if len(self._open) >= _MAX_OPEN_FILES:
                self._open.pop(next(iter(self._open))).close()
            with reading_file(str(path)):
                file = path.open("rb", _BUFFER_BYTES)
            if not os.path.samestat(indexed, os.fstat(file.fileno())):
                file.close()
                raise InputError(f"{path} was replaced while it was being read")
            self._open[path] = file
        return self._open[path]

    def close(self) -> None:
        for file in filter(None, (self._scratch, *self._open.values())):
            file.close()


class LogFile:
    """With a cache, an unchanged file is not indexed again, and only the days in use are read.

    With a cache or `hashed`, lines that have changed since they were indexed are refused.
    """

    def __init__(self, path: LogPath, files: OpenFiles, cache: Cache | None, hashed: bool) -> None:
        self._hashed = hashed or cache is not None
        piped = os.fspath(path) == STANDARD_STREAM
        if piped and sys.stdin is None:
            raise InputError("standard input is closed")
        self.name = "standard input" if piped else os.fspath(path)
        self._path, self._files, self._cache = Path(path).absolute(), files, cache
        # Where its text starts in the scratch file, or None if the file is read in place.
        self._base: int | None = None
        self._identity: bytes | None = None
        self._all_unpacked, self._unpacked_days = False, set[date]()
        with reading_file(self.name):
            if piped:
                self.index = self._indexed(cast(io.BufferedReader, sys.stdin.buffer), piped)
            else:
                with Path(path).open("rb", _BUFFER_BYTES) as file:
                    self.index = self._indexed(cast(io.BufferedReader, file), piped)
        if self._base is not None:
            files.scratch_bytes += self.index.text_bytes

    def prepare(self, day: date) -> None:
        """Makes a day readable. A compressed log is unpacked only if the cache lacks that day."""
        if self._base is None or day in self._unpacked_days or not (self._cache and self._identity):
            return
        scratch, spans = self._files.scratch(), list(self.index.days[day].spans())
        key = b"lines", self._identity, day.isoformat().encode()
        if not self._all_unpacked and (stored := self._cache.get(key)) is not None:
            text = io.BytesIO(stored)
            for span in spans:
                scratch.seek(self._base + span.offset)
                scratch.write(text.read(span.size))
        else:
            self._unpack(self._base)
            self._cache.put(key, b"".join(line for span in spans for line in self._lines(span)))
        scratch.flush()
        self._unpacked_days.add(day)

    def events(self, span: Span) -> Iterator[Event]:
        lines = self._lines(span)
        try:
            for number, line in enumerate(lines, span.first_line):
                yield event_of(line, self.name, number)
        except InputError:
            list(lines)  # If the file has changed, that is the cause, and the last line shows it.
            raise

    def _lines(self, span: Span) -> Iterator[bytes]:
        done = checksum = 0
        while done < span.size:
            in_place = self._base is None
            file = self._files.reopen(self._path, self._stat) if in_place else self._files.scratch()
            # Another reader of the same log may have moved the file since the last line.
            file.seek((self._base or 0) + span.offset + done)
            line = file.readline(min(span.size - done, MAX_LINE_BYTES))
            done += len(line)
            checksum = crc32(line, checksum) if self._hashed else 0
            if not line or (done == span.size and checksum != span.checksum):
                raise InputError(f"{self.name} was changed while it was being read")
            yield line

    def _indexed(self, file: io.BufferedReader, piped: bool) -> LogIndex:
        on_disk = not piped and file.seekable() and not file.tell()
        if not (on_disk and is_plain(file, self.name)):
            self._base = self._files.scratch_bytes
        if on_disk:
            self._stat = os.fstat(file.fileno())
            self._identity = file_identity(self._stat)
        cache, key = self._cache if self._identity else None, (b"index", self._identity or b"")
        if cache and (stored := cache.get(key)):
            return msgpack.decode(stored, type=LogIndex)
        if self._base is None:
            index = build_index(file, self.name, None, self._hashed)
        else:
            (scratch := self._files.scratch()).seek(self._base)
            index = build_index(as_utf8(file), self.name, scratch, self._hashed)
            scratch.flush()
            self._all_unpacked = True
        if cache and file_identity(os.fstat(file.fileno())) == self._identity:
            cache.put(key, msgpack.encode(index))
        return index

    def _unpack(self, base: int) -> None:
        if self._all_unpacked:
            return
        file, scratch = self._files.reopen(self._path, self._stat), self._files.scratch()
        file.seek(0)
        scratch.seek(base)
        left = self.index.text_bytes
        for _, line in numbered_lines(as_utf8(cast(io.BufferedReader, file)), self.name):
            # The next log's text follows in the scratch file, so a log that grew is cut off.
            left -= scratch.write(line[:left])
        self._all_unpacked = True
