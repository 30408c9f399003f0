"""Two commitments for the same hours, and the releases that end them."""

import pytest

from tests.market.properties.worked.credited_unit import follow, unit
from tests.market.properties.worked.market import Market, flat

AWARD = {"start": "10:00", "end": "12:00", "award": [[100, 100]] * 2}


def call_off_and_call_again(log):
    log.commit_day_ahead(**AWARD)
    log.release("08:00")
    log.commit("09:00", "10:00", end="12:00")


def commit_again_without_the_award(log):
    log.commit_day_ahead(**AWARD)
    log.commit_day_ahead(start="10:00", end="12:00")


def call_a_self_scheduled_unit(log):
    log.commit_day_ahead(**AWARD, self_scheduled=True)
    log.commit("09:00", "10:00", end="12:00")


@pytest.mark.parametrize(
    "commit", [call_off_and_call_again, commit_again_without_the_award, call_a_self_scheduled_unit]
)
def test_an_award_stays_in_the_market_value(commit):
    log = unit()
    commit(log)
    row = (
        follow(log, {"10:00": 100, "12:00": 0}).run().row("credits", market="balancing", segment=1)
    )
    assert (row.offer_cost, row.market_value, row.credit) == (12_200, 20_000, 0)


def test_one_release_ends_both_an_award_and_its_real_time_call():
    """It costs $12,200, earns $24,000 day-ahead, and buys back 200 MWh at $100."""
    log = unit(kind="combustion_turbine")
    log.commit_day_ahead(start="10:00", end="14:00", award=[[100, 60]] * 4)
    log.commit("09:30", "10:00")
    log.follow("10:00", 100)
    log.release("12:00")
    log.follow("12:00", 0, lmp=100)
    log.tick("15:00")
    assert log.run().credits() == {1: 8200}


def test_one_release_ends_two_open_commitments():
    log = unit()
    log.commit("09:00", "10:00")
    log.follow("10:00", 100)
    log.commit("10:30", "11:00")
    log.release("12:00")
    log.tick("18:00")
    assert log.run().credits() == {1: 3600, 2: 2600}


def test_a_start_that_two_commitments_asked_for_is_cancelled_once():
    log = unit()
    award = log.commit_day_ahead(**AWARD)
    call = log.commit("09:00", "10:00", end="11:00")
    for commitment in (call, award):
        log.release("09:30", commitment=commitment, incurred_cost=800)
    assert log.run().credits() == {0: 1000}


def test_a_release_does_not_put_the_capped_part_of_its_hour_on_the_price_schedule():
    log = Market().idle(curve=flat(90), eco_min_mw=50, min_run_h=1)
    log.offer(schedule="cost", curve=flat(50), eco_min_mw=50, min_run_h=1)
    log.commit("09:00", "10:00")
    log.follow("10:00", 100)
    log.failed_test("11:01")
    log.release("12:45")
    log.follow("12:45", 0)
    log.tick("13:30")
    assert log.run().credits()[2] == (50 - 30) * 100 * 1.75


@pytest.mark.parametrize(("ends", "codes"), [("11:00", ["log_ends_in_award"]), ("12:00", [])])
def test_a_balancing_row_says_so_if_the_log_ends_before_its_award(ends, codes):
    log = unit()
    log.commit_day_ahead(**AWARD)
    log.follow("10:00", 100)
    log.tick(ends)
    assert [each.code for each in log.run().row("credits", market="balancing").reasons] == codes


def test_under_the_2015_rules_a_real_time_call_does_not_select_a_raised_offer():
    log = Market().idle(kind="combustion_turbine", curve=flat(90), eco_min_mw=50, min_run_h=1)
    log.commit_day_ahead(start="10:00", end="11:00", award=[[100, 30]])
    log.update("07:00", hours=[11], curve=flat(200))
    log.commit("09:30", "10:00", end="11:00")
    log.follow("10:00", 100)
    log.tick("11:00")
    results = log.run("hourly-2015")
    assert (results.at("10:30").price, results.credits()) == (90, {})


@pytest.mark.parametrize(
    ("released", "evening"),
    [(["11:00"], 3600), (["11:01"], 3600), (["11:01", "11:02"], 0), (["13:00"], 0)],
)
def test_a_release_just_after_a_run_is_of_that_run_and_spares_the_next(released, evening):
    log = unit()
    log.commit("09:00", "10:00", end="11:00")
    log.commit("09:01", "17:00", end="18:00")
    for at in released:
        log.release(at)
    follow(log, {"10:00": 100, "11:00": 0, "17:00": 100, "18:00": 0})
    assert log.run().credits() == {1: 3600 + evening}


def test_pjm_may_move_a_day_ahead_unit_to_another_schedule_that_was_on_file():
    log = Market().running(curve=flat(30))
    log.offer(schedule="price-oil", curve=flat(70))
    log.commit_day_ahead(schedule="price")
    log.commit("09:00", "12:00", end="13:00", schedule="price-oil")
    log.commit("09:00", "14:00", end="15:00", schedule="price-oil", self_scheduled=True)
    log.solve("12:30", {"A": 80})
    log.tick("14:30")
    results = log.run()
    assert [results.at(target).price for target in ("12:30", "14:30")] == [70, 30]
