"""Runs the examples on a page of the manual, as a reader would type them."""

import doctest
import re
import shlex
import signal
import subprocess
from pathlib import Path
from urllib.request import urlopen

from tests.project.command import COMMAND, offerstream

_COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def table(text, first_heading):
    """The rows of the table whose first heading is given, as lists of cells."""
    lines = re.search(rf"^\| {first_heading} \|.*\n.*\n((?:\|.*\n)+)", text, re.MULTILINE)[1]
    return [line.strip("| ").split(" | ") for line in lines.splitlines()]


def run_console(text):
    """Runs each command in the present folder. `...` in its output stands for any text.

    `cat` shows a file that the reader would write. A command must succeed unless `echo $?` follows.
    """
    examples = _COMMAND.findall("".join(blocks(text, "console")))
    assert examples
    status = 0
    for command, shown in examples:
        program, *arguments = shlex.split(command)
        if command == "echo $?":
            assert status == int(shown)
            status = 0
            continue
        assert status == 0, f"the command before `{command}` failed"
        if program == "cat":
            Path(*arguments).write_text(shown)
            continue
        assert program == "offerstream"
        status, printed = _serve(arguments) if arguments[0] == "serve" else _run(arguments)
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
    assert status == 0


def run_python(page):
    failed, tried = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert (failed, tried) == (0, page.read_text().count("\n>>> "))


def _run(arguments):
    run = offerstream(*arguments)
    return run.returncode, run.stdout + run.stderr


def _serve(arguments):
    """Opens the address that the server prints, and then stops the server."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([*COMMAND, *arguments], **pipes) as server:
        try:
            printed = server.stdout.readline()
            with urlopen(re.search(r"http://127\.0\.0\.1:\d+/", printed)[0], timeout=60) as page:
                assert b"offerstream" in page.read()
        finally:
            server.send_signal(signal.SIGTERM)
    return 0, printed
