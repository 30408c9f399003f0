"""The breaker, temperature, soak and minimum run (Manual 11 2.3.10), and what is reported."""

from datetime import date, timedelta

import pytest

from tests.market.log import Log, when

LONG_AGO = "-5 00:00"
SOAK = {
    "hot": {"time_h": 0.5, "cost": 30, "profile_mwh": [10]},
    "warm": {"time_h": 1, "cost": 35, "profile_mwh": [25]},
    "cold": {"time_h": 2, "cost": 40, "profile_mwh": [15, 35]},
}


def offered(registration=None, log=None, **offer):
    log = log or Log()
    log.register(**{"offline_since": LONG_AGO} | (registration or {}))
    log.offer(**offer)
    return log


def watched(log, first, last):
    log.solve(first, {"A": 60})
    log.tick(last)
    return log.replay()


@pytest.mark.parametrize(("mw", "phase"), [(-1, "offline"), (0, "offline"), (0.001, "running")])
def test_the_breaker_closes_above_zero(mw, phase):
    log = offered()
    log.read("10:00", A=mw)
    assert watched(log, "10:05", "10:05").at("10:05").phase == phase


def test_a_reading_at_the_target_is_too_late_and_one_left_out_stands():
    log = offered()
    log.read("10:05", A=5)
    log.read("10:07", B=5)
    log.read("10:15", A=0)
    rows = watched(log, "10:05", "10:20").rows("resources")
    assert [row.phase for row in rows] == ["offline", "running", "running", "offline"]


def test_a_unit_first_seen_running_has_met_its_clocks():
    log = offered({"offline_since": None}, soak=SOAK, min_run_h=4)
    log.read("10:00", A=60)
    row = watched(log, "10:05", "10:05").at("10:05")
    assert (row.phase, row.min_run_ends, row.eligible) == ("running", None, True)


def test_online_since_starts_the_clocks_cold():
    log = Log()
    log.register(at="09:30", online_since="09:00")
    log.offer(schedule="cost", at="09:31", day=date(2026, 7, 16), soak=SOAK, min_run_h=20)
    row = watched(log, "+1 00:05", "+1 00:05").at("+1 00:05")
    assert (row.soak_ends, row.min_run_ends) == (when("11:00"), when("+1 07:00"))


@pytest.mark.parametrize(
    ("offline_since", "temperature", "soak_ends"),
    [
        ("02:00:01", "hot", "10:30"),
        ("02:00", "warm", "11:00"),
        ("-2 10:00:01", "warm", "11:00"),
        ("-2 10:00", "cold", "12:00"),
        (None, "cold", "12:00"),
    ],
)
def test_temperature_follows_the_time_offline(offline_since, temperature, soak_ends):
    unit = {"offline_since": offline_since, "hot_to_warm_h": 8, "hot_to_cold_h": 48}
    log = offered(unit, soak=SOAK)
    log.read("09:00", A=0)
    log.read("10:00", A=5)
    row = watched(log, "10:05", "10:05").at("10:05")
    assert (row.temperature, row.soak_ends) == (temperature, when(soak_ends))


def test_a_minimum_run_of_2_2_hours_is_never_cut_short():
    log = offered(min_run_h=2.2)
    log.commit("09:00", "10:03")
    log.read("10:03", A=60)
    log.read("12:14:59", A=0)
    results = watched(log, "10:05", "12:15")
    assert results.at("12:10").min_run_ends == when("12:15")
    assert results.notices() == ["min_run_broken"]


def test_the_last_target_of_a_minimum_run_is_in_it_and_opening_then_breaks_nothing():
    log = offered(min_run_h=2.2)
    log.read("10:03", A=60)
    log.read("12:15", A=0)
    results = watched(log, "10:05", "12:20")
    assert results.at("12:15").phase == "min_run"
    assert results.notices() == []


@pytest.mark.parametrize(
    ("registration", "rules", "ends"),
    [
        ({}, "soak-2020", "13:00"),
        ({"soak_opt_out": True}, "soak-2020", "11:00"),
        ({}, "fast-start-2021", "11:00"),
    ],
)
def test_minimum_run_follows_soak_where_there_is_one(registration, rules, ends):
    log = offered(registration, soak=SOAK, min_run_h=1)
    log.read("10:00", A=5)
    log.solve("10:05", {"A": 5})
    assert log.replay(rules).at("10:05").min_run_ends == when(ends)


def test_clocks_are_fixed_at_closure_from_that_hours_schedule():
    log = offered(min_run_h=1)
    log.offer(schedule="cost", min_run_h=2)
    log.update("07:00", schedule="cost", hours=[11], min_run_h=3)
    log.update("07:00", schedule="cost", hours=[12], min_run_h=9)
    log.commit("08:00", "10:00", schedule="cost")
    log.read("10:00", A=60)
    assert watched(log, "11:30", "11:30").at("11:30").min_run_ends == when("13:00")


@pytest.mark.parametrize(
    ("day", "ends"),
    [
        (date(2026, 7, 15), "2026-07-16T05:00:00-04:00"),
        (date(2026, 3, 7), "2026-03-08T06:00:00-04:00"),
        (date(2026, 10, 31), "2026-11-01T04:00:00-05:00"),
    ],
)
def test_clocks_count_elapsed_hours_across_midnight_and_both_clock_changes(day, ends):
    log, after = offered(log=Log(day), soak=SOAK, min_run_h=4), when(ends) + timedelta(minutes=5)
    log.read("23:00", A=5)
    results = watched(log, "23:05", after)
    phases = [row.phase for row in results.rows("resources")]
    assert phases == 24 * ["soaking"] + 48 * ["min_run"] + ["running"]
    assert results.at(ends).min_run_ends == when(ends)


def test_a_combined_cycle_runs_from_its_first_breaker_closed_to_its_last_opened():
    log = offered({"kind": "combined_cycle", "components": ["GT", "ST"]}, min_run_h=1)
    log.read("10:00", GT=2, ST=-5)
    log.read("10:20", ST=40)
    log.read("10:40", GT=0)
    log.read("11:10", ST=0)
    results = watched(log, "10:05", "11:15")
    assert results.at("10:45").min_run_ends == when("11:00")
    assert [results.at(t).phase for t in ("11:10", "11:15")] == ["running", "offline"]
    assert results.notices() == []


@pytest.mark.parametrize(("restart", "found"), [("12:59:59", ["min_down_broken"]), ("13:00", [])])
def test_a_start_within_minimum_down_time_is_reported(restart, found):
    log = offered(min_down_h=2)
    for at, mw in (("10:00", 60), ("11:00", 0), (restart, 60)):
        log.read(at, A=mw)
    assert log.replay().notices() == found


def started(log, *days_and_hours):
    for text in days_and_hours:
        log.read(f"{text}:00", A=60)
        log.read(f"{text}:30", A=0)
    return [(each.code, each.at) for each in log.replay().rows("notices")]


def test_daily_starts_are_counted_by_operating_day():
    found = started(offered(max_daily_starts=2), "08", "12", "23", "+1 00", "+1 01")
    assert found == [("daily_starts_broken", when("23:00"))]


def test_weekly_starts_are_counted_from_monday():
    # The day is a Wednesday.
    found = started(offered(max_weekly_starts=2), "08", "+2 08", "+4 23", "+5 00", "+6 00")
    assert found == [("weekly_starts_broken", when("+4 23:00"))]


@pytest.mark.parametrize(("stop", "found"), [("15:00", []), ("15:01", ["max_run_broken"])])
def test_maximum_run_adds_up_the_days_runs_and_is_reported_once(stop, found):
    log = offered(max_run_h=3)
    log.commit_day_ahead()
    for at, mw in (("08:00", 60), ("10:00", 0), ("14:00", 60), (stop, 0)):
        log.read(at, A=mw)
    log.tick("+1 00:00")
    assert log.replay().notices() == found


def test_maximum_run_starts_afresh_at_midnight():
    log = offered(max_run_h=3)
    log.commit_day_ahead(start="21:00", end="+1 03:00")
    log.read("21:00", A=60)
    log.read("+1 03:00", A=0)
    log.tick("+1 05:00")
    assert log.replay().notices() == []


def test_a_start_just_before_its_first_offered_hour_keeps_its_minimum_run():
    log = offered(min_run_h=2)
    log.commit_day_ahead()
    log.read("-1 23:58", A=60)
    assert watched(log, "00:05", "00:05").at("00:05").min_run_ends == when("01:58")
