"""The choice of SCED case for each target time (2.5(e)), and the market clock."""

from datetime import date, timedelta

import pytest

from tests.market.log import Log, when

STAIRS = [[100, 10], [200, 20], [300, 30], [400, 40]]


def running(day=None):
    log = Log(day) if day else Log()
    log.register(online_since="-5 00:00")
    log.offer(curve=STAIRS, eco_max_mw=400)
    return log


def chosen(results):
    return [(row.target, row.case, row.stale) for row in results.rows("intervals")]


def test_a_case_received_exactly_at_its_target_is_too_late_for_it():
    log = running()
    log.solve("11:55", {"A": 50}, case="early")
    log.solve("12:00", {"A": 150}, at="12:00", case="late")
    log.tick("12:05")
    assert chosen(log.replay()) == [
        (when("11:55"), "early", False),
        (when("12:00"), "early", True),
        (when("12:05"), "late", True),
    ]


def test_the_fallback_is_the_most_recently_approved_case_and_not_the_latest_target():
    log = running()
    log.solve("12:00", {"A": 50}, at="11:40", case="noon")
    log.solve("11:50", {"A": 150}, at="11:41", case="held", approved=False)
    log.add("sced_approved", "11:58", case="held")
    log.tick("12:05")
    assert chosen(log.replay()) == [(when("12:00"), "noon", False), (when("12:05"), "held", True)]


def test_a_superseded_case_may_be_approved_again():
    log = running()
    log.solve("12:00", {"A": 50}, at="11:50", case="first")
    log.solve("12:00", {"A": 150}, at="11:52", case="second")
    log.add("sced_approved", "11:54", case="first")
    assert chosen(log.replay()) == [(when("12:00"), "first", False)]


@pytest.mark.parametrize(("ticks", "hours"), [(False, [23, 24, 1, 2]), (True, [23, 24])])
def test_only_a_tick_at_midnight_leaves_the_hours_committed_ahead_open(ticks, hours):
    log = running()
    log.commit("20:00", "22:00", end="+1 02:00")
    log.solve("+1 00:00", {"A": 50})
    if ticks:
        log.tick("+1 00:00")
    assert [row.hour for row in log.replay().rows("hours")] == hours


def test_the_end_of_the_log_prices_up_to_the_last_approved_target():
    log = running()
    log.solve("12:00", {"A": 50}, at="11:50", case="first")
    log.solve("12:15", {"A": 150}, at="11:51", case="last")
    log.solve("13:00", {"A": 250}, at="11:52", approved=False)
    assert [case for _, case, _ in chosen(log.replay())] == ["first", "first", "first", "last"]


def test_pricing_stops_after_24_stale_hours_and_resumes_with_the_next_case():
    log = running()
    log.solve("12:00", {"A": 50})
    log.solve("+2 09:00", {"A": 150}, at="+2 08:30")
    targets = [target for target, _, _ in chosen(log.replay())]
    assert len(targets) == 1 + 288 + 1
    assert targets[-2:] == [when("+1 12:00"), when("+2 09:00")]


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 8), 23), (date(2026, 11, 1), 25)])
def test_a_day_on_which_the_clocks_change_has_all_its_targets_and_hours(day, hours):
    log = running(day)
    log.solve("00:05", {"A": 50})
    log.solve("12:00", {"A": 50})
    log.tick("+1 00:00")
    results = log.replay()
    assert len(results.rows("intervals")) == 12 * hours
    assert [row.hour for row in results.rows("hours", day=day)] == list(range(1, hours + 1))


def test_approving_a_case_that_was_never_solved_is_reported():
    log = running()
    log.add("sced_approved", "11:58", case="ghost")
    results = log.replay()
    assert results.notices() == ["unknown_case"]
    assert results.rows("intervals") == []


def test_a_case_for_a_distant_target_is_reported_and_moves_no_clock():
    log = running()
    log.solve("12:00", {"A": 50})
    log.solve("+400 12:00", {"A": 50}, at="11:58")
    results = log.replay()
    assert results.notices() == ["case_beyond_horizon"]
    assert len(results.rows("intervals")) == 1


def test_the_ramp_range_is_taken_from_the_reading_when_the_case_was_solved():
    log = running()
    log.update("-1 09:01", ramp_mw_per_min=1)
    log.register("B", online_since="-5 00:00")
    log.offer("B", curve=[[100, 90]])
    log.read("11:45", A=100, B=0.5)
    log.solve("12:00", {"A": 110, "B": 50}, at="11:50")
    log.read("11:55", A=300)
    # A can reach 110 MW and no more, so B serves the next MW.
    assert log.replay().row("intervals").marginal.resource == "B"


def test_years_of_silence_are_skipped_and_reported():
    log = Log()
    log.register(at=when("-1 06:00") - timedelta(days=3650), online_since="-4000 00:00")
    log.offer(curve=STAIRS, eco_max_mw=400)
    log.solve("12:00", {"A": 150})
    results = log.replay()
    assert results.notices() == ["clock_jumped"]
    assert results.at("12:00").price == 20


def test_an_alert_is_recorded_and_an_action_lasts_until_it_ends():
    log = running()
    log.solve("12:00", {"A": 50})
    log.add("emergency_declared", "11:59", procedure="voltage_reduction_warning")
    log.add("emergency_declared", "12:01", procedure="voltage_reduction")
    log.add("emergency_ended", "12:11", procedure="voltage_reduction")
    log.tick("12:15")
    results = log.replay()
    assert [row.shortage for row in results.rows("intervals")] == [False, True, True, False]
    assert results.notices() == ["emergency_declared", "emergency_declared", "emergency_ended"]
