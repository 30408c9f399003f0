"""Encodes a table's rows as JSON Lines, and reuses the text that repeats from batch to batch."""

from collections.abc import Callable, Sequence
from itertools import compress, count
from operator import attrgetter, not_
from typing import Generic, TypeVar, cast

import msgspec
from msgspec import Raw, Struct
from msgspec.structs import replace

from offerstream.events import Offer, ResourceHour, ResourceInterval
from offerstream.market.row_batches import NO_TARGET, ResourceRows, UniformPrices

_Value = TypeVar("_Value")
_Text = TypeVar("_Text")

_encoder = msgspec.json.Encoder()
_OPENING = b'{"target":'
_UNTIMED_BYTES = len(_OPENING + _encoder.encode(NO_TARGET))
# A memo starts again when it holds this many times what one batch needs.
_MEMO_BATCHES = 3


class _Memo(Generic[_Value, _Text]):
    """Texts by the identity of their values. It holds the values, so that no id is used again."""

    def __init__(self, encode: Callable[[_Value], _Text]) -> None:
        self._encode = encode
        self._texts: dict[int, _Text] = {}
        self._held: list[_Value] = []

    def of(self, values: Sequence[_Value]) -> list[_Text]:
        if len(self._held) > _MEMO_BATCHES * len(values):
            self._texts, self._held = {}, []
        texts = list(map(self._texts.get, map(id, values)))
        for at in compress(count(), map(not_, texts)):
            texts[at] = self._texts[id(values[at])] = self._encode(values[at])
            self._held.append(values[at])
        return cast(list[_Text], texts)


class LineEncoder:
    """For one table. The bytes are those that encoding each row would give."""

    def __init__(self) -> None:
        self._endings, self._offers = _Memo(_after_target), _Memo(_as_raw)
        self._buses = _Memo[str, bytes](_encoder.encode)

    def encode(self, rows: Sequence[Struct]) -> bytes:
        if not rows:
            return b""
        if isinstance(rows, ResourceRows):
            opening = _OPENING + _encoder.encode(rows.target)
            return opening.join([b"", *self._endings.of(rows.untimed)])
        if isinstance(rows, UniformPrices):
            sample = _encoder.encode_lines(UniformPrices(rows.target, [""], rows.energy))
            before, after = sample.split(b'""')
            return b"".join((before, (after + before).join(self._buses.of(rows.buses)), after))
        if isinstance(rows[0], ResourceHour):
            rows = self._with_encoded_offers(cast(Sequence[ResourceHour], rows))
        return _encoder.encode_lines(rows)

    def _with_encoded_offers(self, rows: Sequence[ResourceHour]) -> list[ResourceHour]:
        committed = self._offers.of(list(map(attrgetter("committed"), rows)))
        final = self._offers.of(list(map(attrgetter("final"), rows)))
        return [
            replace(row, committed=one, final=other)
            for row, one, other in zip(rows, committed, final, strict=True)
        ]


def _after_target(row: ResourceInterval) -> bytes:
    return _encoder.encode(row)[_UNTIMED_BYTES:] + b"\n"


def _as_raw(offer: Offer | None) -> Raw:
    return Raw(_encoder.encode(offer))
