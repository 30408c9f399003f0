import json
import tomllib

import pytest

from offerstream.events.results import DEFAULT_TABLES
from tests.market.log import Log
from tests.project.command import ROOT, offerstream
from tests.sources.importers.helpers import run

TICK = '{"type": "clock_ticked", "id": "t", "at": "2026-07-15T12:00:00-04:00"'
READING = '{"type": "state_estimated", "id": "r", "at": "2026-07-15T12:30:00-04:00", "mw": '


def good_lines():
    log = Log()
    log.register(online_since="-5 00:00")
    log.offer()
    log.solve("12:00", {"A": 80})
    return log.lines


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_hash_seed_time_zone_shards_and_jobs_change_no_byte(tmp_path):
    log = tmp_path / "day.jsonl"
    offerstream("simulate", "--resources", 30, "--day", "2026-03-08", "--out", log)
    runs = (("1", "UTC", 1), ("2", "Asia/Kathmandu", 5))
    for seed, zone, count in runs:
        arguments = ("replay", log, "--out", tmp_path / seed, "--shards", count, "--jobs", count)
        assert offerstream(*arguments, PYTHONHASHSEED=seed, TZ=zone).returncode == 0
    first = contents(tmp_path / "1")
    assert first == contents(tmp_path / "2")
    assert first["intervals.jsonl"].count(b"\n") == 276


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (TICK + ', "colour": "red"}', "colour"),
        (TICK + ', "v": 2}', "newer format version"),
        (TICK.replace("-04:00", "") + "}", "`at`"),
        (TICK.replace("clock_ticked", "clock_tocked") + "}", "`type`"),
        (READING + '{"A": "80"}}', "`mw`"),
        (READING + '{"A": 1e999}}', "`mw`"),
        (READING + '{"A": NaN}}', "malformed"),
        (TICK, "truncated"),
        (TICK + ', "received": "1990-01-01T00:00:00+14:00"}', "`received` must be in the years"),
    ],
)
def test_a_bad_line_is_named_and_earlier_results_are_left_alone(tmp_path, line, cause):
    log, out = tmp_path / "log.jsonl", tmp_path / "out"
    log.write_text("\n".join([*good_lines(), "", line]))
    out.mkdir()
    (out / "intervals.jsonl").write_bytes(b"earlier\n")
    run = offerstream("replay", log, "--out", out)
    assert run.returncode == 2
    assert "log.jsonl, line 5: " in run.stderr
    assert cause in run.stderr
    assert "Traceback" not in run.stderr
    assert contents(out) == {"intervals.jsonl": b"earlier\n"}


def test_a_failed_replay_leaves_no_folder(tmp_path):
    run = offerstream("replay", tmp_path / "absent.jsonl", "--out", tmp_path / "a" / "b")
    assert run.returncode == 2
    assert "absent.jsonl" in run.stderr
    assert list(tmp_path.iterdir()) == []


def test_an_empty_log_gives_every_table_empty(tmp_path):
    assert offerstream("replay", "-", "--out", tmp_path, stdin="").returncode == 0
    assert contents(tmp_path) == {f"{table}.jsonl": b"" for table in DEFAULT_TABLES}


def test_only_the_tables_asked_for_are_written_and_a_pipe_shows_no_progress(tmp_path):
    lines = "\n".join(good_lines())
    run = offerstream("replay", "-", "--out", tmp_path, "--tables", "intervals", stdin=lines)
    assert run.stderr == ""
    (written,) = contents(tmp_path).values()
    assert json.loads(written)["marginal"] == {"resource": "A", "schedule": "price", "price": 30}


def test_a_reused_id_is_logged_as_text(tmp_path):
    name = "\x1b[31mred\nline"
    log = Log()
    log.register("A", id=name)
    log.register("B", id=name)
    run = offerstream("replay", "-", "--out", tmp_path, stdin="\n".join(log.lines))
    (line,) = run.stderr.splitlines()
    assert (json.loads(line)["event"], json.loads(line)["id"]) == ("id_reused", name)
    assert "\x1b" not in line


def test_a_bad_day_leads_with_its_trouble_whatever_tables_are_written(tmp_path):
    log = Log()
    log.offer("\x1b[31m")
    log.solve("12:00", {"A": 80})
    log.solve("12:15", {"A": 80})
    arguments = ("replay", "-", "--out", tmp_path, "--tables", "credits", "--strict")
    run = offerstream(*arguments, stdin="\n".join(log.lines))
    assert run.stdout.startswith("What went wrong:\n  1 event was rejected: unknown_resource.")
    assert "  4 intervals are unpriced.\n" in run.stdout
    assert "  2 intervals are stale.\n" in run.stdout
    assert "\x1b" not in run.stdout
    assert (run.returncode, list(contents(tmp_path))) == (1, ["credits.jsonl"])


def test_strict_finds_a_dispatched_unit_that_is_offline_whatever_the_tables(tmp_path):
    log = Log()
    for name in "AB":
        log.register(name, **{"online_since" if name == "A" else "offline_since": "-5 00:00"})
        log.offer(name)
    for minute in range(5, 30, 5):
        log.solve(f"12:{minute:02}", {"A": 80, "B": 50})
    arguments = ("replay", "-", "--out", tmp_path, "--tables", "intervals", "--strict")
    run = offerstream(*arguments, stdin="\n".join(log.lines))
    assert "It was dispatched at 50 MW, but it was offline." in run.stdout
    assert (run.returncode, list(contents(tmp_path))) == (1, ["intervals.jsonl"])


def test_strict_import_exits_with_1_only_on_a_bad_day_and_still_writes_the_log(tmp_path):
    tables, log = tmp_path / "tables", tmp_path / "day.jsonl"
    run("template", tables)
    assert run("import", "tables", tables, "--out", log, "--strict").stderr == ""
    offers, good = tables / "offers.csv", log.read_bytes()
    offers.write_text(offers.read_text().replace("price,2026-07-15", "price,2026-07-16"))
    result = offerstream("import", "tables", tables, "--out", log, "--strict")
    assert result.stderr.startswith("What went wrong:\n")
    assert "events were rejected: no_offer" in result.stderr
    assert result.returncode == 1
    assert log.read_bytes() != good


def test_several_errors_are_printed_one_to_a_line(tmp_path):
    (tmp_path / "resources.csv").write_text("resource,kind\nA,coal\n")
    result = offerstream("import", "tables", tmp_path, "--out", tmp_path / "day.jsonl")
    assert [line.partition(": ")[0] for line in result.stderr.splitlines()] == ["offerstream"] * 3
    assert (result.returncode, list(contents(tmp_path))) == (2, ["resources.csv"])


def test_a_range_of_days_has_the_rows_that_a_whole_replay_gives_them(tmp_path):
    log = Log()
    log.register(online_since="-5 00:00")
    log.offer()
    for day in range(3):
        log.solve(f"+{day} 12:00", {"A": 40 + 20 * day})
    (path := tmp_path / "log").write_text("\n".join(log.lines))
    run("replay", path, "--out", tmp_path / "all", "--jobs", 1)
    days = "--from", "2026-07-16", "--to", "2026-07-16"
    run("replay", path, "--out", tmp_path / "one", "--jobs", 1, *days)
    whole, part = (contents(tmp_path / each)["intervals.jsonl"] for each in ("all", "one"))
    assert part.splitlines() == whole.splitlines()[145 : 145 + 288]


def test_the_version_is_the_projects():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert run("--version").stdout == f"offerstream {project['version']}\n"
