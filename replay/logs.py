"""Reads and writes logs: JSON Lines that are plain, or compressed with gzip or zstd."""

import gzip
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from os import fspath, sep
from pathlib import Path
from typing import IO, cast

from offerstream.events import Event, InputError, encode_event
from offerstream.replay.atomic import replacing
from offerstream.replay.reading.log_file import STANDARD_STREAM, LogPath
from offerstream.replay.reading.log_set import LogSet, Progress

__all__ = ["STANDARD_STREAM", "LogPath", "Progress", "read_logs", "write_log"]


def read_logs(paths: Sequence[LogPath], progress: Progress | None = None) -> Iterator[Event]:
    """The events of all the logs, in order of receipt. `-` is standard input.

    For a line that is not an event, it raises `InputError` with the file, the line and the field.
    """
    with closing(LogSet(paths)) as logs:
        for day in logs.days:
            yield from logs.events_of(day, progress)


def write_log(events: Iterable[Event], path: LogPath) -> int:
    """Writes a whole log or nothing, and counts its events. `.gz` and `.zst` are compressed."""
    count = 0
    with _opened_for_writing(path) as file:
        for count, event in enumerate(events, 1):  # noqa: B007 - read after the loop
            file.write(encode_event(event) + b"\n")
    return count


@contextmanager
def _opened_for_writing(path: LogPath) -> Iterator[IO[bytes]]:
    if fspath(path) == STANDARD_STREAM:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if fspath(path).endswith(("/", sep)):  # `Path` would drop it, and write a file of that name.
        raise InputError(f"{path} names a folder, but a log is one file")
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
