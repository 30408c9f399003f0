"""Compressed and UTF-16 input, known by its first bytes and not by its name."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterable, Iterator

from offerstream.events import InputError

CHUNK_BYTES = 2**20
HEAD_BYTES = 16
_GZIP_MAGIC, _ZSTD_MAGIC = b"\x1f\x8b", b"\x28\xb5\x2f\xfd"
# `pzstd` opens its files with a skippable frame.
_ZSTD_SKIPPABLE_MAGIC = b"\x50\x2a\x4d\x18"
_UNREAD_FORMATS = {b"BZh91AY": "bzip2", b"\xfd7zXZ\x00": "xz", b"7z\xbc\xaf\x27\x1c": "7-Zip"}
# UTF-32's marks come first: one of them begins with UTF-16's.
_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def is_packed(head: bytes) -> bool:
    """Whether a file that begins so is gzip or zstd. Other compressions are refused by name."""
    for magic, name in _UNREAD_FORMATS.items():
        if head.startswith(magic):
            raise InputError(f"the file is compressed with {name}: unpack it, or use gzip or zstd")
    return head.startswith((_GZIP_MAGIC, _ZSTD_MAGIC, _ZSTD_SKIPPABLE_MAGIC))


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte-order mark or the zeros among the first bytes show it."""
    for mark, encoding in _WIDE_MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return None


def unpacked(file: io.BufferedIOBase) -> Iterator[bytes]:
    """The file's content in pieces. Raises `InputError` for an archive that is not whole."""
    head, file = with_head(chunks_of(file))
    if not is_packed(head):
        return chunks_of(file)
    return _gunzip(file) if head.startswith(_GZIP_MAGIC) else _unzstd(file)


def with_head(chunks: Iterator[bytes]) -> tuple[bytes, io.BufferedReader]:
    """The first bytes, and a file of all of them. Unlike `peek`, it waits for a slow pipe."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= HEAD_BYTES:
            break
    return head[:HEAD_BYTES], as_file(chunks, head)


def chunks_of(file: io.BufferedIOBase, size: int = CHUNK_BYTES) -> Iterator[bytes]:
    while chunk := file.read1(size):
        yield chunk


def as_file(chunks: Iterable[bytes], first: bytes = b"") -> io.BufferedReader:
    return io.BufferedReader(_Chunks(chunks, first), CHUNK_BYTES)


def _gunzip(file: io.BufferedIOBase) -> Iterator[bytes]:
    try:
        yield from chunks_of(gzip.GzipFile(fileobj=file, mode="rb"))
    except EOFError:
        raise InputError("the gzip data is cut short") from None
    except (zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"the gzip data is damaged: {error}") from None


def _unzstd(file: io.BufferedIOBase) -> Iterator[bytes]:
    import zstandard

    # Not `stream_reader`: it takes a file that was cut short for a whole one.
    frame = None
    try:
        for chunk in chunks_of(file, 1024):  # Small, since 1 kB may unpack to 32 MB.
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

    def __init__(self, chunks: Iterable[bytes], first: bytes) -> None:
        self._chunks = filter(None, chunks)
        self._held = memoryview(first)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]  # Always a view here.
        held = self._held or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(held))
        buffer[:size], self._held = held[:size], held[size:]
        return size
