"""The worked examples of docs/assumptions.md, and the readings there that no other test states."""

from datetime import timedelta

import pytest

from tests.market.log import DAY, when
from tests.market.properties.worked.market import Market, flat

NEXT_DAY = DAY + timedelta(days=1)


def awarded(hours):
    """A running unit that offers $50, and has 100 MW at $50 from 14:00."""
    log = Market().running(mw=100, curve=flat(50))
    log.commit_day_ahead(start="14:00", end=f"{14 + hours}:00", award=[[100, 50]] * hours)
    return log


def test_a_derate_counts_only_for_the_mw_that_it_removed():
    log = awarded(hours=1)
    log.limits("13:00", [15], eco_max_mw=80)
    log.follow("14:00", 60, lmp=100)
    log.follow("15:00", 0)
    assert log.run().credits() == {1: 20 * (100 - 50)}


def test_each_interval_of_a_trip_counts_as_run_only_if_that_lowers_the_credit():
    log = awarded(hours=3)
    log.follow("14:00", 20, lmp=100)
    log.follow("15:00", 0, lmp=15)
    log.follow("16:00", 0, lmp=900)
    log.tick("17:00")
    dispatched_down, gain_while_off = 80 * (100 - 50), 100 * (50 - 15)
    assert log.run().credits() == {1: dispatched_down - gain_while_off}


def test_a_release_with_no_id_also_releases_the_awards_that_follow_straight_on():
    log = awarded(hours=1)
    log.commit_day_ahead(start="15:00", end="16:00", award=[[100, 50]])
    log.release("14:30")
    log.follow("14:00", 100)
    log.follow("14:30", 0, lmp=100)
    log.tick("16:00")
    assert log.run().credits() == {1: 1.5 * 100 * (100 - 50)}


def test_a_start_before_midnight_for_the_next_day_s_award_is_settled_with_that_day():
    log = Market().idle(curve=flat(30), startup_cost=6000)
    log.commit("13:30", "+1 00:00", market="day_ahead", end="+1 01:00", award=[[100, 30]])
    log.commit("22:00", "23:00", end="+1 00:00")
    log.follow("23:00", 100)
    log.follow("+1 01:00", 0)
    paid = [(row.day, row.start, row.credit) for row in log.run().rows("credits") if row.credit]
    assert paid == [(NEXT_DAY, when("+1 00:00"), 6000)]


@pytest.mark.parametrize(
    ("limits", "notices"),
    [({"eco_max_mw": 80}, ["must_offer_missed"]), ({"eco_max_mw": 80, "emergency_max_mw": 80}, [])],
)
def test_only_a_lower_emergency_maximum_is_a_partial_outage(limits, notices):
    log = Market().idle(registration={"capacity_mw": 100})
    log.limits("-1 10:00", [15], **limits)
    log.tick("-1 12:00")
    assert log.run().notices() == notices
