import gzip
from io import BytesIO

import pytest
import zstandard

from offerstream.events import InputError
from offerstream.replay import compression

PACKERS = pytest.mark.parametrize("pack", [gzip.compress, zstandard.compress])
TEXT = b"".join(b"%d\n" % (number**3) for number in range(200_000))


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(compression, "FREELY_UNPACKED_BYTES", 2**20)


@PACKERS
def test_a_file_that_expands_too_far_is_refused_before_any_of_it_is_parsed(pack):
    with pytest.raises(InputError, match=r"over the limit of 1 MiB and (500|5,000) times"):
        next(compression.unpacked(BytesIO(pack(b"\n" * 2**23))))


@PACKERS
def test_an_ordinary_file_is_read_whole_up_to_the_limit_on_its_size(pack, monkeypatch):
    packed = pack(TEXT)
    assert len(packed) > 2**20  # Longer than the trial run.
    assert b"".join(compression.unpacked(BytesIO(packed))) == TEXT
    monkeypatch.setattr(compression, "MAX_UNPACKED_BYTES", len(TEXT) - 1)
    with pytest.raises(InputError, match="GiB; if you trust the file, unpack it first"):
        list(compression.unpacked(BytesIO(packed)))
