"""The samples of files that go wrong, each of which has a script that checks the outcome."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SAMPLES = (
    *("award-thousands", "blank-twin-load-row", "est-in-july", "far-november-hour"),
    *("microsecond-drift", "one-bad-pjm-row", "replay-hides-trouble", "short-of-load"),
    "sigterm-leftovers",
)


@pytest.mark.parametrize("sample", SAMPLES)
def test_the_samples_script_passes(shared, sample):
    command = str(Path(sys.executable).with_name("offerstream"))
    done = subprocess.run(
        [shared / "inputs" / sample / "run.sh"],
        env=os.environ | {"OFFERSTREAM": command},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
