"""Who is online, and how the soak and minimum-run clocks run."""

from datetime import date

import pytest

from tests.market.log import when
from tests.market.properties.worked.market import Market

SOAK = {"time_h": 1, "cost": 10, "profile_mwh": [20]}


def started_at_ten(**offer):
    log = Market().idle(**{"min_run_h": 2, **offer})
    log.commit("09:00", "10:00")
    log.follow("10:00", 60)
    return log


@pytest.mark.parametrize(
    ("back_at", "min_run_ends"),
    [("10:31:10", "12:00"), ("10:36", "12:00"), ("10:36:01", "12:36:01"), ("10:50", "12:50")],
)
def test_a_breaker_that_closes_again_within_five_minutes_is_no_new_start(back_at, min_run_ends):
    log = started_at_ten()
    log.read("10:31", A=0)
    log.read(back_at, A=60)
    log.tick("11:00")
    assert log.run().at("11:00").min_run_ends == when(min_run_ends)


def test_a_unit_is_offline_during_a_dropout_and_goes_on_soaking_after_it():
    log = started_at_ten(soak=SOAK, min_down_h=4, max_daily_starts=1)
    log.read("10:33", A=0)
    log.read("10:36", A=20)
    log.tick("11:05")
    results = log.run()
    phases = [results.at(target).phase for target in ("10:30", "10:35", "10:40", "11:00", "11:05")]
    assert phases == ["soaking", "offline", "soaking", "soaking", "min_run"]
    assert not {"min_run_broken", "min_down_broken", "daily_starts_broken"} & {*results.notices()}


@pytest.mark.parametrize(
    ("reading", "phase"),
    [
        ({"mw": {"A": 60}, "breaker_closed": {"A": False}}, "offline"),
        ({"mw": {}, "breaker_closed": {"A": False}}, "offline"),
        ({"mw": {"A": 0}, "breaker_closed": {"A": True}}, "min_run"),
        ({"mw": {"A": -2}, "breaker_closed": {"A": True}}, "min_run"),
        ({"mw": {"A": -2}}, "offline"),
        ({"mw": {"A": 1e-7}}, "offline"),
        ({"mw": {"A": 0.001}}, "min_run"),
    ],
)
def test_the_breaker_status_decides_and_else_the_mw(reading, phase):
    log = started_at_ten()
    log.add("state_estimated", "10:31", **reading)
    log.tick("11:00")
    assert log.run().at("11:00").phase == phase


@pytest.mark.parametrize(
    ("at", "received", "phase"),
    [
        ("09:59", "10:20", "min_run"),  # It is older than the reading of 10:00.
        ("10:10", "10:20", "offline"),
        ("15:00", "10:20", "offline"),
    ],
)
def test_a_late_reading_of_zero_counts_unless_a_newer_one_has_come(at, received, phase):
    log = started_at_ten()
    log.add("state_estimated", at, mw={"A": 0}, received=received)
    log.tick("11:00")
    assert log.run().at("11:00").phase == phase


def test_a_reading_stamped_in_the_future_does_not_silence_the_next_ones():
    log = started_at_ten()
    log.add("state_estimated", "15:00", mw={"A": 60}, received="10:20")
    log.read("10:30", A=0)
    log.tick("11:00")
    assert log.run().at("11:00").phase == "offline"


def test_a_late_reading_is_judged_for_each_resource():
    log = started_at_ten().idle("B")
    log.add("state_estimated", "09:58", mw={"A": 0, "B": 40}, received="10:20")
    log.dispatch("10:25", A=60, B=40)
    results = log.run()
    assert (results.at("10:30").phase, results.at("10:30", "B").phase) == ("min_run", "running")
    assert len(results.rows("notices", resource="A")) == 1


@pytest.mark.parametrize(
    ("kind", "reading_mw", "dispatch_mw", "online"),
    [
        ("storage", None, 0, True),
        ("storage", 0, 0, True),
        ("storage", -30, -30, True),
        ("pumped_storage", None, -30, True),
        ("pumped_storage", -30, 0, True),
        ("pumped_storage", 0, 30, True),
        ("pumped_storage", 0, 0, False),
        ("pumped_storage", None, 1e-9, False),
        ("wind", None, 30, True),
        ("wind", 0, 30, True),
        ("wind", 30, 0, True),
        ("wind", None, 0, False),
        ("solar", -0.4, 0, False),
        ("economic_load_response", None, 30, True),
        ("economic_load_response", 0, 0, False),
        ("hydro", None, 30, False),
        ("combustion_turbine", 0, 30, False),
    ],
)
def test_each_kind_has_its_own_sign_of_being_online(kind, reading_mw, dispatch_mw, online):
    log = Market().idle(kind=kind, eco_min_mw=-50 if "storage" in kind else 0)
    if reading_mw is not None:
        log.read("11:40", A=reading_mw)
    log.dispatch("11:55", A=dispatch_mw)
    row = log.run().at("12:00")
    assert (row.phase != "offline", row.eligible) == (online, online)


@pytest.mark.parametrize(
    ("readings", "phase"), [({"09:00": 60}, "running"), ({"08:00": 0, "09:00": 60}, "soaking")]
)
def test_a_unit_that_is_first_seen_running_has_met_its_clocks(readings, phase):
    log = Market()
    log.register()
    log.offer(soak=SOAK, min_run_h=4)
    for at, mw in readings.items():
        log.read(at, A=mw)
    log.dispatch("09:25", A=60)
    assert log.run().at("09:30").phase == phase


@pytest.mark.parametrize(
    ("day", "closes", "soak_ends", "min_run_ends"),
    [
        (date(2026, 7, 15), "23:30", "+1 00:30", "+1 02:30"),
        (date(2026, 3, 8), "01:30", "03:30", "05:30"),
        (date(2026, 11, 1), "00:30", "2026-11-01T01:30:00-04:00", "02:30"),
    ],
)
def test_the_clocks_count_hours_that_pass(day, closes, soak_ends, min_run_ends):
    log = Market(day).idle(soak=SOAK, min_run_h=2)
    log.follow(closes, 60)
    log.tick(min_run_ends)
    results = log.run()
    assert results.at(soak_ends).phase == "soaking"
    last = results.at(min_run_ends)
    assert (last.phase, last.min_run_ends) == ("min_run", when(min_run_ends, day))


def test_a_new_registration_in_mid_run_leaves_the_clocks_alone():
    log = started_at_ten(soak=SOAK)
    log.register(at="10:20", soak_opt_out=True, offline_since="-3 00:00")
    log.tick("10:30")
    row = log.run().at("10:30")
    assert (row.phase, row.min_run_ends) == ("soaking", when("13:00"))


def test_a_combined_cycle_runs_from_its_first_breaker_to_its_last():
    log = Market().idle(
        kind="combined_cycle", registration={"components": ["GT", "ST"]}, min_run_h=2
    )
    log.dispatch("10:00", A=60)
    log.read("10:00", GT=30, ST=0)
    log.read("10:30", ST=30)
    log.read("10:40", GT=0)
    log.read("11:01", ST=0)
    log.tick("11:15")
    results = log.run()
    assert (results.at("11:00").min_run_ends, results.at("11:15").phase) == (
        when("12:00"),
        "offline",
    )
