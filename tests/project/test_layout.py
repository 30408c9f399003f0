"""Which package may import which, what gets installed, and what is promised to callers."""

import ast
import importlib
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter

import pytest

from tests.project.command import ROOT
from tests.project.examples import table

MAY_IMPORT = {
    "events": set(),
    "market": {"events"},
    "replay": {"events", "market"},
    "sources": {"events", "market", "replay"},
    "analysis": {"events", "market", "replay", "sources"},
    "streams": {"events", "market", "analysis"},
    "cli": {"events", "market", "replay", "sources", "analysis", "streams"},
}
FOLDERS = sorted(
    {path.parent.relative_to(ROOT) for each in MAY_IMPORT for path in (ROOT / each).rglob("*.py")}
)


def imported(place):
    """The full names that a module, or all modules under a folder, import."""
    place = ROOT / place
    for path in place.rglob("*.py") if place.is_dir() else [place]:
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


@pytest.mark.parametrize("folder", FOLDERS, ids=str)
def test_imports_between_the_modules_and_subfolders_of_a_folder_run_one_way(folder):
    prefix = ".".join(("offerstream", *folder.parts, ""))
    members = [each for each in (ROOT / folder).iterdir() if not each.name.startswith("__")]
    needs = {
        member.stem: {
            name.removeprefix(prefix).split(".")[0]
            for name in imported(member)
            if name.startswith(prefix)
        }
        - {member.stem}
        for member in members
        if member.is_dir() or member.suffix == ".py"
    }
    # Sorting raises `CycleError`, which names the members that import each other.
    assert set(TopologicalSorter(needs).static_order()) >= needs.keys()


def test_the_architecture_page_states_these_import_rules():
    rows = table((ROOT / "docs" / "architecture.md").read_text(), "Folder")
    stated = {folder.strip("`/"): set(re.findall(r"`(\w+)`", may)) for folder, _, may in rows}
    assert stated == MAY_IMPORT


def test_the_market_has_no_clock_randomness_or_broker():
    forbidden = {"time", "random", "secrets", "asyncio", "socket", "faust", "aiokafka", "structlog"}
    assert not forbidden & {name.split(".")[0] for name in imported("market")}


def test_every_package_is_in_the_wheel_and_in_the_development_install():
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    assert set(build["targets"]["wheel"]["only-include"]) == set(MAY_IMPORT)
    for package in MAY_IMPORT:
        assert (ROOT / ".editable" / "offerstream" / package).samefile(ROOT / package)


def test_the_tests_mirror_the_packages():
    assert not [package for package in MAY_IMPORT if not (ROOT / "tests" / package).is_dir()]


@pytest.mark.parametrize("package", ["events", "market", "replay", "analysis", "streams"])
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
