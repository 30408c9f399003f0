"""Which package may import which, what gets installed, and what is promised to callers."""

import ast
import importlib
import subprocess
import sys
import tomllib

import pytest

from tests.project.command import ROOT

MAY_IMPORT = {
    "events": set(),
    "market": {"events"},
    "replay": {"events", "market"},
    "streams": {"events", "market"},
    "cli": {"events", "market", "replay", "streams"},
}


def imported(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_those_below_it(package):
    ours = {name.split(".")[1] for name in imported(package) if name.startswith("offerstream.")}
    assert package in ours
    assert ours - {package} <= MAY_IMPORT[package]


def test_the_market_has_no_clock_randomness_or_broker():
    forbidden = {"time", "random", "secrets", "asyncio", "socket", "faust", "aiokafka", "structlog"}
    assert not forbidden & {name.split(".")[0] for name in imported("market")}


def test_every_folder_of_source_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent for package in MAY_IMPORT for path in (ROOT / package).rglob("*.py")}
    names = {".".join(("offerstream", *each.relative_to(ROOT).parts)) for each in folders}
    assert set(listed) == names


@pytest.mark.parametrize("package", ["events", "market", "replay", "streams"])
def test_every_public_name_is_in_the_docs(package):
    module = importlib.import_module(f"offerstream.{package}")
    page = (ROOT / "docs" / "architecture.md").read_text()
    row = next(line for line in page.splitlines() if line.startswith(f"| `offerstream.{package}`"))
    # The event and record types are listed on their own page.
    listed = row + ((ROOT / "docs" / "events.md").read_text() if package == "events" else "")
    for name in module.__all__:
        assert getattr(module, name)
        assert f"`{name}`" in listed


def test_a_plain_replay_loads_no_heavy_library(tmp_path):
    script = (
        "import sys; from offerstream.cli.main import app;"
        f"app(['replay', '-', '--out', {str(tmp_path)!r}], standalone_mode=False);"
        "print(sorted({'faust', 'aiokafka', 'polars', 'highspy', 'plotly'} & set(sys.modules)))"
    )
    run = subprocess.run([sys.executable, "-c", script], input=b"", capture_output=True, check=True)
    assert run.stdout.splitlines()[-1] == b"[]"
