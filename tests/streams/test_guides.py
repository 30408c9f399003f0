"""The commands in the operator's and the subscriber's guides print what the pages show."""

import doctest
import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from tests.project.command import ROOT
from tests.streams.service import Service

pytestmark = pytest.mark.kafka

_BLOCK = re.compile(r"^ *```console\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
_COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def examples(guide):
    page = (ROOT / "docs" / "guides" / f"{guide}.md").read_text()
    session = "".join(map(textwrap.dedent, _BLOCK.findall(page)))
    found = _COMMAND.findall(session)
    assert len(found) == page.count("$ offerstream ") + page.count("\n$ cat ") * 2
    return found


def typed(service, command):
    """What the command prints, with the market's own prefix shown as the default one."""
    path = f"{Path(sys.executable).parent}:{service.environment['PATH']}"
    done = subprocess.run(
        ["sh", "-c", command.replace("offerstream-restored", f"{service.prefix}-restored")],
        cwd=service.folder,
        env=service.environment | {"PATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout.replace(service.prefix, "offerstream")


@pytest.mark.parametrize("broker_kind", ["broker", "local_broker"])
@pytest.mark.parametrize("guide", ["operator", "subscriber"])
def test_each_command_prints_what_the_guide_shows(guide, broker_kind, request, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    with Service(request.getfixturevalue(broker_kind), tmp_path) as service:
        for command, shown in examples(guide):
            if command.startswith("cat "):  # A file that the reader would write.
                (tmp_path / command.removeprefix("cat ")).write_text(shown)
            elif command.endswith("&"):
                options = shlex.split(command.partition("2>")[0])[2:]
                options.append("--session-timeout-s=3")  # The local broker waits half a session.
                service.start_worker(*options).wait_for_log("joining the group")
            else:
                printed = typed(service, command)
                matches = doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS)
                assert matches, f"$ {command}\n{printed}"
