"""A replay that starts from a snapshot gives what a full replay gives."""

import gzip
import io
import os
import random
import shutil
import sys
from collections import defaultdict
from datetime import date, timedelta

import pytest
import zstandard

from offerstream.analysis.explain import explain_past
from offerstream.analysis.what_if import with_settings
from offerstream.events import InputError
from offerstream.events.results import TABLES
from offerstream.market import load_rulebook
from offerstream.replay.logs import read_logs, write_log
from offerstream.replay.playback import Playback
from offerstream.replay.reading import log_file
from offerstream.replay.runner import replay_events, replay_logs
from offerstream.replay.snapshots import identity
from offerstream.replay.timeline import Timeline
from offerstream.sources.simulation import simulate
from tests.analysis.helpers import four_days, run, saved
from tests.market.log import DAY, when

RULES = load_rulebook()
LAST_DAY = DAY + timedelta(days=2)


@pytest.fixture(autouse=True)
def _files_settle_at_once(snapshot_cache, monkeypatch):
    monkeypatch.setattr(identity, "_FINE_STEP_NS", -(10**9))


@pytest.fixture
def stepped(monkeypatch):
    """The events that were replayed."""
    events, step = [], Playback.step
    monkeypatch.setattr(Playback, "step", lambda self, e: events.append(e) or step(self, e))
    return events


@pytest.fixture
def log(tmp_path):
    return saved(four_days(), tmp_path / "days.jsonl")


def explained(*paths, at="+2 10:00", rules=RULES):
    with Timeline(paths, rules) as timeline:
        return explain_past(timeline, when(at))


def price(*paths, **options):
    return explained(*paths, **options).interval.energy_price


def by_table(batches):
    tables = defaultdict(list)
    for table, rows in batches:
        tables[table] += rows
    return {table: rows for table, rows in tables.items() if rows}


def pack(path, form):
    text = path.read_bytes()
    if form == "shuffled":
        text = b"".join(random.Random(1).sample(text.splitlines(True), text.count(b"\n")))
    packers = {
        "gzip": gzip.compress,
        "zstd": zstandard.compress,
        "UTF-16": lambda text: text.decode().encode("utf-16"),
    }
    path.write_bytes(packers.get(form, bytes)(text))


@pytest.mark.parametrize("form", ["plain", "shuffled", "gzip", "zstd", "UTF-16"])
def test_a_second_question_reads_and_replays_only_its_own_day(log, form, stepped, monkeypatch):
    pack(log, form)
    first = explained(log)
    monkeypatch.delattr(log_file, "build_index")
    monkeypatch.delattr(log_file, "as_utf8")
    for offset, expected in ((2, 33), (0, 31), (1, 32)):
        stepped.clear()
        assert price(log, at=f"{offset} 10:00") == expected
        assert stepped[0].receipt == when(f"{offset} 09:00")
    assert explained(log) == first


def test_a_piped_log_shares_the_snapshots_of_the_file(log, stepped, monkeypatch):
    first = explained(log)
    stepped.clear()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(log.open("rb", 0))))
    with sys.stdin:
        assert explained("-") == first
    assert stepped[0].receipt == when("+2 09:00")


def test_a_log_that_has_grown_keeps_the_snapshots_before_the_new_events(log, stepped):
    log.write_bytes(log.read_bytes().rstrip())
    assert price(log) == 33
    more = four_days()
    more.update("+2 07:00", id="lower", day=LAST_DAY, hours=[10], curve=[[100, 12]])
    with log.open("a") as file:
        file.write(f"\n{more.lines[-1]}\n")
    stepped.clear()
    assert price(log) == 12
    assert stepped[0].id == "lower"


def test_an_edit_that_keeps_the_size_and_the_time_of_modification_is_seen(log):
    assert price(log) == 33
    before = log.stat()
    with log.open("r+b") as file:
        file.write(log.read_bytes().replace(b"[[100, 33]]", b"[[100, 77]]"))
    os.utime(log, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert price(log) == 77


def test_a_file_written_in_this_step_of_the_clock_is_not_trusted_by_its_times(log, monkeypatch):
    assert identity.file_identity(log.stat())
    monkeypatch.setattr(identity, "_FINE_STEP_NS", 10**12)
    assert identity.file_identity(log.stat()) is None


def test_an_edit_during_a_replay_is_refused_and_spoils_no_snapshot(log):
    original = log.read_bytes()
    with Timeline([log], RULES) as timeline:
        log.write_bytes(original.replace(b"[[100, 33]]", b"[[100, 77]]"))
        with pytest.raises(InputError, match="changed while it was being read"):
            timeline.at_start_of(LAST_DAY)
    log.write_bytes(original)
    assert price(log) == 33


@pytest.mark.parametrize("cached", [True, False])
@pytest.mark.parametrize(
    "edit",
    [(b"[[100, 33]]", b"[[100, 77]]"), (b"resource_registered", b"resource_registereX")],
    ids=["another price", "an unreadable line among others of its time"],
)
def test_a_log_that_is_written_over_while_open_is_refused_as_changed(
    log, monkeypatch, edit, cached
):
    if not cached:
        monkeypatch.setenv("OFFERSTREAM_CACHE", "off")
    twin = log.read_bytes().splitlines(keepends=True)[0].replace(b'"e1"', b'"twin"')
    log.write_bytes(twin + log.read_bytes())
    with Timeline([log], RULES) as timeline:
        log.write_bytes(log.read_bytes().replace(*edit))
        with pytest.raises(InputError, match="changed while it was being read"):
            timeline.at_start_of(LAST_DAY)


def test_the_order_of_several_logs_decides_ties(log, tmp_path):
    rival = four_days()
    rival.offer(at="+1 09:00", id="rival", day=LAST_DAY, curve=[[100, 55]])
    other = tmp_path / "other.gz"
    other.write_bytes(gzip.compress(rival.lines[-1].encode()))
    pack(log, "zstd")
    assert [price(*logs) for logs in [(log, other), (other, log), (log,)] * 2] == [55, 33, 33] * 2


def test_other_rules_do_not_use_the_snapshots(log, stepped):
    explained(log)
    stepped.clear()
    explained(log, rules=with_settings(RULES, ["fast_start.enabled=false"]))
    assert stepped[0].receipt == when("-3 06:00")


def test_the_cache_may_be_deleted_while_a_log_is_open(log, snapshot_cache):
    pack(log, "gzip")
    explained(log)
    with Timeline([log], RULES) as timeline:
        shutil.rmtree(snapshot_cache.parent)
        assert explain_past(timeline, when("+2 10:00")).interval.energy_price == 33


def test_what_explain_knows_of_earlier_days_survives_a_snapshot(tmp_path, monkeypatch):
    days = four_days()
    days.offer(at="-2 09:30", schedule="cost", day="2026-07-14", curve=[[100, 1500]], id="costly")
    days.add("cost_inputs_filed", "-2 08:00", id="fuel", resource="A", hub_fuel_price=4)
    days.update("+1 09:30", id="bad", day=LAST_DAY, hours=[10], curve=[[50, 30], [100, 20]])
    days.add("cost_schedule_elected", "+1 20:00", id="switch", resource="A", day=LAST_DAY)
    words = "explain", saved(days, tmp_path / "log"), "--target", "2026-07-17 10:00", "--json"
    first, second = run(*words), run(*words)
    monkeypatch.setenv("OFFERSTREAM_CACHE", "off")
    assert first == second == run(*words)
    assert all(f'"event": "{name}"' in second for name in ("fuel", "bad", "switch"))


def test_a_target_after_the_log_names_the_last_priced_one_from_a_snapshot_too(log):
    for _ in range(2):
        with pytest.raises(InputError, match=r"last priced target time is 2026-07-18 00:00"):
            explained(log, at="+9 10:00")


def test_what_is_remembered_of_a_day_lasts_until_its_results_can_change(log):
    with Timeline([log], RULES) as timeline:
        for day in (DAY - timedelta(days=1), LAST_DAY):
            timeline.remember(day, "digest", str(day).encode())
    more = four_days()
    more.tick("+3 05:00")
    with Timeline([saved(more, log)], RULES) as timeline:
        assert timeline.recall(DAY - timedelta(days=1), "digest") == b"2026-07-14"
        assert timeline.recall(LAST_DAY, "digest") is None


def test_rows_that_the_caller_leaves_are_still_applied(log):
    with Timeline([log], RULES) as timeline:
        for _, batches in timeline.play():
            next(batches, None)
    assert price(log) == 33


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_the_days_of_a_simulated_log_replayed_apart_add_up_to_the_full_replay(tmp_path):
    path, first = tmp_path / "days.jsonl", date(2026, 10, 31)  # The second day has 25 hours.
    second, third = first + timedelta(days=1), first + timedelta(days=2)
    write_log(simulate(8, first, 1, days=3), path)
    whole = by_table(replay_events(read_logs([path]), RULES, tables=TABLES))

    def part(first_day, last_day, jobs=1):
        days = {"first_day": first_day, "last_day": last_day}
        return list(replay_logs([path], RULES, 2, jobs, tables=TABLES, **days))

    late, middle, early = part(third, None), part(second, second, jobs=2), part(None, first)
    assert by_table([*early, *middle, *late]) == whole
    assert len(by_table(middle)["intervals"]) == 25 * 12
    assert {row.day for row in by_table(middle)["credits"]} == {second}


def test_days_in_the_wrong_order_are_refused(log):
    with pytest.raises(InputError, match="2026-07-17, is after the last day, 2026-07-15"):
        list(replay_logs([log], RULES, first_day=LAST_DAY, last_day=DAY))
