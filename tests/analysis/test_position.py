"""`offerstream position`. The expected figures are worked by hand: see `morning`."""

import json

import pytest

from offerstream.events import InputError
from tests.analysis.helpers import four_days, morning, run, saved
from tests.market.log import Log


@pytest.fixture
def position(tmp_path):
    def of(log, resource, day="2026-07-15", *more):
        path = saved(log, tmp_path / "log.jsonl")
        return json.loads(
            run("position", path, "--resource", resource, "--day", day, "--json", *more)
        )

    return of


def numbers(found, wanted):
    return [hour["hour"] for hour in found["hours"] if wanted(hour)]


def test_tomorrow_needs_no_case_and_shows_the_award_its_locks_and_deadlines(position):
    log = Log()
    log.register()
    log.offer()
    log.commit_day_ahead(start="08:00", end="10:00", award=[[60, 28], [70, 29]])
    log.tick("-1 20:00")
    found = position(log, "A")
    assert numbers(found, lambda hour: hour["committed"]) == [9, 10]
    assert found["hours"][9]["award"] == [70, 29]

    def price_is_locked(hour):
        return any(lock["code"] == "price_raised_on_committed_hour" for lock in hour["locks"])

    assert numbers(found, price_is_locked) == [9, 10]
    # Hour 9 begins at 08:00 EDT, and updates are due 65 minutes before it.
    assert found["hours"][8]["offers_until"] == "2026-07-15T10:55:00Z"
    assert (found["window"], found["day_ended"]) == ("real_time", False)


def test_the_deadline_goes_by_the_market_clock_between_cases(position):
    log = Log()
    log.register()
    log.offer()
    log.tick("09:56")
    assert numbers(position(log, "A"), lambda hour: hour["offers_until"])[0] == 13


def test_a_day_in_progress_shows_its_start_clocks_and_credit_so_far(position):
    found = position(morning(), "PEAKER")
    assert numbers(found, lambda hour: hour["ended"]) == list(range(1, 12))
    assert numbers(found, lambda hour: hour["final"]) == [11]
    (start,) = found["runs"]
    assert (start["temperature"], start["min_run_ends"]) == ("cold", "2026-07-15T14:30:00Z")
    # Its hour costs 600 + 100 + 25 x 40 = $1,700, and it earns 25 x $54.
    assert sum(each["credit"] for each in found["credits"]) == 350


def test_at_an_earlier_time_later_events_are_unknown(position):
    found = position(morning(), "PEAKER", "2026-07-15", "--at", "2026-07-15 09:45")
    assert (found["runs"], found["credits"], found["as_of"]) == ([], [], "2026-07-15T13:45:00Z")
    assert not numbers(found, lambda hour: hour["commitment"])


def test_a_past_day_keeps_its_caps_and_its_credit(position):
    log = Log()
    log.register(offline_since="-1 00:00")
    log.offer(eco_min_mw=50, curve=[[100, 30]], startup_cost=100)
    log.offer(schedule="cost", eco_min_mw=50, curve=[[100, 20]], startup_cost=100)
    log.commit("08:50", "09:00", end="11:00", constraint="Line 7", pivotal=True)
    log.read("09:00", A=50)
    for minutes in range(9 * 60 + 5, 11 * 60 + 1, 5):
        log.solve(f"{minutes // 60:02}:{minutes % 60:02}", {"A": 50})
    log.read("11:00", A=0)
    log.tick("+9 12:00")
    found = position(log, "A")
    assert numbers(found, lambda hour: hour["capped_for"] == "Line 7") == [10, 11]
    assert found["hours"][9]["final"]["schedule"] == "cost"
    assert found["runs"][0]["stopped"] == "2026-07-15T15:00:00Z"
    # It sets the price at its own $20, so only its start is unpaid.
    assert ([each["credit"] for each in found["credits"]], found["day_ended"]) == ([100], True)


def test_each_day_of_a_log_has_its_own_offer_with_snapshots_too(position, snapshot_cache):
    for day, price in (("2026-07-17", 33), ("2026-07-15", 31), ("2026-07-25", 33)):
        found = position(four_days(), "A", day)
        assert {hour["in_use"]["curve"][0][1] for hour in found["hours"]} == {price}


def test_hours_before_the_resource_was_registered_are_empty(position):
    log = Log()
    log.register("OTHER")
    log.register(at="05:30")
    log.offer(at="05:30", hours=[20])
    assert not numbers(position(log, "A"), lambda hour: hour["ended"] and hour["in_use"])


def test_the_day_on_which_the_clocks_go_back_has_25_hours(day):
    text = run("position", day, "--resource", "BASE", "--day", "2026-11-01")
    assert "2  01:00 EDT" in text
    assert "3  01:00 EST" in text
    assert "25  23:00" in text


def test_the_text_shows_an_update_against_the_committed_offer(tmp_path):
    log = morning(base="B\x1b[2J")
    log.update("07:00", "B\x1b[2J", hours=[20], curve=[[50, 20], [100, 25]])
    text = run("position", saved(log, tmp_path / "log"), "--resource", "B\x1b[2J", "--day", log.day)
    assert "\x1b" not in text
    text = " ".join(text.split())
    assert "20 19:00 day-ahead offer 1 offer 2 17:55 locks 1" in text
    assert "Offer 2 The same as offer 1, but the curve is $20.00 up to 50 MW, $25.00 up to" in text


@pytest.mark.parametrize(
    ("resource", "day", "cause"),
    [
        ("peakr", "2026-07-15", "no resource 'peakr' .* 'PEAKER'"),
        ("BASE", "2026-07-01", "no resource 'BASE' at 2026-07-02"),
        ("BASE", "15/07/2026", "is not a day"),
        ("BASE", "9999-12-31", "is not a day"),
    ],
)
def test_what_has_no_position_is_refused_with_its_cause(position, resource, day, cause):
    with pytest.raises(InputError, match=cause):
        position(morning(), resource, day)
