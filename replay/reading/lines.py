"""The lines of a log: their text, their time of receipt and their event."""

import codecs
import io
from collections.abc import Iterator
from datetime import datetime
from typing import IO

import msgspec

from offerstream.events import Event, InputError, decode_event
from offerstream.events.fields import FIRST_YEAR, LAST_YEAR, MAX_EVENT_BYTES, Time
from offerstream.replay.compression import (
    HEAD_BYTES,
    as_file,
    chunks_of,
    is_packed,
    unpacked,
    wide_encoding,
    with_head,
)

MAX_LINE_BYTES = len(codecs.BOM_UTF8) + MAX_EVENT_BYTES + len(b"\r\n")
_NOT_A_LOG = "; a log has one JSON object per line, and `offerstream import` makes one from tables"


class _Stamp(msgspec.Struct):
    at: Time
    received: Time | None = None


_stamp_decoder = msgspec.json.Decoder(_Stamp)


def numbered_lines(source: IO[bytes], name: str) -> Iterator[tuple[int, bytes]]:
    number = 1
    try:
        while line := source.readline(MAX_LINE_BYTES + 1):
            if len(line) > MAX_LINE_BYTES:
                raise InputError(f"the line is over the limit of {MAX_EVENT_BYTES:,} bytes")
            yield number, line
            number += 1
    except UnicodeError:
        raise InputError(f"{name}: the UTF-16 or UTF-32 text is damaged or cut short") from None
    except InputError as error:
        raise InputError(f"{name}, line {number}: {error}") from None


def receipt_of(line: bytes, name: str, number: int) -> datetime:
    """Decodes only the times, which is several times faster than decoding the event."""
    try:
        stamp = _stamp_decoder.decode(line)
        receipt: datetime = stamp.received or stamp.at
        if FIRST_YEAR < receipt.year < LAST_YEAR:
            return receipt
    except (msgspec.DecodeError, RecursionError, UnicodeDecodeError):
        pass
    return event_of(line, name, number).receipt


def event_of(line: bytes, name: str, number: int) -> Event:
    try:
        return decode_event(line.rstrip(b"\r\n"))
    except InputError as error:
        hint = _NOT_A_LOG if number == 1 and not line.lstrip().startswith(b'{"') else ""
        raise InputError(f"{name}, line {number}: {error}{hint}") from None


def is_plain(file: io.BufferedReader, name: str) -> bool:
    """Whether the file is neither compressed nor UTF-16 or UTF-32."""
    head = file.peek(HEAD_BYTES)[:HEAD_BYTES]
    try:
        return not is_packed(head) and not wide_encoding(head)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def as_utf8(file: io.BufferedReader) -> io.BufferedReader:
    """The file's text, unpacked and converted as it is read."""
    return as_file(_utf8_chunks(file))


def _utf8_chunks(file: io.BufferedReader) -> Iterator[bytes]:
    head, content = with_head(unpacked(file))
    if encoding := wide_encoding(head):
        yield from (text.encode() for text in codecs.iterdecode(chunks_of(content), encoding))
    else:
        yield from chunks_of(content)
