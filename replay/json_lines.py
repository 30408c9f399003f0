"""Encodes a table's rows as JSON Lines, and reuses the text that repeats from batch to batch."""

from collections.abc import Callable, Iterable, Sequence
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
_UNTIMED = _OPENING + _encoder.encode(NO_TARGET)
# A memo starts again when it holds this many times what one batch needs.
_MEMO_BATCHES = 3


class _Memo(Generic[_Value, _Text]):
    """Texts by the identity of their values. It holds the values, so that no id is used again."""

    def __init__(self, encode: Callable[[list[_Value]], Iterable[_Text]]) -> None:
        self._encode = encode
        self._texts: dict[int, _Text] = {}
        self._held: list[_Value] = []

    def of(self, values: Sequence[_Value]) -> list[_Text]:
        if len(self._held) > _MEMO_BATCHES * len(values):
            self._texts, self._held = {}, []
        texts = list(map(self._texts.get, map(id, values)))
        places = list(compress(count(), map(not_, texts)))
        new = list(map(values.__getitem__, places))
        for at, key, text in zip(places, map(id, new), self._encode(new), strict=True):
            texts[at] = self._texts[key] = text
        self._held += new
        return cast(list[_Text], texts)


class LineEncoder:
    """For one table. The bytes are those that encoding each row would give."""

    def __init__(self) -> None:
        self._endings, self._offers = _Memo(_after_target), _Memo(_as_raw)
        self._buses = _Memo[str, bytes](lambda names: map(_encoder.encode, names))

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


def _after_target(rows: list[ResourceInterval]) -> list[bytes]:
    """Quotes are escaped in a JSON string, so no name can hold the text that this splits at."""
    return _encoder.encode_lines(rows).split(_UNTIMED)[1:]


def _as_raw(offers: list[Offer | None]) -> Iterable[Raw]:
    return map(Raw, map(_encoder.encode, offers))
