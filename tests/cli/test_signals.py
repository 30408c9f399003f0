"""A stopped command leaves no partial file, no child process and no traceback."""

import os
import signal
import subprocess
import time

import psutil
import pytest

from tests.project.command import COMMAND


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def stop(tmp_path):
    """Stops a command once it has a partial file and some children. Gives its exit status."""

    def stop(*arguments, number, children=0):
        process = psutil.Popen(
            [*COMMAND, *map(str, arguments)],
            cwd=tmp_path,
            env=os.environ | {"TMPDIR": str(tmp_path)},
            stdin=subprocess.PIPE,  # Left open, so that a replay of `-` waits.
            stderr=subprocess.PIPE,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        with process:
            wait_until(lambda: any(tmp_path.rglob("*.partial")))
            wait_until(lambda: len(process.children()) >= children)
            started = process.children()
            # A terminal sends Ctrl-C to the whole group, and `kill` signals one process.
            (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
            status = process.wait(timeout=60)
            assert process.stderr.read() == b""
        wait_until(lambda: all(map(is_gone, started)))
        assert list(tmp_path.iterdir()) == []
        return status

    return stop


SIGNALS = pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, -signal.SIGTERM)]
)


@SIGNALS
def test_a_command_that_writes_a_log(stop, number, status):
    arguments = "simulate", "--days", 300, "--day", "2026-07-15", "--out", "x.jsonl.zst"
    assert stop(*arguments, number=number) == status


@SIGNALS
def test_a_replay_with_a_child_that_reads(stop, number, status):
    arguments = "replay", "-", "--out", "a/b", "--format", "parquet", "--jobs", 2
    assert stop(*arguments, number=number, children=1) == status
