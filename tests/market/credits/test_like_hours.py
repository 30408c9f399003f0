"""Long runs whose hours are alike but for one thing, which must count (3.2.3(e)).

The unit costs $5,600 an hour at 100 MW, and $1,000 to start. The price is $30.
"""

import pytest

from tests.market.credits.market import credits, market, run

FIRST_HOUR = (1, 6600, 3000, 3600)


def committed(**offer):
    """It runs from 14:00 to 20:00."""
    log = run(market(**offer), stop="20:00")
    log.commit("11:00", "14:00")
    return log


def test_each_hour_is_valued_at_its_own_price():
    log = committed()
    log.update("09:00", "BASE", hours=[19], curve=[[1000, 40]])
    assert credits(log) == [FIRST_HOUR, (2, 5 * 5600, 4 * 3000 + 4000, 12000)]


def test_a_start_is_not_paid_again_in_the_next_hour_of_the_minimum_run():
    assert credits(committed(min_run_h=6)) == [(1, 1000 + 6 * 5600, 18000, 16600)]


def test_a_cheaper_offer_for_one_hour_counts_in_that_hour_alone():
    log = committed()
    log.update("09:00", schedule="cost", hours=[18], no_load_cost=100)
    assert credits(log) == [FIRST_HOUR, (2, 5 * 5600 - 500, 15000, 12500)]


def test_an_update_that_arrives_between_two_like_hours_counts():
    log = committed()
    log.update("16:30", schedule="cost", hours=[19, 20], no_load_cost=100)
    assert credits(log) == [FIRST_HOUR, (2, 5 * 5600 - 1000, 15000, 12000)]


def test_other_output_counts():
    log = committed()
    log.read("18:00", A=50)
    # Two hours at 50 MW cost 600 + 50 x 50 each, and earn 50 x 30.
    assert credits(log) == [FIRST_HOUR, (2, 3 * 5600 + 2 * 3100, 12000, 11000)]


@pytest.mark.parametrize(("committed_h", "first"), [(3, 17800), (3.5, 20600)])
def test_segment_one_ends_with_the_committed_minimum_run_though_the_seller_ran_longer(
    committed_h, first
):
    log = committed(min_run_h=committed_h)
    longer = {"source": "real_time_values", "min_run_h": 7}
    log.add("parameter_limits_set", "12:00", resource="A", day=log.day, **longer)
    assert [cost for _, cost, _, _ in credits(log)] == [first, 1000 + 6 * 5600 - first]


def test_a_start_decides_which_offer_is_the_lesser_in_its_own_hour_alone():
    log = committed(startup_cost=0, min_run_h=6)
    log.update(
        "12:00", schedule="cost", hours=[*range(15, 21)], curve=[[100, 40]], startup_cost=5000
    )
    # The Final Offer costs $4,600 an hour, but $9,600 in the hour of the start.
    assert credits(log) == [(1, 5600 + 5 * 4600, 18000, 10600)]


@pytest.mark.parametrize("received", ["16:00", "16:00:30", "16:07"])
def test_a_sellers_restart_has_no_minimum_run_of_its_own_though_its_reading_is_late(received):
    """PJM asked for 14:00 to 16:00. The unit tripped at 15:30, and was back at 15:59."""
    log = run(market(), stop="15:30")
    log.commit("11:00", "14:00", end="16:00")
    log.add("state_estimated", "15:59", received=received, mw={"A": 100})
    log.read("18:00", A=0)
    assert credits(log) == [FIRST_HOUR, (2, 2800, 1500, 1300)]
