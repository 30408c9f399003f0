"""Events and records to and from JSON. A log line and a Kafka message value are the same bytes."""

from collections.abc import Iterable
from typing import TypeAlias

import msgspec

from offerstream.events import operator, sellers
from offerstream.events.fields import FORMAT_VERSION, MAX_EVENT_BYTES
from offerstream.events.plain_errors import in_words
from offerstream.events.results import Record, Table

Event: TypeAlias = (
    sellers.ResourceRegistered
    | sellers.OfferSubmitted
    | sellers.OfferCancelled
    | sellers.LimitsUpdated
    | sellers.CostScheduleElected
    | sellers.StartupBasisElected
    | sellers.CostInputsFiled
    | sellers.ParameterLimitsSet
    | sellers.RegulationOffered
    | sellers.SynchronizedReserveOffered
    | sellers.UpToCongestionBid
    | operator.ResourceCommitted
    | operator.ResourceReleased
    | operator.ConstraintTested
    | operator.StateEstimated
    | operator.ScedSolved
    | operator.ScedApproved
    | operator.BiddingWindowsRevised
    | operator.EmergencyDeclared
    | operator.EmergencyEnded
    | operator.AggregateDefined
    | operator.RulesChanged
    | operator.NoteRecorded
    | operator.ClockTicked
)

_MAX_CAUSE_CHARS = 800


class InputError(ValueError):
    """Input that cannot be used. The message names the cause, and is fit to show to a user."""


class _Version(msgspec.Struct):
    v: int = FORMAT_VERSION


_event_decoder: msgspec.json.Decoder[Event] = msgspec.json.Decoder(Event)
_encoder = msgspec.json.Encoder()


def decode_event(data: bytes) -> Event:
    """The event in one JSON object. Raises `InputError`, naming the field, for anything else."""
    if len(data) > MAX_EVENT_BYTES:
        raise InputError(f"the event is over the limit of {MAX_EVENT_BYTES:,} bytes")
    try:
        return _event_decoder.decode(data)
    except RecursionError:
        raise InputError("the JSON is nested more deeply than any event") from None
    except UnicodeDecodeError:
        raise InputError("the text is not UTF-8") from None
    except msgspec.DecodeError as error:
        raise InputError(
            _newer_version(data) or _shortened(in_words(error, "the event", Event))
        ) from None


def encode_event(event: Event) -> bytes:
    """The event as one JSON object, without a line end."""
    return _encoder.encode(event)


def encode_record(record: Record) -> bytes:
    return _encoder.encode(record)


def encode_lines(items: Iterable[Record | Event]) -> bytes:
    return _encoder.encode_lines(items)


def record_key(table: Table, record: Record) -> bytes:
    """The record's identity as a JSON array, so that no name can pass for another."""
    key = [getattr(record, name) for name in table.identity]
    sender = getattr(record, "sender", None)
    return _encoder.encode([*key, sender] if sender else key)


def _newer_version(data: bytes) -> str | None:
    # A newer event is likely to fail on a new field first, which would hide the real cause.
    try:
        version = msgspec.json.decode(data, type=_Version).v
    except (msgspec.DecodeError, RecursionError, UnicodeDecodeError):
        return None
    if version <= FORMAT_VERSION:
        return None
    return _shortened(
        f"`v` is {version}, a newer format version than this release reads "
        f"({FORMAT_VERSION}): upgrade offerstream"
    )


def _shortened(cause: str) -> str:
    half = _MAX_CAUSE_CHARS // 2
    return cause if len(cause) <= _MAX_CAUSE_CHARS else f"{cause[:half]}...{cause[-half:]}"
