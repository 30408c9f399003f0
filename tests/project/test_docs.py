"""The manual says what the code does."""

import json
import re
import shlex
from typing import get_args

import pytest

from offerstream.events import Event
from offerstream.events.base import BaseEvent
from offerstream.events.offer import Offer
from offerstream.events.results import TABLES
from tests.project.command import ROOT, offerstream
from tests.project.examples import blocks

README = (ROOT / "README.md").read_text()
EVENTS_PAGE = (ROOT / "docs" / "events.md").read_text()
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def row_of(name):
    return next(line for line in EVENTS_PAGE.splitlines() if f"(`{name}`)" in line)


def test_every_field_of_every_event_and_table_is_described():
    for struct in (*get_args(Event), *(table.record for table in TABLES.values())):
        fields = set(struct.__struct_fields__)
        if issubclass(struct, BaseEvent):
            fields -= set(BaseEvent.__struct_fields__)
        if struct.__name__ == "OfferSubmitted":
            fields -= set(Offer.__struct_fields__)
        assert not [name for name in fields if f"`{name}`" not in row_of(struct.__name__)], struct
    assert not [name for name in Offer.__struct_fields__ if f"`{name}`" not in EVENTS_PAGE]


def test_the_example_log_gives_the_price_that_it_says(tmp_path):
    (log,) = re.findall(r"```jsonl\n(.*?)```", EVENTS_PAGE, re.DOTALL)
    offerstream("replay", "-", "--out", tmp_path, stdin=log)
    assert json.loads((tmp_path / "intervals.jsonl").read_text())["energy_price"] == 30


def name_of(page):
    return str(page.relative_to(ROOT))


def anchors(page):
    """As GitHub makes them from the headings."""
    text = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_a_file_and_a_heading_that_exist(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    assert [page for page in map(name_of, PAGES[1:]) if f"({page})" not in README] == []


def test_the_readme_shows_what_the_demo_prints_and_its_next_commands_run(tmp_path):
    run = offerstream("demo", cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    assert f"$ make demo\n{run.stdout}" in README
    assert (tmp_path / "demo" / "report.html").exists()
    for line in filter(None, blocks(README, "sh")[0].splitlines()):
        _, *arguments = shlex.split(line, comments=True)
        if "--live" not in arguments:  # It needs a broker, and is tested with the other commands.
            run = offerstream(*arguments, cwd=tmp_path)
            assert run.returncode == 0, run.stderr


def test_the_readme_s_accuracy_figures_are_those_of_the_pages_that_give_their_method():
    section = README.partition("## How far to trust it")[2].partition("\n## ")[0]
    figures = re.findall(r"\$\d+\.\d\d|\d+,\d{3}", section)
    pages = "".join(
        (ROOT / "docs" / each).read_text() for each in ("pricing.md", "reconstruction.md")
    )
    assert figures
    assert [each for each in figures if each not in pages] == []


def test_the_architecture_page_names_only_code_that_exists():
    page = (ROOT / "docs" / "architecture.md").read_text()
    named = re.findall(r"`(\w+/[\w/.]*)(?:::(\w+))?`", page)
    assert named
    for path, name in named:
        assert (ROOT / path).exists(), path
        assert not name or re.search(rf"(def|class) {name}\b", (ROOT / path).read_text()), name
