import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

import pytest

from offerstream.market.calendar import EASTERN, target_at_or_before
from offerstream.replay.logs import write_log
from tests.streams.kafka import wait_until
from tests.streams.service import OFFERSTREAM

pytestmark = [pytest.mark.kafka, pytest.mark.usefixtures("local_broker")]

_RUN = """
import pathlib, sys
from offerstream.cli.live.demo import run
run(pathlib.Path(sys.argv[1]), "soak-2020", float(sys.argv[2]))
"""


@contextmanager
def demo(events, folder, speed):
    write_log(events, log := folder / "log.jsonl")
    with leaving_nothing([sys.executable, "-c", _RUN, log, str(speed)]) as process:
        yield process


@contextmanager
def leaving_nothing(command):
    """In a process group of its own, which must be empty at the end."""
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True)

    def nothing_left():
        listing = subprocess.run(["ps", "-A", "-o", "pgid=,stat="], capture_output=True, text=True)
        rows = [line.split() for line in listing.stdout.splitlines()]
        return not any(int(group) == process.pid and state[0] != "Z" for group, state in rows)

    try:
        yield process
        process.wait(60)
        wait_until(nothing_left, "the demo's processes to end", timeout_s=10)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def test_the_demo_shows_each_marginal_offer_and_leaves_nothing_running(morning, tmp_path):
    with demo(morning, tmp_path, speed=7200) as process:
        lines = process.stdout.read().splitlines()
    assert process.returncode == 0
    targets = [line[:9] for line in lines if " EDT " in line]
    assert (len(targets), targets[0], targets[-1]) == (24, "00:05 EDT", "02:00 EDT")


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_a_demo_that_is_stopped_leaves_nothing_running(morning, tmp_path, stop):
    if stop == signal.SIGKILL and sys.platform != "linux":
        pytest.skip("only Linux tells a child that its parent was killed")
    with demo(morning, tmp_path, speed=1) as process:
        assert any(line.startswith("Target") for line in process.stdout)
        process.send_signal(stop)


def test_the_demo_on_the_wall_clock_reaches_the_present_and_stops_on_ctrl_c(tmp_path):
    command = [*OFFERSTREAM, "demo", "--live", "--clock=wall", "--resources=8", f"--out={tmp_path}"]
    with leaving_nothing(command) as process:
        for line in process.stdout:
            latest = target_at_or_before(datetime.now(UTC)).astimezone(EASTERN)
            if line.startswith(f"{latest:%H:%M %Z}"):
                break
        assert line.startswith(f"{latest:%H:%M %Z}")
        assert "stale" not in line
        process.send_signal(signal.SIGINT)
