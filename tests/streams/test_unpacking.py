import pytest
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.memory_records import MemoryRecords

from offerstream.streams.overrides import unpacking
from offerstream.streams.topics import OVERSIZED_BATCH

CODECS = {"gzip": 1, "lz4": 3, "zstd": 4}


def batch(codec, *values):
    builder = DefaultRecordBatchBuilder(2, CODECS[codec], 0, -1, -1, 0, 2**20)
    for offset, value in enumerate(values):
        builder.append(offset, 5, None, value, [])
    return bytes(builder.build())


def read(data):
    records, found = MemoryRecords(unpacking.bounded(data)), []
    while records.has_next():
        each = records.next_batch()
        assert each.validate_crc()
        found += [(record.offset, record.value) for record in each]
    return found


@pytest.mark.parametrize("codec", CODECS)
def test_a_fetch_unpacks_to_no_more_than_the_limit(codec, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_BATCH_BYTES", 10_000)
    fits, too_large = batch(codec, bytes(6_000)), batch(codec, b"a", bytes(90_000))
    assert (
        read(fits + fits[:70]) == read(fits + fits) == read(fits + too_large) == [(0, bytes(6_000))]
    )
    assert read(too_large + fits) == [(1, OVERSIZED_BATCH)]
