"""Logs on disk: JSON Lines, plain, gzip or zstd, read in order of receipt without loading them."""

import codecs
import gzip
import io
import sys
import tempfile
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from datetime import datetime
from itertools import pairwise
from os import PathLike, fspath, fstat, sep, stat_result
from os.path import samestat
from pathlib import Path
from typing import IO, TypeAlias, cast

import msgspec

from offerstream.events import Event, InputError, decode_event, encode_event
from offerstream.events.fields import MAX_EVENT_BYTES, Time
from offerstream.market.calendar import EPOCH
from offerstream.replay.atomic import replacing
from offerstream.replay.compression import (
    HEAD_BYTES,
    as_file,
    chunks_of,
    is_packed,
    unpacked,
    wide_encoding,
    with_head,
)

LogPath: TypeAlias = str | PathLike[str]
Progress: TypeAlias = Callable[[float], None]

STANDARD_STREAM = "-"
# Small, since a log that is out of order is read a line here and a line there.
_BUFFER_BYTES = 2**16
_MAX_OPEN_FILES = 32
_NOT_A_LOG = "; a log has one JSON object a line, and `offerstream import` makes one from tables"
_MAX_LINE_BYTES = len(codecs.BOM_UTF8) + MAX_EVENT_BYTES + len(b"\r\n")


class _Stamp(msgspec.Struct):
    at: Time
    received: Time | None = None


_stamp_decoder = msgspec.json.Decoder(_Stamp)


class _Index:
    """Where the events lie: 40 bytes for each run of adjacent lines that share a receipt."""

    def __init__(self) -> None:
        self.receipts_us, self.logs, self.offsets = array("q"), array("q"), array("q")
        self.first_lines, self.line_counts = array("q"), array("q")
        self._follows: tuple[int, int, int] | None = None

    def add(self, receipt_us: int, log: int, offset: int, size: int, number: int) -> None:
        if self._follows == (receipt_us, log, offset):
            self.line_counts[-1] += 1
        else:
            self.receipts_us.append(receipt_us)
            self.logs.append(log)
            self.offsets.append(offset)
            self.first_lines.append(number)
            self.line_counts.append(1)
        self._follows = receipt_us, log, offset + size


def read_logs(paths: Sequence[LogPath], progress: Progress | None = None) -> Iterator[Event]:
    """The events of all the logs by receipt, and as given where it is equal. `-` is standard input.

    Raises `InputError` with the file, the line and the field for a line that is no event.
    """
    names = [
        "standard input" if fspath(each) == STANDARD_STREAM else fspath(each) for each in paths
    ]
    index = _Index()
    with closing(_Files()) as files:
        for log, path in enumerate(paths):
            _add(path, names[log], log, index, files)
        order: Sequence[int] = range(len(index.logs))
        if any(first > second for first, second in pairwise(index.receipts_us)):
            order = sorted(order, key=index.receipts_us.__getitem__)
        for done, entry in enumerate(order):
            log = index.logs[entry]
            file = files.of(log)
            file.seek(index.offsets[entry])
            first = index.first_lines[entry]
            for number in range(first, first + index.line_counts[entry]):
                yield _decoded(file.readline(), names[log], number)
            if progress and not done % 64:
                progress(done / len(order))


def write_log(events: Iterable[Event], path: LogPath) -> int:
    """Writes a log, whole or not at all, and counts its events. `.gz` and `.zst` compress."""
    count = 0
    with _opened_for_writing(path) as file:
        for count, event in enumerate(events, 1):  # noqa: B007 - read after the loop
            file.write(encode_event(event) + b"\n")
    return count


class _Files:
    """Opens logs to read them again, a few at once: a year may be more than a process may open."""

    def __init__(self) -> None:
        self.in_place: dict[int, tuple[Path, stat_result]] = {}
        self._open: dict[int, IO[bytes]] = {}
        self._copies: IO[bytes] | None = None

    def copies(self) -> IO[bytes]:
        """The one file that holds, as plain UTF-8, every log that cannot be read twice."""
        self._copies = self._copies or tempfile.TemporaryFile()  # noqa: SIM115 - see `close`
        return self._copies

    def of(self, log: int) -> IO[bytes]:
        if log not in self.in_place:
            return self.copies()
        if log not in self._open:
            if len(self._open) >= _MAX_OPEN_FILES:
                self._open.pop(next(iter(self._open))).close()
            path, indexed = self.in_place[log]
            self._open[log] = file = path.open("rb", _BUFFER_BYTES)
            if not samestat(indexed, fstat(file.fileno())):
                raise InputError(f"{path} was replaced while it was being read")
        return self._open[log]

    def close(self) -> None:
        for file in filter(None, (self._copies, *self._open.values())):
            file.close()


def _add(path: LogPath, name: str, log: int, index: _Index, files: _Files) -> None:
    stdin = fspath(path) == STANDARD_STREAM
    if stdin and sys.stdin is None:
        raise InputError("standard input is closed")
    with nullcontext(sys.stdin.buffer) if stdin else Path(path).open("rb", _BUFFER_BYTES) as raw:
        source, copy = cast(io.BufferedReader, raw), None
        if not stdin and _is_in_place(source, name):
            files.in_place[log] = Path(path).absolute(), fstat(source.fileno())
        else:
            source, copy = as_file(_utf8(source)), files.copies()
        offset = copy.tell() if copy else 0
        for number, whole in _lines(source, name):
            line = whole.removeprefix(codecs.BOM_UTF8)
            if line and not line.isspace():
                start = offset + len(whole) - len(line)
                index.add(_receipt_us(line, name, number), log, start, len(line), number)
            offset += len(whole)
            if copy:
                copy.write(whole)
        if copy:
            copy.write(b"\n")  # The last line may have no end, and the next log follows it.


def _lines(source: IO[bytes], name: str) -> Iterator[tuple[int, bytes]]:
    number = 1
    try:
        while line := source.readline(_MAX_LINE_BYTES + 1):
            if len(line) > _MAX_LINE_BYTES:
                raise InputError(f"the line is over the limit of {MAX_EVENT_BYTES:,} bytes")
            yield number, line
            number += 1
    except UnicodeError:
        raise InputError(f"{name}: the UTF-16 or UTF-32 text is damaged or cut short") from None
    except InputError as error:
        raise InputError(f"{name}, line {number}: {error}") from None


def _receipt_us(line: bytes, name: str, number: int) -> int:
    try:
        stamp = _stamp_decoder.decode(line)
        receipt: datetime = stamp.received or stamp.at
    except (msgspec.DecodeError, RecursionError, UnicodeDecodeError):
        receipt = _decoded(line, name, number).receipt
    return (receipt - EPOCH) // datetime.resolution


def _decoded(line: bytes, name: str, number: int) -> Event:
    try:
        return decode_event(line.rstrip(b"\r\n"))
    except InputError as error:
        hint = _NOT_A_LOG if number == 1 and not line.lstrip().startswith(b'{"') else ""
        raise InputError(f"{name}, line {number}: {error}{hint}") from None


def _is_in_place(file: io.BufferedReader, name: str) -> bool:
    """Whether the file can be read again where it lies: on disk, and plain UTF-8."""
    if not file.seekable() or file.tell():
        return False
    head = file.peek(HEAD_BYTES)[:HEAD_BYTES]
    try:
        return not is_packed(head) and not wide_encoding(head)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _utf8(file: io.BufferedReader) -> Iterator[bytes]:
    head, content = with_head(unpacked(file))
    if encoding := wide_encoding(head):
        yield from (text.encode() for text in codecs.iterdecode(chunks_of(content), encoding))
    else:
        yield from chunks_of(content)


@contextmanager
def _opened_for_writing(path: LogPath) -> Iterator[IO[bytes]]:
    if fspath(path) == STANDARD_STREAM:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if fspath(path).endswith(("/", sep)):  # `Path` would drop it, and write a file of that name.
        raise InputError(f"{path} names a folder, and a file is wanted")
    suffix = Path(path).suffix.lower()
    with replacing(Path(path)) as file:
        if suffix == ".gz":
            # No name and no time in the header: the same events give the same bytes.
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                yield cast(IO[bytes], packed)
        elif suffix in (".zst", ".zstd"):
            import zstandard

            compressor = zstandard.ZstdCompressor(write_checksum=True)
            with compressor.stream_writer(file, closefd=False) as writer:
                yield writer
        else:
            yield file
