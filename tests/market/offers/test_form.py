"""The rules of form."""

from datetime import date, timedelta

import pytest

from tests.market.log import DAY
from tests.market.offers.helpers import (
    ACCEPTED,
    messages,
    offered,
    reasons,
    rejected,
    running,
    verdict,
)

SOAK = {"time_h": 2, "cost": 30, "profile_mwh": [10, 20]}
INVALID = rejected("invalid_offer")


def points(count):
    return [[mw, 10] for mw in range(1, count + 1)]


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("steam", {"curve": [[50, -25], [100, -25]]}),
        ("steam", {"curve": [[0, 5], [100, 5]], "eco_min_mw": 100}),
        ("steam", {"curve": points(20)}),
        ("steam", {"curve": [[500, 10]], "eco_max_mw": 0}),
        ("steam", {"emergency_min_mw": 0, "emergency_max_mw": 100}),
        ("steam", {"soak": SOAK}),
        ("steam", {"soak": {"time_h": 2}}),
        ("steam", {"min_run_h": 8784}),
        ("pumped_storage", {"eco_min_mw": -250}),
        ("storage", {"startup_cost": 0, "no_load_cost": 0, "eco_min_mw": -100}),
        ("economic_load_response", {"curve": points(10)}),
        ("economic_load_response", {"curve": [[0.1, 5], [0.3, 6], [0.7, 7]]}),
    ],
)
def test_an_offer_in_form_is_accepted(kind, fields):
    log = running(kind)
    assert verdict(log, log.offer(**fields)) == ACCEPTED


@pytest.mark.parametrize(
    ("kind", "fields", "says"),
    [
        ("steam", {"curve": []}, "has 0 points, but must have 1 to 20"),
        ("steam", {"curve": points(21)}, "has 21 points, but must have 1 to 20"),
        ("steam", {"curve": [[50, 20], [50, 30]]}, "MW must rise, but 50 follows 50"),
        ("steam", {"curve": [[50, 30], [60, 29.99]]}, "$29.99 follows $30.00"),
        ("steam", {"eco_min_mw": 100.1}, "100.1 MW, is above Economic Maximum, 100 MW"),
        ("steam", {"emergency_max_mw": 99}, "100 MW, is above Emergency Maximum, 99 MW"),
        ("steam", {"emergency_min_mw": 1}, "1 MW, is above Economic Minimum, 0 MW"),
        ("steam", {"no_load_cost": -1}, "`no_load_cost` is -1"),
        ("steam", {"startup_cost": {"hot": 1, "warm": -2, "cold": 3}}, "`startup_cost` is -2"),
        ("steam", {"ramp_mw_per_min": -1}, "`ramp_mw_per_min` is -1"),
        ("steam", {"min_run_h": 8785}, "8,785, above the limit of 8,784"),
        ("steam", {"soak": {"time_h": 1, "cost": 30}}, "$30.00 needs an output profile"),
        ("steam", {"soak": SOAK | {"profile_mwh": [10, 0]}}, "above 0 MWh in each hour"),
        ("steam", {"soak": {"time_h": 1, "profile_mwh": [-1]}}, "has -1 MWh"),
        ("steam", {"soak": SOAK | {"time_h": -1}}, "Soak time is -1 h"),
        ("steam", {"soak": SOAK | {"cost": -1}}, "Soak cost is -$1.00"),
        ("steam", {"soak": {"hot": SOAK, "warm": {"cost": 5}, "cold": SOAK}}, "$5.00 needs"),
        ("steam", {"reference_schedule": "price"}, "its own reference"),
        ("steam", {"hours": []}, "`hours` is empty"),
        ("steam", {"hours": [0, 24, 25]}, "has no hour 0, 25. Its hours are 1 to 24"),
        ("steam", {"day": DAY + timedelta(days=366)}, "more than 366 days ahead"),
        ("storage", {"startup_cost": 10}, "a start-up cost, but this offer has $10.00"),
        ("storage", {"no_load_cost": 0.01}, "a no-load cost, but this offer has $0.01"),
        ("storage", {"soak": SOAK}, "a soak cost, but this offer has $30.00"),
        ("economic_load_response", {"curve": points(11)}, "has 11 points, but must have 1 to 10"),
        ("emergency_load_response", {"curve": points(11)}, "has 11 points, but must have 1 to 10"),
        ("economic_load_response", {"curve": [[0, 5]]}, "at least 0.1 MW"),
        ("economic_load_response", {"curve": [[1.25, 5]]}, "but the curve has 1.25 MW"),
    ],
)
def test_an_offer_out_of_form_is_rejected_with_the_value_at_fault(kind, fields, says):
    log = running(kind)
    ((code, _, message),) = reasons(log, log.offer(**fields))
    assert code == "invalid_offer"
    assert says in message


def test_an_unregistered_resource_cannot_offer():
    log = running()
    assert verdict(log, log.offer("B")) == rejected("unknown_resource")


def test_a_first_offer_is_told_what_it_lacks_and_what_else_is_wrong():
    log = running()
    event = log.update("-1 09:00", hours=[3, 4, 9], curve=[[50, 30], [100, 20]])
    assert messages(log, event) == [
        "A schedule's first offer needs `basis`, `eco_max_mw`, in hours 3-4, 9 of 2026-07-15.",
        "The curve's prices may not fall, but $20.00 follows $30.00, "
        "in hours 3-4, 9 of 2026-07-15.",
    ]


def test_an_offer_for_no_real_hour_still_gets_its_other_reasons():
    log = running()
    assert messages(log, log.offer(hours=[25], eco_min_mw=120)) == [
        "2026-07-15 has no hour 25. Its hours are 1 to 24.",
        "Economic Minimum, 120 MW, is above Economic Maximum, 100 MW.",
    ]


@pytest.mark.parametrize(
    ("day", "last"), [(date(2026, 3, 8), 23), (date(2026, 3, 9), 24), (date(2026, 11, 1), 25)]
)
def test_a_day_has_as_many_hours_as_elapse_in_it(day, last):
    log = offered(day=day)
    inside, beyond = (log.update("-1 09:30", hours=[h], no_load_cost=1) for h in (last, last + 1))
    assert verdict(log, inside) == ACCEPTED
    assert verdict(log, beyond) == INVALID


def test_a_schedule_keeps_its_basis():
    log = offered()
    assert verdict(log, log.update("-1 09:30", basis="price")) == ACCEPTED
    assert verdict(log, log.update("-1 09:30", basis="cost")) == INVALID


def test_an_update_is_judged_with_the_fields_that_it_keeps():
    log = offered(eco_min_mw=40)
    log.update("-1 09:10", hours=[7], eco_min_mw=80)
    assert messages(log, log.update("-1 09:20", eco_max_mw=60)) == [
        "Economic Minimum, 80 MW, is above Economic Maximum, 60 MW, in hour 7 of 2026-07-15."
    ]


def test_a_daily_offer_that_overrides_hide_must_still_be_in_form():
    log = offered()
    log.update("-1 09:10", hours=list(range(1, 25)), eco_min_mw=10)
    assert verdict(log, log.update("-1 09:20", eco_min_mw=120)) == INVALID


@pytest.mark.parametrize(
    ("fields", "says"),
    [
        ({"soak": SOAK | {"time_h": 3}}, "Soak Time is a daily value"),
        ({"soak": SOAK | {"profile_mwh": [10, 25]}}, "from [10, 20] MWh to [10, 25] MWh"),
        ({"startup_h": {"hot": 1, "warm": 1, "cold": 2}}, "from 1 h to 2 h"),
        ({"min_down_h": 5}, "Minimum Down Time is a daily value"),
    ],
)
def test_a_daily_value_cannot_vary_by_hour(fields, says):
    log = offered(soak=SOAK, startup_h=1, min_down_h=4)
    (message,) = messages(log, log.update("-1 09:30", hours=[5], **fields))
    assert says in message


def test_daily_values_may_be_restated_and_soak_cost_varied_by_hour():
    log = offered(soak=SOAK, startup_h=1, min_down_h=4)
    same = {"startup_h": {"hot": 1, "warm": 1, "cold": 1}, "min_down_h": 4}
    event = log.update("05:00", hours=[9], soak=SOAK | {"cost": 45}, notification_h=3, **same)
    assert verdict(log, event) == ACCEPTED


def test_load_response_may_vary_minimum_down_time_by_hour():
    log = offered("economic_load_response")
    assert verdict(log, log.update("05:00", hours=[9], min_down_h=2)) == ACCEPTED
