"""The manual says what the code does."""

import json
import re
from typing import get_args

import pytest

from offerstream.events import Event
from offerstream.events.base import BaseEvent
from offerstream.events.offer import Offer
from offerstream.events.results import TABLES
from tests.project.command import ROOT, offerstream

EVENTS_PAGE = (ROOT / "docs" / "events.md").read_text()
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert not [link for link in links if not (page.parent / link).exists()]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert not [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme]


def test_the_readme_shows_what_the_demo_prints(tmp_path):
    run = offerstream("demo", cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    assert f"$ make demo\n{run.stdout}" in PAGES[0].read_text()
    assert (tmp_path / "demo" / "report.html").exists()
