"""docs/analysis.md and docs/python.md, held to what the commands and the API do."""

import doctest
import re
import shlex
from pathlib import Path

import offerstream.analysis
from tests.analysis.helpers import run

DOCS = Path(__file__).parents[2] / "docs"
_EXAMPLE = re.compile(r"^\$ (offerstream|cat) (.*)\n((?:(?![$`]).*\n)*)", re.MULTILINE)


def run_commands(text):
    """`cat` shows a file that the reader would write. `...` stands for any lines."""
    examples = _EXAMPLE.findall(text)
    assert len(examples) == text.count("\n$ ") > 0
    for program, arguments, shown in examples:
        if program == "cat":
            Path(arguments).write_text(shown)
            continue
        printed = run(*shlex.split(arguments), status=int("would be rejected" in shown))
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


def test_each_command_prints_what_the_page_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_commands((DOCS / "analysis.md").read_text(encoding="utf-8"))


def test_each_python_example_gives_what_the_page_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_commands(text := (DOCS / "python.md").read_text(encoding="utf-8"))
    failed, tried = doctest.testfile(
        str(DOCS / "python.md"), module_relative=False, encoding="utf-8"
    )
    assert (failed, tried) == (0, text.count("\n>>> "))
    assert all(f"`{name}`" in text for name in offerstream.analysis.__all__)
