"""Events that are not in a log: offers to check, and extra events for a what-if."""

import codecs
import json
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext, suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from shutil import copyfileobj
from typing import TYPE_CHECKING, Any, TypeAlias, cast
from zlib import crc32

import msgspec

from offerstream.events import Event, InputError, decode_event
from offerstream.events.fields import FIRST_YEAR, MAX_EVENT_BYTES
from offerstream.market.calendar import DAY, eastern
from offerstream.replay.arguments import without_midnight
from offerstream.replay.logs import STANDARD_STREAM, LogPath
from offerstream.replay.reading.file_errors import reading_file
from offerstream.replay.reading.lines import as_utf8, numbered_lines

if TYPE_CHECKING:
    from offerstream.sources.tables.table import Reading

# An event, its fields, or its JSON.
EventLike: TypeAlias = Event | Mapping[str, Any] | str | bytes
# One event or several, a data frame of offers, or the path of a file of events or of offers.
Proposed: TypeAlias = Event | Mapping[str, Any] | Iterable[Any] | str | PathLike[str]

# Stands for "now" as the time of an offer to check.
UNDATED = datetime(FIRST_YEAR, 1, 2, tzinfo=UTC)
MAX_PROPOSED = 100_000
_DAY_FIELDS = ("day", "last_day")
_JSON_SUFFIXES = {".json", ".jsonl", ".ndjson"}


def as_json(event: EventLike) -> bytes:
    if isinstance(event, str | bytes):
        # Half a character stays invalid, so that the decoder refuses it.
        return event.encode(errors="surrogatepass") if isinstance(event, str) else event
    if isinstance(event, Mapping):
        days = {name: without_midnight(event[name]) for name in _DAY_FIELDS if name in event}
        event = {**event, **days}
    try:
        plain = msgspec.to_builtins(event, enc_hook=_plain, builtin_types=[Decimal])
        # The standard encoder refuses NaN. msgspec's would write null, which means "not given".
        return json.dumps(plain, allow_nan=False, default=float).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"the event cannot be written as JSON: {error}") from None


def proposed_events(given: Proposed, at: datetime | None) -> list[Event]:
    """Events may leave out `id` and `at`. `at` is the time of those that have none."""
    if write_csv := getattr(given, "write_csv", None) or _pandas_writer(given):
        with tempfile.TemporaryDirectory() as folder:
            write_csv(path := Path(folder, "the data frame"))
            try:
                return read_proposed(path, at)
            except InputError as error:
                raise InputError(str(error).replace(str(path), path.name)) from None
    if isinstance(given, PathLike) or (
        isinstance(given, str) and not _is_json(given.encode(errors="replace"))
    ):
        return read_proposed(given, at)
    several = isinstance(given, Iterable) and not isinstance(given, Mapping | str | bytes)
    items = cast(Iterable[EventLike], given if several else [given])
    return _completed(((f"event {n}", as_json(each)) for n, each in enumerate(items, 1)), at)


def _pandas_writer(given: object) -> Callable[[Path], object] | None:
    to_csv = getattr(given, "to_csv", None)
    return partial(to_csv, index=False) if to_csv else None


def read_proposed(
    path: LogPath, at: datetime | None, reading: "Reading | None" = None
) -> list[Event]:
    """Reads JSON Lines, one JSON object or array, or an offers table. `-` is standard input."""
    piped = fspath(path) == STANDARD_STREAM
    name = "standard input" if piped else fspath(path)
    if piped and sys.stdin is None:
        raise InputError("standard input is closed")
    with reading_file(name), tempfile.TemporaryDirectory() as folder:
        if piped or not Path(path).is_file():  # A pipe can be read only once.
            with nullcontext(sys.stdin.buffer) if piped else Path(path).open("rb") as source:
                path = Path(folder, Path(name).name)
                with path.open("wb") as copy:
                    copyfileobj(source, copy)
        if (events := _read_events(Path(path), name, at)) is None:
            from offerstream.sources.importers.own_tables.offers import read_offers
            from offerstream.sources.tables.table import Reading

            events = list(read_offers(Path(path), reading or Reading(None, None), at))
    return events


def _read_events(path: Path, name: str, at: datetime | None) -> list[Event] | None:
    """None if the file is not JSON."""
    with path.open("rb") as file:
        try:
            head = as_utf8(file).read(MAX_EVENT_BYTES + 1)
        except (InputError, UnicodeError):
            return None  # The table reader names the cause.
        head = head.removeprefix(codecs.BOM_UTF8)
        if not _is_json(head) and not _JSON_SUFFIXES.intersection(map(str.lower, path.suffixes)):
            return None
        if len(head) <= MAX_EVENT_BYTES and (texts := _one_document(head, name)) is not None:
            return _completed(texts, at)
        file.seek(0)
        lines = numbered_lines(as_utf8(file), name)
        texts_by_line = ((n, line.removeprefix(codecs.BOM_UTF8).strip()) for n, line in lines)
        return _completed(((f"{name}, line {n}", text) for n, text in texts_by_line if text), at)


def _one_document(text: bytes, name: str) -> list[tuple[str, bytes]] | None:
    """The events of a single JSON object or array, with their places. None for JSON Lines."""
    try:
        whole = bytes(msgspec.json.decode(text, type=msgspec.Raw))
        if not whole.startswith(b"["):
            return [(name, whole)]
        items = msgspec.json.decode(whole, type=list[msgspec.Raw])
        return [(f"{name}, event {number}", bytes(each)) for number, each in enumerate(items, 1)]
    except (msgspec.DecodeError, RecursionError) as error:
        # An indented document with a mistake in it. Its first line alone would only look cut off.
        if (
            text.lstrip().partition(b"\n")[0].rstrip().endswith((b"{", b"[", b","))
            and b"\n" in text
        ):
            raise InputError(f"{name}: {error}") from None
        return None


def _completed(texts: Iterable[tuple[str, bytes]], at: datetime | None) -> list[Event]:
    events: list[Event] = []
    for place, text in texts:
        if len(events) == MAX_PROPOSED:
            raise InputError(f"{place}: at most {MAX_PROPOSED:,} events can be tried at once")
        defaults: dict[str, object] = {"id": f"proposed-{len(events) + 1}-{crc32(text):08x}"}
        try:
            fields = msgspec.json.decode(text, type=dict[str, msgspec.Raw])
            if moment := at or _usual_time(fields):
                defaults["at"] = moment
            text = msgspec.json.encode(defaults | fields)
        except (msgspec.ValidationError, RecursionError, UnicodeDecodeError):
            pass  # `decode_event` names the cause.
        except msgspec.DecodeError as error:
            raise InputError(f"{place}: {error}") from None
        try:
            events.append(decode_event(text))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    if not events:
        raise InputError("there is no event to try")
    return events


def _usual_time(fields: dict[str, msgspec.Raw]) -> datetime | None:
    """As in a table of offers: before the day-ahead market closes for the event's `day`."""
    from offerstream.sources.reconstruction.recording import OFFERED

    if "at" in fields or "day" not in fields:
        return None
    with suppress(msgspec.ValidationError, OverflowError):
        return eastern(msgspec.json.decode(fields["day"], type=date) - DAY, OFFERED)
    return UNDATED  # So that the error is about `day`, and not about a missing `at`.


def _is_json(head: bytes) -> bool:
    return head.lstrip().startswith((b"{", b"["))


def _plain(value: object) -> object:
    """Converts the values of NumPy and pandas, ranges, and mappings that are not a `dict`."""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    if to_list := getattr(value, "tolist", None):
        return to_list()
    raise TypeError(f"it has a value of type {type(value).__name__}")
