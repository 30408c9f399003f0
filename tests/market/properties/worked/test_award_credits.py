"""Credits with a day-ahead award, and their limits on a MaxGen day (3.2.3(b), (m), (n))."""

import pytest

from tests.market.properties.worked.credited_unit import COSTS, OFFER, follow, unit
from tests.market.properties.worked.market import Market, flat


@pytest.mark.parametrize(
    ("award", "real_time_mw", "day_ahead", "balancing"),
    [
        ([100, 40], 100, {1: 12_200 - 8000}, {}),
        ([100, 40], 50, {1: 12_200 - 8000}, {}),
        ([50, 60], 100, {1: 7200 - 6000}, {1: 12_200 - (6000 + 3000) - 1200}),
        ([50, 80], 100, {}, {1: 12_200 - (8000 + 3000)}),
    ],
)
def test_an_award_is_settled_first_and_the_difference_in_real_time(
    award, real_time_mw, day_ahead, balancing
):
    log = unit()
    log.commit_day_ahead(start="14:00", end="16:00", award=[award] * 2)
    results = follow(log, {"14:00": real_time_mw, "16:00": 0}).run()
    assert (results.credits("day_ahead"), results.credits()) == (day_ahead, balancing)


@pytest.mark.parametrize(
    "steps",
    [
        {"14:00": 0},
        {"14:30": 100, "16:00": 0},
        {"13:10": 100, "16:00": 0},
        {"14:00": 100, "14:20": 0},
    ],
)
def test_the_day_ahead_credit_follows_from_the_schedule_alone(steps):
    log = unit()
    log.commit_day_ahead(start="14:00", end="16:00", award=[[100, 40]] * 2)
    log.update("09:00", schedule="cost", hours=[15, 16], curve=flat(41))
    log.tick("17:00")
    assert follow(log, steps).run().credits("day_ahead") == {1: 4200}


def test_two_blocks_have_two_starts_and_running_between_them_adds_none():
    log = unit()
    for start, end in [("10:00", "11:00"), ("14:00", "15:00")]:
        log.commit_day_ahead(start=start, end=end, award=[[100, 40]])
    log.commit("10:30", "11:00", end="14:00")
    results = follow(log, {"10:00": 100, "15:00": 0}).run()
    assert results.credits("day_ahead") == {1: 2 * (6600 - 4000)}
    assert results.credits() == {2: 3 * 2600}


@pytest.mark.parametrize(("stops", "credit"), [(None, 3200), ("06:00", 4200)])
def test_an_award_that_finds_an_older_run_has_no_start(stops, credit):
    log = Market().running(**OFFER | COSTS)
    log.commit_day_ahead(start="14:00", end="16:00", award=[[100, 40]] * 2)
    if stops:
        log.read(stops, A=0)
    assert follow(log, {"14:00": 100, "16:00": 0}).run().credits("day_ahead") == {1: credit}


def test_an_award_that_follows_on_at_midnight_has_no_start_even_after_a_trip():
    log = unit()
    log.commit_day_ahead(start="23:00", end="+1 00:00", award=[[100, 40]])
    log.commit("13:30", "+1 00:00", market="day_ahead", end="+1 01:00", award=[[100, 40]])
    log.tick("+1 02:00")
    results = follow(log, {"23:00": 100, "23:30": 0}).run()
    assert [row.credit for row in results.rows("credits", market="day_ahead")] == [2600, 1600]
    assert results.credits() == {}


def test_a_minimum_run_that_is_longer_than_the_award_is_segment_1():
    log = unit(min_run_h=3)
    log.commit_day_ahead(start="14:00", end="15:00", award=[[100, 56]])
    log.commit("14:30", "15:00", end="18:00")
    results = follow(log, {"14:00": 100, "18:00": 0}).run()
    assert (results.credits("day_ahead"), results.credits()) == ({1: 1000}, {1: 5200, 2: 2600})


@pytest.mark.parametrize("call", ["09:00", "13:00"])
def test_a_start_that_is_called_ahead_of_its_award_is_paid_once(call):
    """The award covers its running cost exactly, so the day-ahead credit is the start."""
    log = unit(startup_cost=20_000)
    log.commit_day_ahead(start="14:00", end="16:00", award=[[100, 56]] * 2)
    log.commit("08:00", call, end="14:00")
    results = follow(log, {call: 100, "16:00": 0}).run()
    early_hours = 14 - int(call[:2])
    assert results.credits("day_ahead") == {1: 20_000}
    assert sum(results.credits().values()) == 2600 * early_hours


def test_a_trip_and_a_release_do_not_void_an_award_that_follows_on_at_midnight():
    log = unit()
    log.commit_day_ahead(start="22:00", end="+1 00:00", award=[[100, 40]] * 2)
    log.commit("13:30", "+1 00:00", market="day_ahead", end="+1 02:00", award=[[100, 40]] * 2)
    log.read("23:30", A=0)
    log.release("+1 00:30")
    log.tick("+1 03:00")
    rows = follow(log, {"22:00": 100}).run().rows("credits", market="day_ahead")
    assert [row.credit for row in rows] == [4200, 3200]


def dear_turbine(schedule, startup_cost, min_run_h, alert):
    offer = {"curve": flat(900), "startup_cost": startup_cost, "min_run_h": min_run_h}
    log = Market().idle(kind="combustion_turbine", schedule=schedule, eco_min_mw=100, **offer)
    if alert:
        log.add("emergency_declared", alert, procedure="maximum_generation_alert", day=log.day)
    return log


@pytest.mark.parametrize(
    ("schedule", "startup_cost", "alert", "credits"),
    [
        ("price", 50_000, "-1 12:00", {}),  # The Effective Offer Price is $1,400.
        ("price", 10_000, "-1 12:00", {1: 97_000}),  # It is $1,000, which is not above.
        ("price", 50_000, None, {1: 137_000}),
        ("cost", 50_000, "-1 12:00", {1: 137_000}),
    ],
)
def test_max_gen_forfeits_the_balancing_credit_of_a_dear_price_offer(
    schedule, startup_cost, alert, credits
):
    log = dear_turbine(schedule, startup_cost, 1, alert)
    log.commit("13:00", "14:00", end="15:00")
    assert follow(log, {"14:00": 100, "15:00": 0}).run().credits() == credits


@pytest.mark.parametrize(
    ("schedule", "alert", "credits"),
    [
        ("price", None, {1: 210_000}),
        ("price", "-1 10:59", {}),
        ("price", "-1 11:01", {1: 2 * 100 * (1000 - 100)}),
        ("cost", "-1 10:59", {1: 210_000}),
    ],
)
def test_max_gen_limits_the_day_ahead_credit_and_balancing_does_not_repay_it(
    schedule, alert, credits
):
    log = dear_turbine(schedule, 50_000, 2, alert)
    log.commit_day_ahead(start="14:00", end="16:00", award=[[100, 100]] * 2)
    results = follow(log, {"14:00": 100, "16:00": 0}).run()
    assert (results.credits("day_ahead"), results.credits()) == (credits, {})
