"""`offerstream explain`. The expected figures are worked by hand: see `morning`."""

import json
import re
from datetime import date

import pytest

from offerstream.analysis.explain import explain
from offerstream.analysis.explain.text import paragraphs
from offerstream.analysis.target_times import parse_target
from offerstream.events import InputError
from offerstream.market import load_rulebook
from offerstream.replay.runner import replay_events
from offerstream.sources.simulation import simulate
from tests.analysis.helpers import morning, run, saved
from tests.market.log import Log, Results, when


@pytest.fixture
def told(tmp_path):
    """The explanation of a log at an Eastern time, with its line breaks and padding closed up."""

    def tell(log, clock, *more):
        path = saved(log, tmp_path / "told.jsonl")
        return " ".join(run("explain", path, "--target", f"2026-07-15 {clock}", *more).split())

    return tell


def running(kind="steam", **offer):
    log = Log()
    log.register(kind=kind, online_since="-1 00:00")
    log.offer(id="daily", **offer)
    return log


def test_it_shows_the_marginal_units_amortization_clocks_and_events(told):
    text = told(morning(), "10:05")
    assert "$66.00/MWh. The marginal offer is PEAKER (price) at $66.00" in text
    assert "case-10:05, for 10:05, approved at 10:02 [sced-10:05]" in text
    assert "$66.00 = $40.00 incremental + $24.00 start-up + $2.00 no-load" in text
    assert "Start-up: $600.00 cold / 50 MW / 0.5 h = $24.00 (2.4(b)(i))" in text
    assert "No-load: $100.00/h / 50 MW = $2.00 (2.4(b)(ii))" in text
    assert "cold start at 10:00 [breaker]" in text
    assert "minimum run time of 0.5 h ends at 10:30" in text
    assert "from 10:00 to 11:00. It was made at 09:50 [call]" in text
    assert "25 to 50 MW [peaker-offer]" in text
    assert "Start-up is not included" in told(morning(), "10:35")


def test_json_lists_the_offers_on_each_side_dearest_first(tmp_path):
    log = Log()
    for name, price in zip("ABCDEFGHI", (50, 10, 90, 30, 70, 20, 60, 40, 80), strict=True):
        log.register(name, online_since="-1 00:00")
        log.offer(name, curve=[[100, price]])
    log.solve("10:00", {"A": 50, **dict.fromkeys("BDFH", 100), **dict.fromkeys("CEGI", 0)})
    path = saved(log, tmp_path / "day.jsonl")
    found = json.loads(run("explain", path, "--target", "2026-07-15T14:00Z", "--json"))
    assert [(e["side"], e["resource"], e["from_price"]) for e in found["neighbours"]] == [
        *[("above", "I", 80), ("above", "E", 70), ("above", "G", 60), ("at", "A", 50)],
        *[("below", "H", 40), ("below", "D", 30), ("below", "F", 20)],
    ]
    assert found["resource"]["row"]["resource"] == "A"


def test_a_rejected_update_shows_in_its_own_hour_alone(told):
    text = told(morning(), "10:05", "--resource", "BASE")
    assert re.search(r"Not counted 06:00 \[raise\] .*\$35\.00.*\(1\.10\.9A\(a\)\(i\)\)", text)
    assert "[raise]" not in told(morning(), "10:00", "--resource", "BASE")
    assert "[raise]" not in told(morning(), "10:05", "--resource", "PEAKER")


def test_an_update_that_is_accepted_and_not_selected_shows_too(told):
    text = told(morning(), "10:05", "--resource", "BASE", "--rules", "hourly-2015")
    assert re.search(r"Not counted 06:00 \[raise\] .*not selected", text)


def test_a_refused_daily_offer_of_an_earlier_day_shows_until_a_later_one_replaces_it(told):
    log = Log()
    log.register(at="-3 06:00", online_since="-3 00:00")
    log.offer(at="-2 09:00", day="2026-07-14")
    log.update("-2 11:00", id="late", day="2026-07-14", no_load_cost=5)
    log.solve("10:00", {"A": 60})
    assert "[late]" in told(log, "10:00")
    log.offer()
    assert "[late]" not in told(log, "10:00")


def test_the_final_offer_is_shown_against_the_committed_one(told):
    log = running()
    log.commit_day_ahead()
    log.update("07:00", id="lower", hours=[10], curve=[[50, 20], [100, 25]])
    log.add(
        "limits_updated", "09:10", id="derate", resource="A", day=log.day, hours=[10], eco_max_mw=90
    )
    log.solve("10:00", {"A": 60})
    text = told(log, "10:00")
    assert (
        "Committed Schedule price: $20.00 up to 50 MW, $30.00 up to 100 MW; no-load $0.00/h; "
        "economic limits 0 to 100 MW [daily]" in text
    )
    assert "After an update, the curve is $20.00 up to 50 MW, $25.00 up to 100 MW [lower]" in text
    assert "limits updates, eco_max_mw is 90 instead of 100 [derate]" in text


def test_a_capped_commitment_shows_the_costs_weighed(told):
    log = Log()
    log.register(offline_since="-1 00:00")
    log.offer(eco_min_mw=50, min_run_h=2, curve=[[100, 30]])
    log.offer(schedule="cost", eco_min_mw=50, min_run_h=2, curve=[[100, 20]])
    log.commit("08:50", "09:00", id="call", constraint="Line 7", pivotal=True)
    log.read("09:00", A=50)
    log.solve("10:00", {"A": 60})
    text = told(log, "10:00")
    # 50 MW for two hours, at $30 and at $20.
    assert "price $3,000.00" in text
    assert "cost $2,000.00" in text
    assert "Schedule cost (cost-based)" in text
    assert "capped for Line 7, until 2026-07-16 00:00 at the latest (6.4.1) [call]" in text


def test_a_price_limit_shows_its_section_and_what_the_offer_was_held_against(told):
    log = running(curve=[[100, 1500]])
    log.offer(schedule="cost", curve=[[100, 900]])
    log.add("cost_inputs_filed", "-1 08:00", id="fuel", resource="A", hub_fuel_price=4)
    log.add("cost_inputs_filed", "10:00", id="too-late", resource="A", hub_fuel_price=9)
    log.solve("10:00", {"A": 60})
    text = told(log, "10:00")
    assert re.search(r"Caps .*\$1,500\.00 .*\$1,000\.00.*\$900\.00.*\(Manual 11 2\.3\.3\.2\)", text)
    assert "the curve is $1,000.00 up to 100 MW" in text
    assert "this cost-based offer. Schedule cost: $900.00 up to 100 MW" in text
    assert text.endswith("Cost inputs were filed at 2026-07-14 08:00 [fuel]")


def test_a_composite_offer_that_fails_review_shows_what_is_left_of_each_cost(told):
    log = Log()
    log.register(kind="diesel", offline_since="-1 00:00")
    costs = {"startup_cost": 3000, "no_load_cost": 400, "min_run_h": 1}
    log.offer(schedule="cost", curve=[[10, 900]], eco_max_mw=10, **costs)
    log.add("cost_inputs_filed", "-1 08:00", resource="A", expected_no_load_cost=400)
    log.commit("09:40", "09:50")
    log.read("09:50", A=5)
    log.solve("10:00", {"A": 5})
    text = told(log, "10:00")
    assert "At 10 MW, $900.00 + $300.00 + $40.00 = $1,240.00" in text
    assert (
        "failed it: no expected cost is on file. $60.00 of this cost counts (2.4(b)(iii)(3))"
        in text
    )
    assert "No-load passed it. $40.00 of this cost counts" in text


def test_a_resource_that_the_case_leaves_out_still_shows_what_was_rejected(told):
    log = morning()
    log.offer("MISSPELT", id="lost")
    assert "PEAKER Offer It is not in the case" in told(log, "09:30", "--resource", "PEAKER")
    assert "[lost] No resource 'MISSPELT'" in told(log, "09:30", "--resource", "MISSPELT")


def test_load_response_amortizes_its_shutdown_cost_over_its_minimum_down_time(told):
    log = Log()
    log.register(kind="economic_load_response", offline_since="-1 00:00")
    log.offer(curve=[[10, 90]], eco_max_mw=10, shutdown_cost=200, min_down_h=0.5)
    log.commit("09:40", "09:50")
    log.read("09:50", A=5)
    log.solve("10:00", {"A": 5})
    assert "in place of start-up: $200.00 / 10 MW / 0.5 h = $40.00" in told(log, "10:00")


def test_where_losses_part_the_price_from_the_offer_it_shows_the_units_own_lmp(told):
    log = running()
    log.solve("10:00", {"A": 60}, loss_factors={"A": 0.25})
    text = told(log, "10:00")
    # A quarter of what it sends is lost, so a MW delivered costs $30 / 0.75.
    assert "$40.00/MWh. The marginal offer is A (price) at $30.00 (2.5)." in text
    assert "The energy price is this offer plus $10.00 for losses." in text
    assert "LMP $30.00 at A: energy $40.00, congestion $0.00, loss -$10.00." in text


def test_it_shows_the_marginal_share_with_its_fuel_cost_and_markup(told):
    log = Log()
    log.register(online_since="-1 00:00", fuel="coal")
    log.offer()
    log.offer(schedule="cost", curve=[[100, 24]])
    log.solve("10:00", {"A": 60})
    text = told(log, "10:00")
    assert "100.0% A (coal) at $30.00 cost $24.00 markup $6.00" in text
    assert "cheapest cost-based schedule, this would be $24.00" in text
    assert "and puts it at 60 MW" in text


def test_it_names_the_rules_of_the_targets_own_day(tmp_path):
    log = running()
    cap = {"pricing.energy_price_cap": 25}
    log.add("rules_changed", "08:00", id="order", day="2026-07-16", set=cap)
    for target in ("+1 00:00", "+1 00:05"):
        log.solve(target, {"A": 60})
    path = saved(log, tmp_path / "log")
    old, new = (
        " ".join(run("explain", path, "--target", f"2026-07-16 00:0{minute}").split())
        for minute in (0, 5)
    )
    assert "Rules soak-2020. Case" in old
    assert "From 2026-07-16, pricing.energy_price_cap is 25 [order]" in new
    assert "less $5.00 for reserves, penalties or the price cap" in new


def test_cost_inputs_from_a_sender_without_the_right_are_not_named(told):
    log = running(curve=[[100, 1500]])
    log.offer(schedule="cost", curve=[[100, 900]])
    log.add("cost_inputs_filed", "-1 08:00", resource="A", hub_fuel_price=4, sender="rival")
    log.solve("10:00", {"A": 60})
    assert told(log, "10:00").endswith("No cost inputs were filed.")


def test_a_case_that_dispatches_nothing_is_explained_as_such(told):
    log = running()
    log.solve("10:00", {})
    log.solve("10:05", {"A": 60})
    assert "no resource in the case is eligible" in told(log, "10:00")


def test_a_switch_to_cost_names_its_election(told):
    log = running()
    log.offer(schedule="cost")
    log.add("cost_schedule_elected", "05:00", id="switch", resource="A", day=log.day)
    log.solve("10:00", {"A": 60})
    assert "elected Switch to Cost at 05:00 [switch]" in told(log, "10:00")


def test_a_stale_interval_names_the_earlier_case_and_no_later_approval(told):
    log = running()
    log.solve("10:00", {"A": 60}, id="solved", case="early", approved=False)
    log.add("sced_approved", "09:58", id="first", case="early")
    log.add("sced_approved", "10:06", id="again", case="early")
    text = told(log, "10:05")
    assert "early, for 10:00, approved at 09:58 [solved, first]" in text
    assert "No case for this target time" in text


def test_with_nothing_eligible_it_says_so_and_can_say_why(told):
    log = Log()
    log.register()
    log.offer()
    log.solve("10:00", {"A": 0, "STRANGER": 5})
    assert "no resource in the case is eligible" in told(log, "10:00")
    assert "It cannot set the price. It is offline." in told(log, "10:00", "--resource", "A")
    assert "It is not registered." in told(log, "10:00", "--resource", "STRANGER")


@pytest.mark.parametrize("scenario", ["congested", "shortage"])
def test_what_it_explains_is_what_replay_wrote(scenario):
    events, rules = list(simulate(30, date(2026, 7, 15), 1, scenario=scenario)), load_rulebook()
    results = Results(replay_events(events, rules))
    interval = max(results.rows("intervals"), key=lambda each: each.energy_price)
    row = max(results.rows("resources", target=interval.target), key=lambda e: e.price or 0)
    found = explain(events, rules, interval.target, row.resource)
    assert (found.interval, found.resource.row) == (interval, row)
    assert f"${interval.energy_price:,.2f}/MWh" in dict(paragraphs(found))["Price"][0]


def test_a_name_cannot_drive_the_terminal(tmp_path):
    path = saved(morning(peaker="A\x1b[2J\nB\x9b"), tmp_path / "day.jsonl")
    for more in ([], ["--json"]):
        printed = run("explain", path, "--target", "2026-07-15 10:05", *more)
        assert all(line.isprintable() for line in printed.split("\n"))
        assert "[2J\\nB" in printed


@pytest.mark.parametrize(
    ("clock", "more", "cause"),
    [
        ("08:00", [], "the first priced target time is 2026-07-15 09:05 EDT"),
        ("12:00", [], "the last priced target time is 2026-07-15 11:00 EDT"),
        ("10:05", ["--resource", "peakr"], "no resource 'peakr' .* \\(did you mean 'PEAKER'"),
    ],
)
def test_what_cannot_be_explained_is_refused_with_its_cause(told, clock, more, cause):
    with pytest.raises(InputError, match=cause):
        told(morning(), clock, *more)


def test_a_target_in_a_gap_or_in_a_log_without_cases_is_refused(told):
    log = running()
    with pytest.raises(InputError, match="has no approved SCED case"):
        told(log, "10:00")
    log.solve("10:00", {"A": 60})
    log.solve("11:00", {"A": 60})
    with pytest.raises(InputError, match=r"between 2026-07-15 10:00 EDT and 2026-07-15 11:00 EDT"):
        told(log, "10:30", "--set", "pricing.stale_limit_h=0")


@pytest.mark.parametrize(
    ("text", "utc"),
    [
        ("2026-07-15 9:05", "2026-07-15T13:05Z"),
        ("2026-01-15T09:05:00", "2026-01-15T14:05Z"),
        ("2026-07-15t09:05z", "2026-07-15T09:05Z"),
        ("2026-07-15 09:05:00-07:00", "2026-07-15T16:05Z"),
        ("2026-11-01 01:30 EDT", "2026-11-01T05:30Z"),
        ("2026-11-01 01:30 EST", "2026-11-01T06:30Z"),
    ],
)
def test_a_time_is_eastern_unless_it_has_an_offset(text, utc):
    assert parse_target(text) == when(utc)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2026-11-01 01:30", "comes twice.*'2026-11-01 01:30 EDT' or '2026-11-01 01:30 EST'"),
        ("2026-03-08 02:30", "the clocks go forward"),
        ("2026-07-15 10:00 EST", "is not in EST: write '2026-07-15 10:00 EDT'"),
        ("2026-07-15 10:02", "not on a five-minute mark.* 2026-07-15 10:05 EDT"),
        ("2026-07-15", "is not a target time"),
        ("2026-07-15 5:00 PM", "is not a target time"),
        ("0001-01-01T00:00+05:00", "is not a target time"),
    ],
)
def test_a_time_in_doubt_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_target(text)
