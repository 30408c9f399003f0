"""What a seller may still change in a committed hour (Manual 11 9.1)."""

import pytest

from tests.market.properties.worked.market import Market, flat
from tests.market.properties.worked.offered_unit import NEXT_DAY, price_at, unit

RAISED = "price_raised_on_committed_hour"


@pytest.mark.parametrize(
    ("commitment", "released", "sent", "hour", "locked"),
    [
        ({"end": "16:05"}, None, "12:00", 17, True),
        ({"end": "16:00"}, None, "12:00", 17, False),
        ({}, None, "12:00", 17, True),  # The minimum run of three hours holds it.
        ({}, None, "12:00", 18, False),
        ({}, None, "14:40", 18, True),  # The unit started 30 minutes late.
        ({"end": "20:00"}, "15:00", "15:10", 19, False),
        ({"end": "20:00"}, "12:00", "12:10", 15, False),
    ],
)
def test_a_real_time_commitment_locks_whole_hours_until_release(
    commitment, released, sent, hour, locked
):
    log = Market().idle(curve=flat(30), min_run_h=3)
    log.commit("11:00", "14:00", **commitment)
    log.read("14:30", A=50)
    if released:
        log.release(released)
    update = log.update(sent, hours=[hour], curve=flat(31))
    assert log.run().verdict(update) == ((False, {RAISED}) if locked else (True, set()))


@pytest.mark.parametrize(("second_commitment", "price"), [(False, 28), (True, 20)])
def test_a_curve_is_held_against_the_latest_commitment(second_commitment, price):
    log = unit()
    log.commit_day_ahead(start="14:00", end="16:00")
    log.update("08:00", hours=[15], curve=flat(20))
    if second_commitment:
        log.commit("09:00", "14:00", end="15:00")
    log.update("10:00", hours=[15], curve=flat(28))
    assert price_at(log, "14:30") == price


@pytest.mark.parametrize("rules", ["soak-2020", "hourly-2015"])
def test_cancelling_an_hourly_offer_does_not_bring_back_a_dearer_daily_one(rules):
    log = unit(curve=flat(300))
    log.update("-1 09:10", hours=[15], curve=flat(30))
    log.commit_day_ahead(start="14:00", end="15:00")
    log.send("offer_cancelled", "08:00", schedule="price", hours=[15])
    assert price_at(log, "14:30", rules) == 30


def test_a_dearer_offer_for_an_earlier_day_does_not_carry_into_a_committed_hour():
    log = unit()
    log.commit("08:00", "+2 14:00", end="+2 15:00")
    log.update("09:00", day=NEXT_DAY, curve=flat(300))
    assert price_at(log, "+2 14:30") == 30


def test_a_first_price_schedule_is_held_against_a_committed_cost_offer():
    log = unit(schedule="cost")
    log.commit_day_ahead(start="14:00", end="15:00")
    offer = log.offer(at="08:00", hours=[15], curve=flat(31))
    assert log.run().verdict(offer) == (False, {RAISED})


def test_a_rebid_before_the_award_holds_only_in_the_hours_that_are_not_awarded():
    log = unit()
    log.update("-1 13:30:10", curve=flat(500))
    log.commit("-1 13:31", "14:00", market="day_ahead", end="15:00", award=[[80, 30]])
    log.solve("15:00", {"A": 80})
    log.tick("15:05")
    results = log.run()
    assert [results.at(target).price for target in ("15:00", "15:05")] == [30, 500]


def test_withdrawing_a_schedule_that_has_cleared_does_not_put_the_unit_on_a_dearer_one():
    log = unit()
    log.offer(schedule="cost", curve=flat(200))
    log.update("-1 13:30:10", available=False)
    log.commit("-1 13:31", "14:00", market="day_ahead", end="15:00", award=[[80, 30]])
    assert price_at(log, "14:30") == 30


def test_a_lower_rebid_before_the_award_is_used_but_is_not_the_committed_offer():
    log = unit()
    log.update("-1 13:30:10", curve=flat(20))
    log.commit("-1 13:31", "14:00", market="day_ahead", end="15:00", award=[[80, 30]])
    log.solve("15:00", {"A": 80})
    hour = log.run().row("hours", resource="A", hour=15)
    assert (hour.committed.curve[0][1], hour.final.curve[0][1]) == (30, 20)


@pytest.mark.parametrize(
    ("cost_no_load", "price_no_load", "price"),
    [(500, 900, 45), (900, 900, 49), (900, 901, 45), (None, 900, 49)],
)
def test_a_committed_no_load_cost_rises_only_as_far_as_the_cost_schedule(
    cost_no_load, price_no_load, price
):
    log = Market().idle(kind="combustion_turbine", curve=flat(40), no_load_cost=500)
    if cost_no_load:
        log.offer(schedule="cost", curve=flat(30), no_load_cost=500)
        log.update("09:00", schedule="cost", hours=[15], no_load_cost=cost_no_load)
    log.commit_day_ahead(start="14:00", end="15:00")
    log.update("10:00", hours=[15], no_load_cost=price_no_load)
    log.read("14:00", A=80)
    assert price_at(log, "14:30") == price


def test_a_new_registration_does_not_unlock_a_price_based_start_up_cost():
    log = unit(registration={"startup_basis": "price"}, startup_cost=900)
    log.register(at="07:00", startup_basis="cost")
    update = log.update("08:00", hours=[15], startup_cost=5000)
    assert log.run().verdict(update) == (False, {"startup_cost_locked"})


@pytest.mark.parametrize(
    "change", [{"min_run_h": 2}, {"curve": flat(30, 100 + 1e-9)}, {"available": True}]
)
def test_restating_a_locked_field_is_no_change(change):
    log = unit(min_run_h=2)
    log.commit_day_ahead()
    update = log.update("08:00", hours=[15], **change)
    assert log.run().verdict(update) == (True, set())


def test_an_update_is_rejected_whole_with_every_reason():
    log = unit(min_run_h=2)
    log.commit_day_ahead(start="14:00", end="15:00")
    update = log.update("12:00", hours=[13, 15, 18], curve=flat(40), min_run_h=3)
    assert price_at(log, "17:30") == 30
    assert log.run().verdict(update) == (False, {"past_deadline", RAISED, "min_run_locked"})


def test_a_committed_shutdown_cost_rises_only_as_far_as_the_cost_schedules():
    log = Market()
    log.register("A", "economic_load_response", offline_since="-9 00:00")
    for schedule in ("price", "cost"):
        log.offer(
            "A", schedule, curve=flat(200, 10), eco_max_mw=10, shutdown_cost=500, min_down_h=1
        )
    log.commit("06:00", "10:00", end="12:00")
    update = log.update("07:00", hours=[11], shutdown_cost=5000)
    log.solve("10:05", {"A": 5})
    results = log.run()
    assert results.verdict(update) == (False, {RAISED})
    assert results.at("10:05").price == 200 + 500 / 10
