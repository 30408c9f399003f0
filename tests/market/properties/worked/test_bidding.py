"""When an offer is in time, how long it holds, and what must be offered."""

from datetime import date, timedelta

import pytest

from tests.market.log import DAY
from tests.market.properties.worked.market import Market, flat
from tests.market.properties.worked.offered_unit import NEXT_DAY, price_at, unit


@pytest.mark.parametrize(
    ("rules", "sent", "accepted"),
    [
        ("soak-2020", "-1 10:30", True),
        ("soak-2020", "-1 10:30:01", False),
        ("fast-start-2021", "-1 11:00", True),
        ("soak-2020", "-1 13:30", True),
        ("soak-2020", "-1 14:15", True),
        ("soak-2020", "-1 18:29:59", False),
        ("soak-2020", "-1 18:30", True),
        ("soak-2020", "12:55", True),
        ("soak-2020", "12:55:01", False),
        ("hourly-2015", "13:00", True),
    ],
)
def test_an_update_on_the_edge_of_a_window_is_in_time(rules, sent, accepted):
    log = unit()
    log.update(sent, hours=[15], curve=flat(40))
    assert price_at(log, "14:30", rules) == (40 if accepted else 30)


@pytest.mark.parametrize(("hour", "accepted"), [(2, False), (3, True)])
def test_the_two_hours_that_begin_at_one_o_clock_have_their_own_deadlines(hour, accepted):
    log = Market(date(2026, 11, 1)).running()
    update = log.update("00:30", hours=[hour], curve=[[50, 25], [100, 35]])
    assert log.run().accepted(update) == accepted


@pytest.mark.parametrize(
    ("updates", "prices"),
    [
        ([("-1 10:00", {"curve": flat(40)})], [40, 40]),
        ([("-1 14:00", {"curve": flat(40)})], [40, 30]),
        ([("-1 10:00", {"curve": flat(40), "hours": [15]})], [40, 30]),
        (
            [("-1 09:40", {"curve": flat(40), "hours": [15]}), ("-1 10:00", {"curve": flat(50)})],
            [40, 50],
        ),
        (
            [("-1 09:40", {"no_load_cost": 9, "day": NEXT_DAY}), ("-1 10:00", {"curve": flat(50)})],
            [50, 50],
        ),
        (
            [("-1 09:40", {"curve": flat(40), "day": NEXT_DAY}), ("-1 10:00", {"curve": flat(50)})],
            [50, 40],
        ),
        (
            [("-1 19:00", {"curve": flat(40)}), ("08:00", {"no_load_cost": 9, "day": NEXT_DAY})],
            [40, 30],
        ),
    ],
)
def test_what_carries_over_to_the_next_day(updates, prices):
    log = unit()
    for sent, fields in updates:
        log.update(sent, **fields)
    assert [price_at(log, target) for target in ("14:30", "+1 14:30")] == prices


def test_a_schedule_s_first_offer_carries_over_whenever_it_came():
    log = unit(at="-1 19:00")
    assert price_at(log, "+1 14:30") == 30


@pytest.mark.parametrize(("sent", "first_on_cost"), [("08:55", "10:05"), ("08:56", "11:05")])
def test_switch_to_cost_begins_with_the_first_hour_that_is_still_open(sent, first_on_cost):
    log = unit()
    log.offer(schedule="cost", curve=flat(45))
    log.commit_day_ahead()
    log.send("cost_schedule_elected", sent)
    log.solve("09:00", {"A": 80})
    log.tick("12:00")
    results = log.run()
    assert results.rows("resources", basis="cost")[0] == results.at(first_on_cost)


def test_limits_outrank_a_later_offer_and_the_seller_is_told():
    log = unit().running("B", 20, curve=flat(200), eco_min_mw=20)
    log.limits("-1 12:00", [15], eco_max_mw=50)
    update = log.update("08:00", hours=[15], eco_max_mw=90)
    log.solve("14:30", {"A": 50, "B": 20})
    results = log.run()
    assert (results.accepted(update), results.interval("14:30").energy_price) == (True, 200)
    assert len(results.rows("notices", resource="A")) == 1


@pytest.mark.parametrize(
    ("offered_mw", "limits", "notices"),
    [
        (100, None, 0),
        (100 - 1e-9, None, 0),
        (90, None, 1),
        (90, {"eco_max_mw": 100, "emergency_max_mw": 100}, 0),
        (90, {"available": False}, 0),
    ],
)
def test_the_must_offer_check_counts_limits_updates(offered_mw, limits, notices):
    log = unit(registration={"capacity_mw": 100}, eco_max_mw=offered_mw)
    if limits:
        log.limits("-1 10:00", list(range(1, 25)), **limits)
    log.tick("-1 11:00")
    assert log.run().notices().count("must_offer_missed") == notices


@pytest.mark.parametrize(
    ("rules", "sent", "accepted"),
    [("soak-2020", "12:55", True), ("soak-2020", "12:56", False), ("hourly-2015", "13:00", True)],
)
def test_a_self_schedule_needs_the_notice_of_an_update(rules, sent, accepted):
    log = unit()
    commitment = log.commit(sent, "14:00", end="15:00", self_scheduled=True)
    assert log.run(rules).verdict(commitment)[1] == (set() if accepted else {"past_deadline"})


@pytest.mark.parametrize(
    "change", [{"curve": flat(31)}, {"startup_cost": 2000}, {"no_load_cost": 200}]
)
def test_a_long_lead_unit_s_offer_binds_for_seven_days(change):
    log = unit(
        registration={"capacity_mw": 100}, notification_h=30, startup_cost=1000, no_load_cost=100
    )
    update = log.update("08:00", day=DAY + timedelta(days=3), **change)
    assert log.run().verdict(update) == (False, {"binding_offer"})


@pytest.mark.parametrize(
    ("kind", "rules", "accepted"),
    [
        ("economic_load_response", "hourly-2015", True),
        ("economic_load_response", "soak-2020", False),
        ("steam", "hourly-2015", False),
    ],
)
def test_only_load_response_under_the_2015_rules_moves_its_mw_in_real_time(kind, rules, accepted):
    log = unit(kind=kind)
    update = log.update("08:00", hours=[15], curve=flat(30, 90))
    assert log.run(rules).accepted(update) == accepted


@pytest.mark.parametrize(
    ("hours", "eco_max_mw", "notices"),
    [([15], 90, ["limits_outrank_offer"]), ([15], 70, []), ([16], 90, [])],
)
def test_a_seller_is_told_when_a_limits_update_outranks_its_offer(hours, eco_max_mw, notices):
    log = unit()
    log.limits("10:00", [15], eco_max_mw=70)
    update = log.update("11:00", hours=hours, eco_max_mw=eco_max_mw)
    results = log.run()
    assert results.accepted(update)
    assert [each.code for each in results.rows("notices", event=update)] == notices
