"""Switch to Cost, the twice-yearly election and the seven-day binding offer."""

from datetime import date, timedelta

import pytest

from tests.market.log import DAY
from tests.market.offers.helpers import (
    ACCEPTED,
    dispatched,
    messages,
    offered,
    rejected,
    replay,
    send,
    verdict,
)

OCTOBER, APRIL = date(2026, 10, 1), date(2027, 4, 1)
LOCKED = rejected("startup_cost_locked")
DEARER = [[50, 20], [100, 31]]


def with_cost():
    log = offered(at="-1 06:00")
    log.offer(schedule="gas", at="-1 06:00", curve=[[100, 25]], eco_min_mw=10)
    log.offer(schedule="oil", at="-1 06:00", curve=[[100, 90]], eco_min_mw=10)
    return log


def switch(log, at, **fields):
    return send(log, "cost_schedule_elected", at, **fields)


@pytest.mark.parametrize(
    ("at", "expected"),
    [
        ("-1 10:30:00", ACCEPTED),
        ("-1 10:30:01", rejected("market_closed")),
        ("-1 14:00:00", rejected("market_closed")),
        ("-1 18:30:00", ACCEPTED),
        ("21:55:00", ACCEPTED),
        ("21:55:01", rejected("past_deadline")),
    ],
)
def test_switch_to_cost_has_no_rebidding_period(at, expected):
    log = with_cost()
    assert verdict(log, switch(log, at)) == expected


def test_switch_to_cost_opens_on_the_day_before():
    log, tomorrow = with_cost(), DAY + timedelta(days=1)
    assert verdict(log, switch(log, "-1 23:59:59", day=tomorrow)) == rejected("market_closed")
    assert verdict(log, switch(log, "00:00", day=tomorrow)) == ACCEPTED


def test_switch_to_cost_holds_from_the_first_open_hour_to_the_end_of_the_day():
    log = with_cost()
    log.commit_day_ahead(schedule="price")
    switch(log, "08:55")
    switch(log, "12:00")
    log.update("12:10", hours=[20], curve=[[50, 1], [100, 2]])
    rows = dispatched(log, "10:00", "10:05", "20:00", "+1 00:00", "+1 00:05")
    assert [row.schedule for row in rows] == ["price", "gas", "gas", "gas", "price"]


def test_switch_to_cost_needs_a_cost_schedule():
    log = offered()
    assert verdict(log, switch(log, "09:00")) == rejected("no_cost_schedule")


def price_based(day=DAY, **fields):
    return offered(day=day, unit={"startup_basis": "price"}, startup_cost=900, **fields)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"startup_cost": 800}, LOCKED),
        ({"startup_cost": {"hot": 900, "warm": 900, "cold": 900}}, ACCEPTED),
        ({"no_load_cost": 1}, LOCKED),
        ({"soak": {"time_h": 1, "cost": 5, "profile_mwh": [5]}}, LOCKED),
        ({"curve": DEARER}, ACCEPTED),
    ],
)
def test_price_based_costs_are_locked_even_day_ahead(fields, expected):
    log = price_based()
    assert verdict(log, log.update("-1 09:30", **fields)) == expected


def test_price_based_costs_bind_every_price_schedule_and_no_cost_schedule():
    log = price_based()
    assert verdict(log, log.offer(schedule="cost", startup_cost=5)) == ACCEPTED
    send(log, "offer_cancelled", "-1 09:10", schedule="price")
    assert messages(log, log.offer(schedule="price2", at="-1 09:20", startup_cost=950)) == [
        "A price-based start-up cost may change only at the twice-yearly enrolment. "
        "The offer has $950.00, but $900.00 is "
        "on file, in hours 1-24 of 2026-07-15."
    ]


@pytest.mark.parametrize("period", [OCTOBER, APRIL])
def test_price_based_costs_change_with_the_periods_first_daily_offer(period):
    log = price_based(period)
    assert verdict(log, log.update("-1 09:30", hours=[5], startup_cost=950)) == LOCKED
    assert verdict(log, log.update("-1 10:00", startup_cost=950)) == ACCEPTED
    assert verdict(log, log.update("-1 14:00", startup_cost=990)) == LOCKED
    next_day = period + timedelta(days=1)
    assert verdict(log, log.update("09:00", day=next_day, startup_cost=900)) == LOCKED


def test_costs_filed_at_enrolment_reach_the_daily_offers_already_made_for_the_period():
    log, later = price_based(OCTOBER), OCTOBER + timedelta(days=1)
    log.update("-1 09:10", day=later, curve=DEARER)
    log.update("-1 09:20", hours=[12], startup_cost=900)
    log.update("-1 10:00", startup_cost=950)
    log.solve("12:00", {"A": 100})
    log.solve("+1 12:00", {"A": 100})
    finals = [row.final for row in replay(log).rows("hours", hour=12)]
    assert [(each.startup_cost, each.curve[-1][1]) for each in finals] == [(950, 30), (950, 31)]


def elect(log, at, basis, **fields):
    return send(log, "startup_basis_elected", at, basis=basis, **fields)


def test_the_basis_is_elected_by_eleven_on_the_eve_of_a_period():
    log = price_based(OCTOBER)
    assert verdict(log, elect(log, "-1 11:00:00", "cost")) == ACCEPTED
    assert verdict(log, elect(log, "-1 11:00:01", "price")) == rejected("enrolment_closed")
    assert verdict(log, elect(log, "09:00", "price", day=date(2026, 11, 1))) == rejected(
        "invalid_offer"
    )
    assert verdict(log, log.update("09:00", hours=[20], startup_cost=950)) == ACCEPTED


def test_an_election_waits_for_its_period():
    log = price_based()
    elect(log, "-1 09:10", "cost", day=OCTOBER)
    assert verdict(log, log.update("-1 09:20", startup_cost=950)) == LOCKED


def test_an_offer_for_a_period_that_is_forgotten_is_simply_late():
    log = offered(day=OCTOBER, at="-1 06:00")
    elect(log, "-1 09:00", "price")
    september = date(2026, 9, 30)
    assert verdict(log, log.offer(at="+3 09:00", day=september)) == rejected("past_deadline")
    event = log.update("+3 09:00", day=september, hours=[5], no_load_cost=1)
    assert verdict(log, event) == rejected("past_deadline")


def long_lead(capacity_mw=100, opt_out=False, **fields):
    return offered(unit={"capacity_mw": capacity_mw, "soak_opt_out": opt_out}, **fields)


@pytest.mark.parametrize(
    ("fields", "binds"),
    [
        ({"notification_h": 24}, False),
        ({"notification_h": 24.5}, True),
        ({"startup_h": {"hot": 1, "warm": 2, "cold": 25}}, True),
        ({"min_run_h": 22, "soak": {"time_h": 2}}, False),
        ({"min_run_h": 22, "soak": {"time_h": 3}}, True),
        ({"min_run_h": 22, "soak": {"hot": {"time_h": 3}, "warm": {}, "cold": {}}}, True),
        ({"min_run_h": 22, "soak": {"time_h": 3}, "opt_out": True}, False),
        ({"notification_h": 48, "capacity_mw": None}, False),
    ],
)
def test_a_capacity_resource_with_a_lead_above_a_day_is_bound(fields, binds):
    log = long_lead(**fields)
    event = log.update("-1 09:30", curve=DEARER)
    assert verdict(log, event) == (rejected("binding_offer") if binds else ACCEPTED)


def test_a_binding_offer_may_fall_and_may_rise_after_seven_days():
    log = long_lead(notification_h=48)
    seventh, eighth = (DAY + timedelta(days=days) for days in (6, 7))
    assert verdict(log, log.update("-1 09:10", day=seventh, curve=DEARER)) == rejected(
        "binding_offer"
    )
    assert verdict(log, log.update("-1 09:20", day=eighth, curve=DEARER)) == ACCEPTED
    assert verdict(log, log.update("-1 09:30", curve=[[50, 20], [100, 29]])) == ACCEPTED


def test_a_binding_offer_cannot_be_taken_back():
    log = long_lead(notification_h=48)
    cancelled = send(log, "offer_cancelled", "-1 09:10", schedule="price")
    assert verdict(log, cancelled) == rejected("binding_offer")
    assert verdict(log, log.update("-1 09:20", available=False)) == rejected("binding_offer")
