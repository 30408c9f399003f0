"""docs/explorer.md says what the explorer does."""

import json
import re
import shlex
from pathlib import Path

from tests.analysis.explorer.servers import serving_log
from tests.analysis.helpers import run

TEXT = (Path(__file__).parents[3] / "docs/explorer.md").read_text(encoding="utf-8")


def test_the_commands_the_addresses_and_the_stream_are_as_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"^\$ offerstream (.*)\n((?:(?![$`]).*\n)*)", TEXT, re.MULTILINE)
    assert len(examples) == TEXT.count("\n$ ") > 0
    for command, shown in examples:
        printed = run(*shlex.split(command))
        assert printed == shown or shown == "...\n", command
    addresses = re.findall(r"^\| `#(.*?)`", TEXT, re.MULTILINE)
    (sample,) = re.findall(r"```text\n(.*?)\.\.\.}\n```", TEXT, re.DOTALL)
    with serving_log("day.jsonl") as client:
        answers = [json.loads(client.get(f"/api/{each}")[1]) for each in addresses]
        assert [each.get("error") for each in answers] == [None] * 6
        with client.open("/events?after=2026-07-15/0") as stream:
            assert stream.read(len(sample)).decode() == sample
