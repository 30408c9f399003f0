"""Segments, and what goes into the balancing credit of a unit with no award (3.2.3(e))."""

from datetime import date

import pytest

from tests.market.properties.worked.credited_unit import (
    BATTERY,
    COSTS,
    CURTAILMENT,
    OFFER,
    SOAK,
    follow,
    unit,
)
from tests.market.properties.worked.market import Market, flat


def test_a_gain_in_segment_2_does_not_reduce_segment_1():
    log = unit()
    log.commit("13:00", "14:00", end="17:00")
    follow(follow(log, {"14:00": 100}), {"15:00": 100, "17:00": 0}, lmp=100)
    assert log.run().credits() == {1: 6600 - 3000}


@pytest.mark.parametrize(
    ("day", "end", "hours"), [(date(2026, 3, 8), "04:00", 3), (date(2026, 11, 1), "03:00", 4)]
)
def test_a_run_through_a_clock_change_is_paid_for_the_hours_that_pass(day, end, hours):
    log = unit(day)
    log.commit("-1 23:00", "00:00", end=end)
    assert follow(log, {"00:00": 100, end: 0}).run().credits() == {1: 3600, 2: 2600 * (hours - 1)}


def test_a_minimum_run_across_midnight_has_its_start_on_the_first_day():
    log = unit()
    log.commit("23:00", "23:30", end="+1 01:30")
    results = follow(log, {"23:30": 100, "+1 01:30": 0}).run()
    assert results.credits(day=date(2026, 7, 15)) == {1: 1000 + 1300}
    assert sum(results.credits(day=date(2026, 7, 16)).values()) == 3900


@pytest.mark.parametrize(
    ("rules", "opt_out", "credits"),
    [
        ("soak-2020", False, {1: 1000 + 40 * (70 - 30) + 2600}),
        ("soak-2020", True, {1: 1600 + 40 * (50 - 30), 2: 2600}),
        ("fast-start-2021", False, {1: 1600 + 40 * (50 - 30), 2: 2600}),
    ],
)
def test_soak_cost_replaces_no_load_and_the_curve(rules, opt_out, credits):
    log = unit(soak=SOAK, registration={"soak_opt_out": opt_out})
    log.commit("13:00", "14:00", end="16:00")
    assert follow(log, {"14:00": 40, "15:00": 100, "16:00": 0}).run(rules).credits() == credits


def test_output_is_the_time_weighted_mean_of_the_readings():
    """32.5 minutes at 100 MW and 27.5 at 40 MW make 72.5 MWh."""
    log = unit()
    log.commit("13:00", "14:00", end="15:00")
    log.follow("14:00", 100)
    log.read("14:32:30", A=40)
    log.add("state_estimated", "14:10", mw={"A": 5}, received="14:40")
    log.read("15:00", A=0)
    assert log.run().credits() == {1: 1600 + 72.5 * 20}


@pytest.mark.parametrize(
    ("released", "credits"),
    [("14:30", {1: 3600}), ("15:00", {1: 3600}), ("15:30", {1: 3600, 2: 1300})],
)
def test_a_release_ends_the_credit_but_not_before_the_minimum_run(released, credits):
    log = unit()
    log.commit("13:00", "14:00")
    log.release(released)
    assert follow(log, {"14:00": 100, "17:00": 0}).run().credits() == credits


@pytest.mark.parametrize(
    ("stopped", "start_cost"), [("10:01", 1000), ("10:00", 2000), ("06:01", 2000), ("06:00", 3000)]
)
def test_a_start_is_paid_at_its_temperature(stopped, start_cost):
    costs = {"startup_cost": {"hot": 1000, "warm": 2000, "cold": 3000}}
    log = Market().running(
        registration={"hot_to_warm_h": 4, "hot_to_cold_h": 8}, **OFFER | COSTS | costs
    )
    log.read(stopped, A=0)
    log.commit("13:00", "14:00", end="15:00")
    assert follow(log, {"14:00": 100, "15:00": 0}).run().credits() == {1: start_cost + 2600}


@pytest.mark.parametrize(("incurred", "paid"), [(400, 400), (5000, 1000)])
def test_a_cancelled_start_is_paid_up_to_its_start_up_cost(incurred, paid):
    log = unit()
    log.commit("13:00", "14:00", end="15:00")
    log.release("13:40", incurred_cost=incurred)
    assert log.run().credits() == {0: paid}


@pytest.mark.parametrize(
    ("update", "credit"),
    [
        ({"curve": flat(45), "no_load_cost": 1200}, 3600),
        ({"curve": flat(55), "no_load_cost": 0}, 3500),
        ({"startup_cost": 9000}, 3600),
        ({"startup_cost": 200}, 2800),
    ],
)
def test_the_lesser_offer_is_the_one_with_the_lower_total_for_the_hour(update, credit):
    log = unit()
    log.commit("11:00", "14:00", end="15:00")
    log.update("12:00", schedule="cost", hours=[15], **update)
    assert follow(log, {"14:00": 100, "15:00": 0}).run().credits() == {1: credit}


def test_an_unverified_cost_above_1000_awaits_approval():
    log = unit(curve=flat(1500))
    log.commit("13:00", "14:00", end="15:00")
    row = follow(log, {"14:00": 100, "15:00": 0}).run().row("credits", resource="A")
    assert (row.credit, row.awaiting_approval) == (1600 + 100 * 970, 100 * 500)


@pytest.mark.parametrize("metered", [True, False])
@pytest.mark.parametrize(
    ("kind", "offer", "mw", "lmp", "paid"),
    [
        ("storage", BATTERY, -50, 30, 50 * (30 - 18)),
        ("storage", BATTERY, -50, 15, 0),
        ("storage", BATTERY, 50, 30, 50 * (60 - 30)),
        ("pumped_storage", BATTERY, -50, 100, 50 * (100 - 18)),
        ("wind", {"curve": flat(-20)}, 100, -30, 100 * 10),
        ("economic_load_response", CURTAILMENT, 10, 30, 500 + 10 * 170),
    ],
)
def test_a_resource_that_needs_no_reading_is_paid_the_same_without_one(
    kind, offer, mw, lmp, paid, metered
):
    log = Market().idle(kind=kind, **offer)
    log.commit("13:00", "14:00", end="15:00")
    for start, level in [("14:00", mw), ("15:00", 0)]:
        log.dispatch(start, lmp, A=level)
        if metered:
            log.read(start, A=level)
    log.tick("16:00")
    assert sum(log.run().credits().values()) == paid


def test_reserve_revenue_offsets_the_credit():
    """Its 5 MW of reserve earn the second step's $300."""
    log = unit(synchronized_reserve_max_mw=5)
    log.commit("13:00", "14:00", end="15:00")
    log.dispatch("14:00", A=50, reserves=[{"product": "synchronized", "requirement_mw": 2}])
    log.read("14:00", A=50)
    log.read("15:00", A=0)
    assert log.run().credits() == {1: 2600 - 1500}


def test_a_fast_start_unit_at_its_maximum_has_no_reserve_revenue_to_offset_its_credit():
    """The pricing run moves it down and gives it reserve, but its dispatch leaves no room."""
    log = unit(kind="combustion_turbine", eco_min_mw=100, synchronized_reserve_max_mw=50)
    log.commit("09:00", "10:00", end="11:00")
    log.dispatch("10:00", reserves=[{"product": "synchronized", "requirement_mw": 0}], A=100)
    log.read("10:00", A=100)
    log.follow("11:00", 0)
    assert log.run().credits() == {1: 3600}
