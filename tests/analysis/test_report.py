"""What `offerstream report` works out. The page itself is in test_report_in_browser.py."""

from datetime import date, timedelta

import numpy as np
import pytest

from offerstream.analysis.report.digest import MAX_STACKS, digest_of
from offerstream.events import InputError
from offerstream.market import load_rulebook
from offerstream.sources.simulation import simulate
from tests.analysis.helpers import morning, published, run, saved
from tests.market.log import Log, when

RULES = load_rulebook()


def test_the_error_is_of_hourly_means_against_current_rows(day, tmp_path):
    prices = published(tmp_path, [("09:00", 33, True), ("10:00", 999, False), ("10:00", 50, True)])
    printed = run("report", day, "--out", tmp_path / "day.html", "--published", prices)
    # The hours' means are $30 and $54, so the errors are -3 and +4.
    assert "over 2 hours" in printed
    assert (
        "mean absolute error 3.50, bias +0.50, root mean square 3.54, correlation 1.00" in printed
    )


def test_five_minute_prices_are_held_against_the_interval_that_they_begin(day, tmp_path):
    prices = published(tmp_path, [("09:55", 30, True), ("10:00", 60, True)])
    printed = run("report", day, "--out", tmp_path / "day.html", "--published", prices)
    assert "over 2 intervals, in $/MWh: mean absolute error 3.00, bias +3.00" in printed


def test_an_hour_that_is_priced_in_part_is_left_out_and_counted(tmp_path):
    log = morning()
    log.tick("11:10")
    prices = published(tmp_path, [("10:00", 50, True), ("11:00", 500, True)])
    path = saved(log, tmp_path / "day.jsonl")
    printed = run("report", path, "--out", tmp_path / "day.html", "--published", prices)
    assert "over 1 hour, in $/MWh: mean absolute error 4.00" in printed
    assert "correlation" not in printed
    assert printed.endswith(": 14.\n")


def test_sloped_offers_are_added_across():
    log = Log()
    for name, curve in {"A": [[0, 10], [100, 30]], "B": [[0, 20], [100, 40]]}.items():
        log.register(name, online_since="-1 00:00")
        log.offer(name, curve=curve, sloped=True)
    log.solve("10:00", {"A": 75, "B": 25})
    (stack,) = digest_of(log.events(), RULES, None).stacks
    assert (stack.mw, stack.prices) == ([0, 50, 150, 200], [10, 20, 30, 40])


def test_without_a_network_each_stack_meets_the_dispatch_at_the_energy_price():
    digest = digest_of(simulate(30, date(2026, 7, 15), 2, days=2), RULES, when("03:05"))
    prices = {each.target: each.energy_price for each in digest.intervals}
    assert len(digest.stacks) in (MAX_STACKS, MAX_STACKS + 1)
    assert {when("03:05"), max(prices, key=prices.get)} <= {each.target for each in digest.stacks}
    for stack in digest.stacks:
        drawn = np.interp(stack.dispatch_mw + 0.002, stack.mw, stack.prices)
        assert drawn == pytest.approx(prices[stack.target], abs=0.02)


def test_the_timeline_has_soak_then_minimum_run_and_capping_over_both():
    log = Log()
    log.register(offline_since="-1 00:00")
    log.offer(schedule="cost", soak={"time_h": 1, "profile_mwh": [20]}, min_run_h=2)
    log.commit("08:50", "09:00", constraint="Line 7", pivotal=True)
    log.read("09:00", A=20)
    log.solve("09:05", {"A": 50})
    log.release("13:00")
    log.tick("14:00")
    spans = digest_of(log.events(), RULES, None).timeline["A"]
    assert {each.state: (each.start, each.end - each.start) for each in spans} == {
        "soaking": (when("09:00"), timedelta(hours=1)),
        "min_run": (when("10:00"), timedelta(hours=2)),
        "capped": (when("09:00"), timedelta(hours=4)),
    }


def test_the_same_log_gives_the_same_page(day, tmp_path):
    pages = [tmp_path / "first.html", tmp_path / "second.html"]
    for page in pages:
        run("report", day, "--out", page)
    assert pages[0].read_bytes() == pages[1].read_bytes()


def test_bad_input_is_refused_with_its_cause_and_no_page(day, tmp_path):
    out, other_day = tmp_path / "day.html", published(tmp_path, [("+1 09:00", 33, True)])
    refusals = {
        "no whole period in common": ["--published", other_day],
        "last target time priced is 2026-07-15 11:00 EDT": ["--target", "2026-07-15 12:00"],
        "for the file given with --published": ["--pnode", "HUB"],
    }
    for cause, arguments in refusals.items():
        with pytest.raises(InputError, match=cause):
            run("report", day, "--out", out, *arguments)
    assert not out.exists()
    with pytest.raises(InputError, match="is an input"):
        run("report", day, "--out", day)
