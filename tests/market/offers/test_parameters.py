"""Parameter-limited schedules, Real Time Values, Flexible Resources and the must-offer check."""

from datetime import timedelta

import pytest

from tests.market.log import DAY, Log, when
from tests.market.offers.helpers import (
    ACCEPTED,
    dispatched,
    messages,
    offered,
    reasons,
    rejected,
    replay,
    running,
    send,
    verdict,
)

EXCEEDED = rejected("parameter_limit_exceeded")
TOMORROW = DAY + timedelta(days=1)


def set_limits(log, source, at="-1 08:00", **fields):
    return send(log, "parameter_limits_set", at, source=source, **fields)


@pytest.mark.parametrize(
    ("unit_class", "down_h", "run_h", "daily", "weekly", "ratio"),
    [
        ("small_ct", 2, 2, 2, 14, 1),
        ("medium_ct", 2, 3, 2, 14, 1),
        ("medium_large_ct", 3, 5, 2, 14, 1),
        ("large_ct", 4, 5, 2, 14, 1),
        ("combined_cycle", 4, 6, 2, 11, 1.5),
        ("oil_gas_steam_pre_1985", 7, 8, 1, 7, 3),
        ("oil_gas_steam_post_1985", 3.5, 5.5, 2, 11, 2),
        ("subcritical_coal", 9, 15, 1, 5, 2),
        ("supercritical_coal", 84, 24, 1, 2, 1.5),
    ],
)
def test_each_row_of_the_matrix_holds_on_both_sides(
    unit_class, down_h, run_h, daily, weekly, ratio
):
    log = running(unit_class=unit_class)

    def offer(worse):
        return log.offer(
            schedule="cost",
            min_down_h=down_h + worse,
            min_run_h=run_h - 1,
            soak={"time_h": 1 + worse},
            max_daily_starts=daily - worse,
            max_weekly_starts=weekly - worse,
            eco_min_mw=60 + worse,
            eco_max_mw=60 * ratio,
        )

    assert verdict(log, offer(0)) == ACCEPTED
    assert [rule for _, rule, _ in reasons(log, offer(1))].count("6.6(d)") == 5


def test_a_price_schedule_is_limited_only_if_it_says_so():
    log = running(unit_class="small_ct")
    assert verdict(log, log.offer(min_down_h=9)) == ACCEPTED
    assert messages(log, log.update("-1 09:30", parameter_limited=True)) == [
        "Minimum Down Time is 9 h, above its limit of 2 h, in hours 1-24 of 2026-07-15."
    ]


@pytest.mark.parametrize(
    ("limit", "within", "beyond"),
    [
        ({"min_run_h": 4}, {"min_run_h": 4}, {"min_run_h": 4.1}),
        ({"soak_time_h": 3}, {"soak": {"time_h": 3}}, {"soak": {"time_h": 3.1}}),
        ({"max_run_h": 12}, {"max_run_h": 12}, {"max_run_h": 11}),
        ({"startup_h": 1}, {"startup_h": 1}, {"startup_h": {"hot": 1, "warm": 1, "cold": 2}}),
        ({"notification_h": 1}, {"notification_h": 1}, {"notification_h": 1.5}),
        ({"turn_down_ratio": 2}, {"eco_min_mw": 50}, {"eco_min_mw": 51}),
    ],
)
def test_unit_specific_limits_outrank_the_matrix(limit, within, beyond):
    log = running(unit_class="small_ct")
    set_limits(log, "unit_specific", **limit)
    assert verdict(log, log.offer(schedule="cost", **within)) == ACCEPTED
    assert verdict(log, log.offer(schedule="cost", **beyond)) == EXCEEDED


def test_an_exception_outranks_the_units_limit_for_its_days():
    log = running()
    set_limits(log, "exception", min_down_h=8, last_day=DAY)
    set_limits(log, "unit_specific", min_down_h=4)
    assert verdict(log, log.offer(schedule="cost", min_down_h=8)) == ACCEPTED
    assert verdict(log, log.offer(schedule="cost", min_down_h=8, day=TOMORROW)) == EXCEEDED


def test_a_limit_filed_after_commitment_does_not_freeze_the_cost_offer():
    log = running()
    log.offer(schedule="cost", min_run_h=6)
    log.commit_day_ahead()
    set_limits(log, "unit_specific", "-1 20:00", min_run_h=4, notification_h=1)
    cost = {"schedule": "cost", "hours": [12]}
    assert verdict(log, log.update("05:00", curve=[[50, 25], [100, 35]], **cost)) == ACCEPTED
    assert verdict(log, log.update("05:00", notification_h=2, **cost)) == EXCEEDED
    assert verdict(log, log.update("05:00", schedule="cost", day=TOMORROW)) == EXCEEDED


@pytest.mark.parametrize(
    ("source", "fields", "code"),
    [
        ("exception", {}, "invalid_offer"),
        ("exception", {"min_run_h": 1, "day": TOMORROW, "last_day": DAY}, "invalid_offer"),
        ("real_time_values", {"max_daily_starts": 1}, "invalid_offer"),
        ("real_time_values", {"min_run_h": 1, "day": DAY - timedelta(days=1)}, "past_deadline"),
    ],
)
def test_limits_that_cannot_apply_are_rejected(source, fields, code):
    log = running()
    assert verdict(log, set_limits(log, source, "05:00", **fields)) == rejected(code)


def test_real_time_values_override_the_offer_for_their_day_even_in_a_closed_window():
    log = Log()
    log.register(offline_since="-9 00:00")
    log.offer(min_run_h=2)
    event = set_limits(log, "real_time_values", "-1 12:00", min_run_h=5, soak_time_h=1)
    for at, mw in (("10:00", 50), ("20:00", 0), ("+1 10:00", 50)):
        log.read(at, A=mw)
    assert verdict(log, event) == ACCEPTED
    rows = dispatched(log, "10:05", "+1 10:05")
    assert [row.min_run_ends for row in rows] == [when("16:00"), when("+1 12:00")]


@pytest.mark.parametrize(("mw", "inside"), [(80, False), (81, True)])
def test_a_real_time_turn_down_ratio_raises_economic_minimum(mw, inside):
    log = offered(eco_min_mw=10)
    set_limits(log, "real_time_values", turn_down_ratio=1.25)
    log.solve("12:00", {"A": mw})
    assert (replay(log).row("intervals").dispatch_marginal is not None) == inside


@pytest.mark.parametrize(
    ("schedule", "fields", "flexible"),
    [
        ("price", {}, True),
        ("price", {"min_run_h": 2.1}, False),
        ("price", {"notification_h": 0.8}, False),
        ("price", {"startup_h": {"hot": 0, "warm": 0, "cold": 1}}, False),
        ("price", {"soak": {"time_h": 0.5}}, False),
        ("price", {"hours": [24], "min_run_h": 3}, False),
        ("cost", {"min_run_h": 3}, False),
    ],
)
def test_a_flexible_resource_qualifies_on_every_schedule_all_day(schedule, fields, flexible):
    times = {"notification_h": 0.7, "startup_h": 0.9, "soak": {"time_h": 0.4}, "min_run_h": 2}
    log = offered(**times)
    log.offer(schedule="cost", **times)
    log.update("-1 09:30", schedule=schedule, **fields)
    log.solve("12:00", {"A": 50})
    assert replay(log).row("hours").flexible == flexible


def missed(log):
    log.tick("-1 13:00")
    return [each.message for each in replay(log).rows("notices", code="must_offer_missed")]


def test_a_capacity_resource_is_reported_for_the_hours_that_it_offers_too_little():
    log = offered(unit={"capacity_mw": 100})
    log.update("-1 09:30", hours=[3, 4, 5, 6], eco_max_mw=90)
    log.update("-1 09:30", hours=[5], emergency_max_mw=100)
    send(log, "limits_updated", "-1 09:30", hours=[6], available=False)
    assert missed(log) == [
        "The resource offers 90 MW of an available capacity of 100 MW, in hours 3-4 of 2026-07-15."
    ]


@pytest.mark.parametrize(
    ("kind", "offers", "reported"),
    [
        ("steam", True, True),
        ("wind", True, False),
        ("wind", False, True),
        ("economic_load_response", False, False),
    ],
)
def test_intermittent_resources_may_offer_less_and_load_response_nothing(kind, offers, reported):
    log = offered(kind, unit={"capacity_mw": 150}) if offers else running(kind, capacity_mw=150)
    assert bool(missed(log)) == reported


def test_a_long_lead_resource_is_reported_unless_it_offers_for_seven_days():
    log = running(capacity_mw=100)
    log.offer(hours=list(range(1, 25)), notification_h=48)
    (message,) = missed(log)
    assert message.startswith("The resource must offer for 7 days ahead")
    assert message.endswith("hours 1-24 of 2026-07-21.")
    assert not missed(offered(unit={"capacity_mw": 100}, notification_h=48))
