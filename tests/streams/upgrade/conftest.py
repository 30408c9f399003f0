import os
import subprocess
import sys

import pytest

from tests.project.command import ROOT

RELEASED_COMMIT = "b0c4716"


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """The start of a command line that runs Python with the released commit's code and tests."""
    archive = subprocess.run(["git", "archive", RELEASED_COMMIT], cwd=ROOT, capture_output=True)
    if archive.returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("git lacks the released commit")
    package = tmp_path_factory.mktemp("released") / "offerstream"
    package.mkdir()
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=package, check=True)
    return ["env", f"PYTHONPATH={package.parent}{os.pathsep}{package}", sys.executable, "-P"]
