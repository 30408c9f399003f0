"""Where a journal message came from, as its `offerstream-provenance` header says.

A message that a producer wrote straight to the journal has no such header.
"""

from collections.abc import Iterable
from typing import TypeAlias

import msgspec
from msgspec import Struct

from offerstream.streams.topics import PROVENANCE_HEADER, Message

_EXCERPT_BYTES = 200


class _Provenance(Struct, frozen=True, kw_only=True, omit_defaults=True, tag_field="kind"):
    def message(self, value: bytes = b"{}") -> Message:
        """A journal message with this header. The default value is for one that has no event."""
        return None, value, msgspec.json.encode(self)


class Refusal(Struct, frozen=True):
    cause: str
    excerpt: str


class _FromSender(_Provenance, frozen=True, kw_only=True):
    sender: str
    partition: int = 0
    offset: int

    @property
    def source(self) -> str:
        return source_name(self.sender, self.partition)


class Merged(_FromSender, frozen=True, kw_only=True, tag="merged"):
    """Copied from `offset` of a sender's topic. With `refusal`, the journal has only the cause."""

    appended_ms: int
    refusal: Refusal | None = None


class TransactionOpen(_FromSender, frozen=True, kw_only=True, tag="transaction_open"):
    """An open transaction holds back the sender's topic from `offset` on."""


class Seeded(_Provenance, frozen=True, kw_only=True, tag="seeded"):
    """Event `number`, counted from 0, of the `count` events in a log. It keeps its receipt."""

    log_digest: str
    number: int
    count: int


class AdvanceSwitched(_Provenance, frozen=True, kw_only=True, tag="advance_switched"):
    """Advance prices are on or off from this position, for every worker and every replay."""

    on: bool


Provenance: TypeAlias = Merged | TransactionOpen | Seeded | AdvanceSwitched
_decoder: msgspec.json.Decoder[Provenance] = msgspec.json.Decoder(Provenance)


class Cursor(Struct, frozen=True, array_like=True):
    """How far one partition of a sender's topic has been merged."""

    offset: int = -1
    appended_ms: int = -1

    def has_passed(self, offset: int, appended_ms: int) -> bool:
        # A low offset with a later time is new: the topic was deleted and created again.
        return offset <= self.offset and appended_ms <= self.appended_ms

    def moved_to(self, offset: int, appended_ms: int) -> "Cursor":
        return Cursor(offset, max(appended_ms, self.appended_ms))


def source_name(sender: str, partition: int) -> str:
    return f"{sender}/{partition}"


def decode_provenance(header: bytes | None) -> Provenance | None:
    try:
        return _decoder.decode(header) if header else None
    except (ValueError, RecursionError):  # A producer's own header that has the same name.
        return None


def provenance_header(headers: Iterable[tuple[str, bytes]] | None) -> bytes | None:
    return next((value for name, value in headers or () if name == PROVENANCE_HEADER), None)


def excerpt_of(value: bytes) -> str:
    return value[:_EXCERPT_BYTES].decode(errors="backslashreplace")
