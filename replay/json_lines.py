"""Encodes a table's rows as JSON Lines, reusing the text that repeats between target times."""

from collections.abc import Sequence

import msgspec
from msgspec import Struct

from offerstream.events import ResourceInterval
from offerstream.market.row_batches import NO_TARGET, ResourceRows, UniformPrices

_encoder = msgspec.json.Encoder()
_OPENING = b'{"target":'
_UNTIMED_BYTES = len(_OPENING + _encoder.encode(NO_TARGET))


class LineEncoder:
    """For one table. The bytes are those that encoding each row would give."""

    def __init__(self) -> None:
        self._untimed: Sequence[ResourceInterval] = ()
        # By the `id` of each of those rows, its line after the target time.
        self._endings: dict[int, bytes] = {}
        self._buses: Sequence[str] = ()
        self._bus_texts: list[bytes] = []

    def encode(self, rows: Sequence[Struct]) -> bytes:
        if isinstance(rows, ResourceRows):
            return self._resources(rows)
        if isinstance(rows, UniformPrices) and rows:
            return self._prices(rows)
        return _encoder.encode_lines(rows)

    def _resources(self, batch: ResourceRows) -> bytes:
        rows, known = batch.untimed, self._endings
        # A row is known by its identity. The last batch is held, so none of its ids is in reuse.
        ids = list(map(id, rows))
        endings = [
            known.get(key) or _encoder.encode(row)[_UNTIMED_BYTES:] + b"\n"
            for key, row in zip(ids, rows, strict=True)
        ]
        self._untimed, self._endings = rows, dict(zip(ids, endings, strict=True))
        return (_OPENING + _encoder.encode(batch.target)).join([b"", *endings])

    def _prices(self, batch: UniformPrices) -> bytes:
        if batch.buses is not self._buses:
            self._buses, self._bus_texts = batch.buses, list(map(_encoder.encode, batch.buses))
        (row,) = UniformPrices(batch.target, [""], batch.energy)
        before, _, after = _encoder.encode_lines([row]).partition(b'""')
        return b"".join((before, (after + before).join(self._bus_texts), after))
