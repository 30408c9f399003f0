"""Balancing Operating Reserve credits (3.2.3(e)), by hand. The price is $30 unless stated."""

from datetime import date

import pytest

from tests.market.credits.market import codes, credits, market, run
from tests.market.log import DAY, when
from tests.market.offers.helpers import replay

FIRST_HOUR = (1, 6600, 3000, 3600)


def test_segment_one_is_the_minimum_run_and_segment_two_the_rest():
    log = run(market(), stop="17:00")
    log.commit("11:00", "14:00")
    assert credits(log) == [FIRST_HOUR, (2, 11200, 6000, 5200)]


def test_a_gain_in_one_segment_does_not_offset_a_loss_in_the_other():
    log = run(market(), stop="16:00")
    log.commit("11:00", "14:00")
    log.update("09:00", "BASE", hours=[16], curve=[[1000, 200]])
    assert credits(log) == [FIRST_HOUR, (2, 5600, 20000, 0)]


def test_a_longer_day_ahead_schedule_makes_segment_one():
    log = run(market(), stop="17:00")
    log.commit_day_ahead(start="14:00", end="16:00")
    log.commit("15:00", "16:00")
    assert credits(log) == [(1, 12200, 6000, 6200), (2, 5600, 3000, 2600)]


def test_segment_one_lasts_the_minimum_run_though_the_commitment_is_shorter():
    log = run(market(min_run_h=2.25), stop="18:00")
    log.commit("11:00", "14:00", end="15:00")
    assert credits(log) == [(1, 13600, 6750, 6850)]


def test_a_unit_found_running_gets_neither_its_start_nor_the_rest_of_its_minimum_run():
    log = run(market(min_run_h=6), start="12:00", stop="18:00")
    log.commit("13:30", "14:00", end="15:00")
    assert credits(log) == [(1, 5600, 3000, 2600)]


@pytest.mark.parametrize(("closes", "cost"), [("13:30", 6600), ("13:29", 5600)])
def test_a_start_up_to_half_an_hour_early_is_pjms(closes, cost):
    log = run(market(min_run_h=2), start=closes)
    log.commit("11:00", "14:00")
    assert credits(log) == [(1, cost, 3000, cost - 3000)]


def test_what_is_run_after_release_earns_nothing():
    log = run(market(), stop="18:00")
    log.commit("11:00", "14:00")
    log.release("15:30")
    assert credits(log) == [FIRST_HOUR, (2, 2800, 1500, 1300)]


def test_each_start_has_its_own_row_and_its_own_temperatures_cost():
    costs = {"hot": 100, "warm": 500, "cold": 1000}
    log = run(run(market(unit={"hot_to_warm_h": 8}, startup_cost=costs)), "18:00", "19:00")
    log.commit("11:00", "14:00", end="15:00")
    log.commit("11:00", "18:00", end="19:00")
    assert credits(log) == [FIRST_HOUR, (1, 5700, 3000, 2700)]


def test_a_segment_ends_with_the_operating_day_and_the_start_is_paid_once():
    log = run(market(min_run_h=3), "23:00", "+1 02:00")
    log.commit("11:00", "23:00")
    assert credits(log) == [FIRST_HOUR, (1, 11200, 6000, 5200)]
    rows = log.replay().rows("credits", start="23:00")
    assert [row.day for row in rows] == [DAY, date(2026, 7, 16)]


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 8), 3), (date(2026, 11, 1), 5)])
def test_hours_are_elapsed_hours_when_the_clocks_change(day, hours):
    log = run(market(day=day, first="00:05", min_run_h=6), "00:00", "04:00")
    log.commit("-1 22:00", "00:00")
    assert credits(log) == [(1, 1000 + 5600 * hours, 3000 * hours, 1000 + 2600 * hours)]


def test_output_is_the_time_weighted_mean_and_cost_the_area_under_the_curve():
    log = market(curve=[[40, 20], [100, 80]], sloped=True, eco_min_mw=0)
    log.solve("14:00", {"BASE": 500})
    log.commit("11:00", "14:00")
    log.read("14:00", A=40)
    log.read("14:02", A=90)
    log.read("14:05", A=0)
    # The mean is 70 MW, where the price is $50: 40 x 20 + 30 x 35 + 600 = $2,450 an hour.
    assert credits(log) == [(1, 1204.17, 175, 1029.17)]


def test_the_lesser_offer_is_taken_hour_by_hour_on_total_cost():
    log = run(market(min_run_h=2), stop="16:00")
    log.commit("11:00", "14:00")
    log.update("12:00", schedule="cost", hours=[15], curve=[[100, 45]], no_load_cost=1200)
    log.update("12:00", schedule="cost", hours=[16], curve=[[100, 51]], no_load_cost=100)
    # 5,600 rather than 5,700, then 5,200 rather than 5,600.
    assert credits(log) == [(1, 11800, 6000, 5800)]


def test_soak_cost_replaces_no_load_and_curve_and_lengthens_segment_one():
    log = market(soak={"time_h": 0.5, "cost": 70, "profile_mwh": [10]})
    log.commit("11:00", "14:00")
    log.read("14:00", A=20)
    run(log, "14:30", "16:00")
    assert credits(log) == [(1, 1000 + 700 + 5600, 3300, 4000), (2, 2800, 1500, 1300)]


def test_load_response_has_shutdown_cost_and_minimum_down_time():
    terms = {"startup_cost": 0, "no_load_cost": 0, "shutdown_cost": 250, "min_down_h": 2}
    unit = {"kind": "economic_load_response"}
    log = run(market(unit=unit, dispatch={"BASE": 500}, **terms), stop="16:00")
    log.commit("11:00", "14:00")
    assert credits(log) == [(1, 10250, 6000, 4250)]


def test_a_resource_is_paid_the_lmp_at_its_own_bus():
    log = run(market(unit={"bus": "FAR"}))
    log.solve("14:00", {"BASE": 500, "A": 100}, loss_factors={"FAR": 0.1})
    log.commit("11:00", "14:00")
    assert credits(log) == [(1, 6600, 2700, 3900)]


def test_reserve_revenue_above_the_offer_offsets_the_credit():
    terms = {"synchronized_reserve_max_mw": 2, "synchronized_reserve_price": 5}
    log = run(market(eco_max_mw=102, **terms))
    short = [{"product": "synchronized", "requirement_mw": 50}]
    log.solve("14:00", {"BASE": 500, "A": 100}, reserves=short)
    log.commit("11:00", "14:00")
    row = log.replay().row("credits")
    assert (row.offset, row.credit) == (2 * (850 - 5), 3600 - 1690)


@pytest.mark.parametrize("committed", [True, False])
def test_a_self_scheduled_resource_gets_none(committed):
    log = run(market())
    if committed:
        log.commit_day_ahead(start="14:00", end="15:00", self_scheduled=True, award=[[100, 30]])
    assert log.replay().rows("credits") == []


def test_intervals_with_no_price_are_left_out_and_counted():
    log = run(market(first="14:35"))
    log.commit("11:00", "14:00")
    assert (credits(log), codes(log)) == ([(1, 3800, 1500, 2300)], ["intervals_unpriced"])
    assert log.replay().row("credits").unpriced_intervals == 6


def test_a_log_that_ends_in_mid_run_settles_its_whole_intervals():
    log = market()
    log.commit("11:00", "14:00")
    log.read("14:00", A=100)
    log.tick("14:33")
    assert credits(log) == [(1, 3800, 1500, 2300)]


@pytest.mark.parametrize(("update", "awaiting"), [(1500, 50000), (1200, 20000), (1700, 50000)])
def test_unverified_cost_on_the_lesser_offer_awaits_approval(update, awaiting):
    log = run(market(curve=[[100, 1500]]))
    log.commit("11:00", "14:00")
    log.update("12:00", schedule="cost", hours=[15], curve=[[100, update]])
    row = log.replay().row("credits")
    assert (row.offer_cost, row.credit, row.awaiting_approval) == (101600, 98600, awaiting)


def test_unverified_soak_cost_awaits_approval():
    log = run(market(soak={"time_h": 1, "cost": 1100, "profile_mwh": [100]}))
    log.commit("11:00", "14:00")
    row = log.replay().row("credits")
    assert (row.offer_cost, row.awaiting_approval) == (101000, 10000)


@pytest.mark.parametrize(
    ("schedule", "kind"), [("price", "steam"), ("cost", "emergency_load_response")]
)
def test_only_a_generators_cost_based_offer_recovers_above_its_cap(schedule, kind):
    log = run(
        market(schedule, unit={"kind": kind}, curve=[[100, 1900]], startup_cost=0, no_load_cost=0)
    )
    log.commit("11:00", "14:00")
    assert log.replay().row("credits").awaiting_approval == 0


@pytest.mark.parametrize(
    ("schedule", "startup_cost", "cost_offer", "credit"),
    [
        # The Effective Offer Price is (start-up + 5,600) / 100 MWh.
        ("price", 94400, None, 97000),
        ("price", 94401, None, 0),
        ("price", 104400, 1100, 107000),
        ("price", 104401, 1100, 0),
        ("cost", 94401, None, 97001),
    ],
)
def test_an_effective_offer_price_above_1000_and_above_cost_forfeits_the_credit(
    schedule, startup_cost, cost_offer, credit
):
    log = run(market(schedule, startup_cost=startup_cost))
    log.add("emergency_declared", "-1 12:00", procedure="maximum_generation_alert")
    if cost_offer:
        log.offer(schedule="cost", curve=[[100, cost_offer]])
    log.commit("11:00", "14:00")
    assert credits(log) == [(1, startup_cost + 5600, 3000, credit)]
    assert codes(log) == ([] if credit else ["effective_offer_price_exceeded"])


@pytest.mark.parametrize(("starts", "credit"), [(2, 99200), (1, 0)])
def test_an_uneconomic_minimum_run_counts_only_for_a_unit_that_may_start_again(starts, credit):
    # (99,200 + 6,000) / 200 MWh is $526, but (99,200 + 3,000) / 100 MWh is $1,022.
    log = run(market("price", startup_cost=94000, max_daily_starts=starts), stop="16:00")
    log.add("emergency_declared", "-1 12:00", procedure="maximum_generation_alert")
    log.commit("11:00", "14:00")
    assert sum(row[3] for row in credits(log)) == credit


@pytest.mark.parametrize(("incurred", "credit"), [(None, 0), (400, 400), (1001, 1000)])
def test_a_cancelled_start_gets_its_actual_cost_up_to_its_start_up_cost(incurred, credit):
    log = market()
    log.commit("11:00", "14:00")
    log.release("13:30", incurred_cost=incurred)
    assert (credits(log), codes(log)) == ([(0, credit, 0, credit)], ["start_cancelled"])
    assert log.replay().row("credits").start == when("14:00")


def test_a_start_made_early_and_released_before_its_hours_is_paid_in_full():
    log = run(market(), "13:45", "13:58")
    log.commit("11:00", "14:00")
    log.release("13:55")
    assert credits(log) == [(0, 1000, 0, 1000)]


@pytest.mark.parametrize(("own", "released"), [(True, "13:30"), (False, "15:00")])
def test_no_start_is_cancelled_if_it_was_the_sellers_own_or_its_hours_are_over(own, released):
    log = market()
    log.commit("11:00", "14:00", end="15:00", self_scheduled=own)
    log.release(released, incurred_cost=400)
    assert credits(log) == []


@pytest.mark.parametrize(("only_max_gen", "credit"), [(True, 97001), (False, 0)])
def test_a_rulebook_may_apply_the_effective_offer_price_limit_on_every_day(only_max_gen, credit):
    log = run(market("price", startup_cost=94401))
    log.commit("11:00", "14:00")
    results = replay(log, {"credits": {"limit_only_on_max_gen_days": only_max_gen}})
    assert results.row("credits").credit == credit


def test_output_beyond_the_dispatch_is_not_made_whole_and_the_row_says_so():
    log = run(market(eco_min_mw=20, dispatch={"BASE": 500, "A": 20}))
    log.commit("11:00", "14:00", end="15:00")
    assert (credits(log), codes(log)) == ([(1, 2600, 600, 2000)], ["limited_to_dispatch"])


@pytest.mark.parametrize(("stops", "cost"), [(None, 0), ("+1 00:30", 1000)])
def test_a_start_that_awaits_tomorrows_award_is_paid_apart_only_if_it_stops_short(stops, cost):
    log = market()
    log.commit("13:30", "+1 03:00", market="day_ahead", end="+1 04:00", award=[[100, 56]])
    log.commit("21:00", "22:00")
    log.read("22:00", A=100)
    if stops:
        log.release(stops, commitment="e7")
        log.read(stops, A=0)
        log.read("+1 03:00", A=100)
    log.read("+1 04:00", A=0)
    rows = log.replay().rows("credits")
    assert [row.offer_cost for row in rows if row.day == DAY] == [5600, 5600]
    assert [row.credit for row in rows if row.market == "day_ahead"] == [1000]
    assert sum(row.credit for row in rows if row.segment == 0) == cost
    assert ("start_carried_over" in codes(log)) == bool(stops)
