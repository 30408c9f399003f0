"""The concepts page and the guides give the results that they state."""

from datetime import datetime

import pytest

from offerstream.analysis import History, Market
from offerstream.events import Credit, Decision, ResourceHour
from offerstream.market.calendar import EASTERN
from tests.project.command import ROOT
from tests.project.examples import blocks, run_console, run_python, table

GUIDES = ROOT / "docs" / "guides"
CONCEPTS = (ROOT / "docs" / "concepts.md").read_text()
MILL_LOG = "".join(blocks(CONCEPTS, "jsonl"))


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def mill(tmp_path):
    (tmp_path / "mill.jsonl").write_text(MILL_LOG)
    return History("mill.jsonl")


def records(kind):
    market = Market()
    rows = [row for line in MILL_LOG.splitlines() for row in market.feed(line)]
    return [row for row in rows if isinstance(row, kind)]


def dollars(text):
    return float(text.lstrip("$").replace(",", ""))


@pytest.mark.parametrize("guide", ["analyst.md", "seller.md"])
def test_the_examples_in_a_guide_print_what_it_shows(guide):
    run_console((GUIDES / guide).read_text())
    run_python(GUIDES / guide)


@pytest.mark.usefixtures("mill")
def test_the_commands_of_the_concepts_page_print_what_it_shows():
    run_console(CONCEPTS)


@pytest.mark.parametrize("stated", table(CONCEPTS, "Target time"), ids=lambda row: row[0])
def test_mill_s_state_and_the_price_are_as_stated(mill, stated):
    time, *state, price = stated
    found = mill.explain(f"2026-07-15 {time}", "MILL")
    row, interval = found.resource.row, found.interval
    flags = (str(each).lower() for each in (row.offer_capped, row.eligible))
    assert [row.phase, row.schedule, *flags, interval.marginal.resource] == state
    assert interval.energy_price == dollars(price)


def test_mill_s_clocks_end_at_eight_and_at_noon(mill):
    view = mill.resource("MILL", at="2026-07-15 07:00")
    ends = [datetime(2026, 7, 15, hour, tzinfo=EASTERN) for hour in (8, 12)]
    assert [view.soak_ends, view.min_run_ends] == ends


def test_only_the_raised_offer_is_rejected():
    rejected = {row.event: row.reasons[0].code for row in records(Decision) if not row.accepted}
    assert rejected == {"raise": "price_raised_on_committed_hour"}


def test_mill_s_committed_and_final_offers_are_as_pictured():
    hours = [row for row in records(ResourceHour) if row.resource == "MILL"]
    assert [row.hour for row in hours] == list(range(7, 17))
    assert {row.committed.curve[-1][1] for row in hours} == {60}
    assert [row.final.curve[-1][1] for row in hours] == [60] * 4 + [55] * 2 + [60] * 2 + [45] * 2


def test_mill_s_credits_are_as_stated():
    stated = [[int(row[0]), *map(dollars, row[2:])] for row in table(CONCEPTS, "Segment")]
    paid = [[row.segment, row.offer_cost, row.market_value, row.credit] for row in records(Credit)]
    assert paid == stated


def test_the_same_test_within_the_minimum_run_caps_nothing(tmp_path):
    early = MILL_LOG.replace("2026-07-15T14:00:00", "2026-07-15T11:00:00")
    (tmp_path / "early.jsonl").write_text(early)
    assert History("early.jsonl").explain("2026-07-15 15:00").interval.energy_price == 60
