import gzip
import io
import json
import os
import pickle
import re
import sys
import threading

import pytest
import zstandard

from offerstream.events import ClockTicked, InputError
from offerstream.events.fields import MAX_EVENT_BYTES
from offerstream.replay.compression import as_file
from offerstream.replay.logs import read_logs, write_log
from tests.sources.importers.helpers import utc


def tick(name, at, **fields):
    event = {"type": "clock_ticked", "id": name, "at": f"2026-07-15T{at}", **fields}
    return json.dumps(event, ensure_ascii=False) + "\n"


TEXT = tick("late", "12:00:00Z") + tick("é", "07:00:00-04:00") + tick("tie", "12:00:00Z")
IDS = ["é", "late", "tie"]
PLAIN = TEXT.encode()
SAVED = {
    "plain": PLAIN,
    "no last line end": PLAIN.rstrip(),
    "CRLF and blank lines": TEXT.replace("\n", "\r\n \r\n").encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "joined files": b"".join(line.encode("utf-8-sig") for line in TEXT.splitlines(True)),
    "UTF-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "joined UTF-16": b"".join(line.encode("utf-16") for line in TEXT.splitlines(True)),
    "UTF-16 big-endian": ("\ufeff" + TEXT).encode("utf-16-be"),
    "UTF-16 unmarked": TEXT.encode("utf-16-le"),
    "UTF-32": TEXT.encode("utf-32"),
    "gzip": gzip.compress(PLAIN),
    "gzip in members": gzip.compress(PLAIN[:50]) + gzip.compress(PLAIN[50:]),
    "gzip of UTF-16": gzip.compress(TEXT.encode("utf-16")),
    "zstd": zstandard.compress(PLAIN),
    "zstd in frames": zstandard.compress(PLAIN[:50]) + zstandard.compress(PLAIN[50:]),
    "zstd after a skippable frame": b"\x50\x2a\x4d\x18\x01\0\0\0x" + zstandard.compress(PLAIN),
}


@pytest.fixture
def log(tmp_path):
    return tmp_path / "day.jsonl"


def ids(*paths):
    return [event.id for event in read_logs(paths)]


@pytest.mark.parametrize("form", SAVED)
def test_a_log_reads_the_same_however_it_was_saved(log, form):
    log.write_bytes(SAVED[form])
    assert ids(log) == IDS


@pytest.mark.parametrize("form", SAVED)
def test_standard_input_reads_the_same_even_a_byte_at_a_time(monkeypatch, form):
    trickle = as_file(bytes([byte]) for byte in SAVED[form])
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(trickle))
    assert ids("-") == IDS


def test_a_named_pipe_is_read(log):
    os.mkfifo(log)
    writer = threading.Thread(target=log.write_bytes, args=[SAVED["gzip"]])
    writer.start()
    assert ids(log) == IDS
    writer.join()


def test_several_logs_merge_by_receipt_with_ties_in_the_order_given(tmp_path):
    first, second = tmp_path / "a", tmp_path / "b"
    received_late = tick("a1", "01:00:00Z", received="2026-07-15T09:00:00Z")
    first.write_text(received_late + tick("a2", "05:00:00Z"))
    second.write_bytes(gzip.compress((tick("b1", "05:00:00Z") + tick("b2", "02:00:00Z")).encode()))
    assert ids(first, second) == ["b2", "a2", "b1", "a1"]
    assert ids(second, first) == ["b2", "b1", "a2", "a1"]


@pytest.mark.parametrize("form", ["gzip", "zstd"])
def test_an_archive_cut_anywhere_is_refused(log, form):
    for size in range(1, len(SAVED[form])):
        log.write_bytes(SAVED[form][:size])
        with pytest.raises(InputError, match=r"day\.jsonl"):
            ids(log)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SAVED["gzip"][:-8] + bytes(8), "gzip data is damaged"),
        (SAVED["zstd"] + b"not a frame", "zstd data is damaged"),
        (SAVED["UTF-16"][:-1], "text is damaged or cut short"),
        (b"BZh91AY&SY", "compressed with bzip2"),
        (TEXT.encode("cp1252"), "line 2: .*UTF-8"),
        (PLAIN[:-10], "line 3: .*truncated"),
        (b"\n" + tick("a", "01:00:00").encode(), "line 2: `at` must be a time with a UTC offset"),
        (PLAIN + tick("a", "01:00:00Z", mw=1).encode(), "line 4: .*unknown field `mw`"),
        (b"[" + PLAIN, "line 1: the event must be an object, not a list"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_log_is_refused_with_its_place_and_cause(log, content, cause):
    log.write_bytes(content)
    with pytest.raises(InputError, match=rf"day\.jsonl.*{cause}"):
        ids(log)


def test_a_line_at_the_limit_is_read_and_a_longer_one_refused(log):
    longest = tick("a", "01:00:00Z").rstrip().ljust(MAX_EVENT_BYTES)
    log.write_bytes(zstandard.compress(f"\ufeff{longest}\r\n".encode()))
    assert ids(log) == ["a"]
    log.write_text(f"\n{longest} \n")
    with pytest.raises(InputError, match=r"line 2: .*over the limit"):
        ids(log)


def test_more_logs_than_the_process_may_open_are_read(tmp_path):
    resource = pytest.importorskip("resource")
    paths = [tmp_path / f"{number}.jsonl" for number in range(400)]
    for number, path in enumerate(paths):
        content = tick(str(number), "01:00:00Z").encode().rstrip()
        path.write_bytes(gzip.compress(content) if number % 2 else content)
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))  # macOS's default.
    try:
        assert ids(*paths) == [str(number) for number in range(400)]
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


@pytest.mark.parametrize(
    ("name", "unpack"),
    [
        ("a.jsonl", bytes),
        ("a.jsonl.gz", gzip.decompress),
        ("a.jsonl.zst", lambda data: zstandard.decompress(data, 1000)),
    ],
)
def test_a_written_log_is_compressed_as_its_name_says(tmp_path, name, unpack):
    assert write_log([ClockTicked(id="a", at=utc(2026, 7, 15))], tmp_path / name) == 1
    expected = b'{"type":"clock_ticked","id":"a","at":"2026-07-15T00:00:00Z"}\n'
    assert unpack((tmp_path / name).read_bytes()) == expected


def test_a_failed_write_leaves_the_old_log_and_nothing_else(log):
    def events():
        yield ClockTicked(id="a", at=utc(2026, 7, 15))
        raise InputError("bad row")

    log.write_text("old")
    with pytest.raises(InputError):
        write_log(events(), log)
    assert [(path, path.read_text()) for path in log.parent.iterdir()] == [(log, "old")]


@pytest.mark.parametrize(
    ("name", "kind"), [("absent", FileNotFoundError), (".", IsADirectoryError)]
)
def test_a_log_that_cannot_be_opened_is_an_input_error_and_the_usual_os_error(tmp_path, name, kind):
    with pytest.raises(InputError, match=re.escape(str(tmp_path))) as raised:
        ids(tmp_path / name)
    copy = pickle.loads(pickle.dumps(raised.value))  # It may come from the process that reads.
    assert isinstance(copy, kind)
    assert (copy.filename, str(copy)) == (str(tmp_path / name), str(raised.value))
