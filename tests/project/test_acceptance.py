"""The acceptance cases, through the command and judged by their own checker."""

import os
import shlex
import subprocess
import sys

import pytest

from tests.project.command import COMMAND


@pytest.mark.parametrize(
    "group", ["core", "rules", "pricing", "combined", "senders", "tables", "dated"]
)
def test_the_acceptance_cases_pass(shared, group):
    cases = sorted((shared / "cases").glob(f"{group}-*.json"))
    assert cases
    run = subprocess.run(
        [sys.executable, shared / "check_cases.py", *cases],
        env=os.environ | {"OFFERSTREAM": shlex.join(COMMAND)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode == 0, run.stdout + run.stderr
