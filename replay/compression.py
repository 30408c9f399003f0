"""Reads compressed and UTF-16 input. The first bytes decide the format, not the file's name."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterable, Iterator

from offerstream.events import InputError

CHUNK_BYTES = 2**20
HEAD_BYTES = 16
MAX_UNPACKED_BYTES = 64 * 2**30
# Any file may unpack to this much. Beyond it, the ratio to the compressed size is limited.
FREELY_UNPACKED_BYTES = 256 * 2**20
# Real logs unpack about 40 times. zstd does far better on cases that repeat the same dfax.
MAX_RATIO = {"gzip": 500, "zstd": 5_000}
_TRIAL_BYTES = 2**20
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


class _TooLargeError(InputError):
    @classmethod
    def over(cls, form: str, limit: str) -> "_TooLargeError":
        advice = "if you trust the file, unpack it first"
        return cls(f"the {form} data unpacks to over the limit of {limit}; {advice}")


def is_packed(head: bytes) -> bool:
    """Whether these first bytes are gzip or zstd. Raises `InputError` for other compressions."""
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
    """The file's content in pieces. Raises `InputError` if it is damaged or over the limits."""
    head, file = with_head(chunks_of(file))
    if not is_packed(head):
        return chunks_of(file)
    return _unpacked(file, "gzip" if head.startswith(_GZIP_MAGIC) else "zstd")


def _unpacked(file: io.BufferedIOBase, form: str) -> Iterator[bytes]:
    # Parsing is far slower than unpacking, so a trial run on the start refuses a file sooner.
    start = file.read(_TRIAL_BYTES)
    try:
        for _ in _within_limits(io.BytesIO(start), form):
            pass
    except _TooLargeError:
        raise
    except InputError:
        pass  # The start alone is cut short. Real damage is found again below.
    yield from _within_limits(as_file(chunks_of(file), start), form)


def _within_limits(file: io.BufferedIOBase, form: str) -> Iterator[bytes]:
    packed_bytes = unpacked_bytes = 0

    def counted() -> Iterator[bytes]:
        nonlocal packed_bytes
        for piece in chunks_of(file, 1024):  # Small, since 1 kB of zstd may unpack to 32 MB.
            packed_bytes += len(piece)
            yield piece

    for chunk in (_gunzip if form == "gzip" else _unzstd)(counted()):
        unpacked_bytes += len(chunk)
        if unpacked_bytes > MAX_UNPACKED_BYTES:
            raise _TooLargeError.over(form, f"{MAX_UNPACKED_BYTES // 2**30} GiB")
        if unpacked_bytes > max(FREELY_UNPACKED_BYTES, MAX_RATIO[form] * packed_bytes):
            free = f"{FREELY_UNPACKED_BYTES // 2**20} MiB"
            raise _TooLargeError.over(form, f"{free} and {MAX_RATIO[form]:,} times its own size")
        yield chunk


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


def _gunzip(pieces: Iterator[bytes]) -> Iterator[bytes]:
    try:
        yield from chunks_of(gzip.GzipFile(fileobj=as_file(pieces), mode="rb"))
    except EOFError:
        raise InputError("the gzip data is cut short") from None
    except (zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"the gzip data is damaged: {error}") from None


def _unzstd(pieces: Iterator[bytes]) -> Iterator[bytes]:
    import zstandard

    # Not `stream_reader`: it takes a file that was cut short for a whole one.
    frame = None
    try:
        for chunk in pieces:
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
