"""Logs on disk: JSON Lines, plain, gzip or zstd, read in order of receipt without loading them."""

import codecs
import gzip
import io
import sys
import tempfile
import zlib
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import datetime
from itertools import pairwise
from os import PathLike, fspath
from pathlib import Path
from typing import IO, NamedTuple, TypeAlias, cast

import msgspec

from offerstream.events import Event, InputError, decode_event, encode_event
from offerstream.events.fields import MAX_EVENT_BYTES, Time
from offerstream.market.calendar import EPOCH
from offerstream.replay.atomic import replacing

LogPath: TypeAlias = str | PathLike[str]
Progress: TypeAlias = Callable[[float], None]

STANDARD_STREAM = "-"
_GZIP_MAGIC, _ZSTD_MAGIC = b"\x1f\x8b", b"\x28\xb5\x2f\xfd"
_BUFFER_BYTES = 2**20


class _Stamp(msgspec.Struct):
    at: Time
    received: Time | None = None


_stamp_decoder = msgspec.json.Decoder(_Stamp)


class _Index(NamedTuple):
    """Where each event of each log lies: 32 bytes an event, however large the event."""

    receipts_us: "array[int]"
    logs: "array[int]"
    offsets: "array[int]"
    line_numbers: "array[int]"


def read_logs(paths: Sequence[LogPath], progress: Progress | None = None) -> Iterator[Event]:
    """The events of all the logs in order of receipt, ties in log order. `-` is standard input.

    Raises `InputError` with the file, the line and the field for a line that is no event.
    """
    names = [
        "standard input" if fspath(each) == STANDARD_STREAM else fspath(each) for each in paths
    ]
    index = _Index(array("q"), array("q"), array("q"), array("q"))
    with ExitStack() as stack:
        files = [_indexed(path, names[log], log, index, stack) for log, path in enumerate(paths)]
        order: Sequence[int] = range(len(index.logs))
        if any(first > second for first, second in pairwise(index.receipts_us)):
            order = sorted(order, key=index.receipts_us.__getitem__)
        for done, entry in enumerate(order):
            log = index.logs[entry]
            files[log].seek(index.offsets[entry])
            yield _decoded(files[log].readline(), names[log], index.line_numbers[entry])
            if progress and not done % 64:
                progress(done / len(order))


def write_log(events: Iterable[Event], path: LogPath) -> int:
    """Writes a log, whole or not at all, and counts its events. `.gz` and `.zst` compress."""
    count = 0
    with _opened_for_writing(path) as file:
        for count, event in enumerate(events, 1):  # noqa: B007 - read after the loop
            file.write(encode_event(event) + b"\n")
    return count


def _indexed(path: LogPath, name: str, log: int, index: _Index, stack: ExitStack) -> IO[bytes]:
    """Adds a log to the index. What cannot be read twice is copied, as plain UTF-8, on the way."""
    stdin = fspath(path) == STANDARD_STREAM
    raw = sys.stdin.buffer if stdin else stack.enter_context(Path(path).open("rb", _BUFFER_BYTES))  # noqa: SIM115
    source = _plain(cast(io.BufferedReader, raw))
    direct = source is raw and not stdin and raw.seekable()
    copy = None if direct else stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    offset = 0
    for number, whole in _lines(source, name):
        line = whole.removeprefix(codecs.BOM_UTF8)
        if line and not line.isspace():
            index.receipts_us.append(_receipt_us(line, name, number))
            index.logs.append(log)
            index.offsets.append(offset + len(whole) - len(line))
            index.line_numbers.append(number)
        offset += len(whole)
        if copy:
            copy.write(whole)
    return copy or raw


def _lines(source: IO[bytes], name: str) -> Iterator[tuple[int, bytes]]:
    number = 1
    try:
        while line := source.readline(MAX_EVENT_BYTES + 1):
            if len(line) > MAX_EVENT_BYTES:
                raise InputError(f"the line is over the limit of {MAX_EVENT_BYTES:,} bytes")
            yield number, line
            number += 1
    except (InputError, EOFError, zlib.error, gzip.BadGzipFile, UnicodeError) as error:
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
        return decode_event(line)
    except InputError as error:
        raise InputError(f"{name}, line {number}: {error}") from None


def _plain(file: io.BufferedReader) -> IO[bytes]:
    """The file's content as UTF-8, judged by its first bytes and not by its name."""
    if file.peek(2).startswith(_GZIP_MAGIC):
        file = io.BufferedReader(_Chunks(_read_all(gzip.GzipFile(fileobj=file))))
    elif file.peek(4).startswith(_ZSTD_MAGIC):
        file = io.BufferedReader(_Chunks(_unzstd(file)))
    else:
        return _utf8(file)
    return file


def _utf8(file: io.BufferedReader) -> IO[bytes]:
    if not file.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return file
    text = codecs.iterdecode(_read_all(file), "utf-16")
    return io.BufferedReader(_Chunks(part.encode() for part in text))


def _read_all(file: io.BufferedIOBase, size: int = _BUFFER_BYTES) -> Iterator[bytes]:
    while chunk := file.read1(size):
        yield chunk


def _unzstd(file: io.BufferedReader) -> Iterator[bytes]:
    import zstandard

    # Not `stream_reader`: it takes a file that was cut short for a whole one.
    frame = None
    try:
        for chunk in _read_all(file, 1024):  # Small, since 1 kB may unpack to 32 MB.
            while chunk:
                frame = frame or zstandard.ZstdDecompressor().decompressobj()
                yield frame.decompress(chunk)
                chunk, frame = (frame.unused_data, None) if frame.eof else (b"", frame)
    except zstandard.ZstdError as error:
        raise InputError(f"the zstd data is damaged: {error}") from None
    if frame:
        raise InputError("the zstd data is cut short")


class _Chunks(io.RawIOBase):
    """A readable file over pieces of bytes."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._held = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        held = self._held or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(held))
        buffer[:size], self._held = held[:size], held[size:]
        return size


@contextmanager
def _opened_for_writing(path: LogPath) -> Iterator[IO[bytes]]:
    if fspath(path) == STANDARD_STREAM:
        yield sys.stdout.buffer
        return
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
