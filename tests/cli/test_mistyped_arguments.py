"""The slips that people make on the command line: each is refused in a line, and loses nothing."""

import stat
import subprocess

import pytest

from tests.project.command import COMMAND, offerstream

TICK = '{"type": "clock_ticked", "id": "t", "at": "2026-07-15T12:00:00-04:00"}\n'
SIMULATE = "simulate --resources 1 --day 2026-07-15 --out"


@pytest.fixture
def folder(tmp_path):
    for name in ("day.jsonl", "notices.jsonl", "credit_changes.jsonl", "locked.jsonl"):
        (tmp_path / name).write_text(TICK)
    (tmp_path / "locked.jsonl").chmod(0o444)
    (tmp_path / "offers.csv").write_text("resource,day\nA,2026-07-15\n")
    (tmp_path / "loop").symlink_to("loop")
    return tmp_path


def contents(folder):
    return {each.name: each.is_file() and each.read_bytes() for each in folder.iterdir()}


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("replay notices.jsonl --out .", "notices.jsonl is an input"),
        ("diff day.jsonl credit_changes.jsonl --out .", "credit_changes.jsonl is an input"),
        ("replay day.jsonl --out -", "name a folder"),
        ("diff day.jsonl day.jsonl --out -", "name a folder"),
        ("demo --out day.jsonl", "day.jsonl is a file, but --out must name a folder"),
        ("replay offers.csv --out new", "`offerstream import` makes one"),
        ("replay day.jsonl --out new --tables price", "there is no table 'price'"),
        ("replay day.jsonl --out new --rules=", "name is empty"),
        (f"{SIMULATE} locked.jsonl", "locked.jsonl is read-only"),
        (f"{SIMULATE} new/", "new/ names a folder"),
        (f"{SIMULATE} loop", "loop: "),
    ],
)
def test_a_slip_is_named_and_changes_no_file(folder, command, cause):
    before = contents(folder)
    run = offerstream(*command.split(), cwd=folder)
    (line,) = run.stderr.splitlines()
    assert run.returncode == 2
    assert cause in line
    assert contents(folder) == before


def test_a_private_log_with_the_longest_name_stays_private_when_written_again(tmp_path):
    log = tmp_path / ("a" * 255)
    log.touch(0o600)
    assert offerstream(*SIMULATE.split(), log).returncode == 0
    assert log.stat().st_size
    assert stat.S_IMODE(log.stat().st_mode) == 0o600


def test_a_replay_that_prices_nothing_says_why(folder):
    assert "approved SCED case" in offerstream("replay", "day.jsonl", "--out=a", cwd=folder).stdout


@pytest.mark.parametrize(
    ("log", "closing", "status"), [("-", "<&-", 2), ("day.jsonl", ">&- 2>&-", 0)]
)
def test_a_closed_standard_stream_is_no_crash(folder, log, closing, status):
    shell = ["sh", "-c", f'"$@" {closing}', "sh", *COMMAND, "replay", log, "--out", "new"]
    assert subprocess.run(shell, cwd=folder, capture_output=True, check=False).returncode == status
