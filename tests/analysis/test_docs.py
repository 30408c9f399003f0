"""docs/analysis.md, held to what the commands do."""

import doctest
import re
import shlex
from pathlib import Path

from tests.analysis.helpers import run

PAGE = Path(__file__).parents[2] / "docs/analysis.md"
TEXT = PAGE.read_text(encoding="utf-8")
EXAMPLES = re.findall(r"^\$ offerstream (.*)\n((?:(?![$`]).*\n)*)", TEXT, re.MULTILINE)
REAL_DAY = [each for each in EXAMPLES if "pjm.jsonl" in each[0]]


def check(examples):
    assert examples
    for command, shown in examples:
        printed = run(*shlex.split(command))
        assert printed == shown or shown == "...\n", command


def test_each_example_runs_and_prints_what_the_page_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(EXAMPLES) == TEXT.count("\n$ ")
    check([each for each in EXAMPLES if each not in REAL_DAY])
    failed, tried = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert (failed, tried) == (0, TEXT.count("\n>>> "))


def test_the_real_days_error_is_the_one_on_the_page(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for each in (shared / "data/pjm").iterdir():
        Path(each.name).symlink_to(each)
    check(REAL_DAY)
