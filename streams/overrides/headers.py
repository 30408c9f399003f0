"""Lets aiokafka read a message whose header name is not UTF-8.

Kafka accepts such a name, and aiokafka raises on it in the middle of a fetch. One such message in
the journal would stop every worker and `rebuild` for good.
"""

from contextlib import suppress
from typing import Any

from aiokafka.consumer import fetcher
from aiokafka.errors import KafkaError
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import MemoryRecords, _MemoryRecordsPy

from offerstream.streams.overrides.unpacking import bounded


def tolerate_any_header() -> None:
    """Also bounds what a fetch unpacks to. It changes aiokafka for the whole process."""
    fetcher.MemoryRecords = _fetched_records


def _fetched_records(data: bytes) -> Any:
    data = bounded(data)
    trial = MemoryRecords(data)
    try:
        with suppress(KafkaError):  # The real reading meets it again, and knows what to do.
            while trial.has_next():
                for _ in trial.next_batch():
                    pass
    except UnicodeDecodeError:
        return _Records(data)
    return MemoryRecords(data)


class _Records(_MemoryRecordsPy):  # type: ignore[misc]  # aiokafka has no types.
    """The slow reader in pure Python, which unlike the compiled one can be changed."""

    def next_batch(self) -> "_Batch":
        batch = _Batch(self._next_slice)
        self._cache_next()
        return batch


class _Batch(_DefaultRecordBatchPy):  # type: ignore[misc]  # aiokafka has no types.
    _buffer: bytes

    def _read_msg(self) -> Any:
        if not isinstance(self._buffer, _Lenient):
            self._buffer = _Lenient(self._buffer)
        return super()._read_msg()


class _Lenient(bytes):
    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return _Lenient(found) if isinstance(index, slice) else found

    def decode(self, encoding: str = "utf-8", errors: str = "replace") -> str:
        return super().decode(encoding, errors)
