"""What may change when (Manual 11 9.1; 1.10.9A, 1.10.9B)."""

import pytest

from tests.market.offers.helpers import (
    ACCEPTED,
    messages,
    offered,
    prices,
    reasons,
    rejected,
    verdict,
)

REBIDDING, REAL_TIME = "-1 14:00", "05:00"
COMMITTED, FREE = 12, 20
RAISED = "price_raised_on_committed_hour"
DEARER, OTHER_MW = [[50, 20], [100, 30.01]], [[60, 20], [100, 30]]


def committed(kind="steam", **unit):
    """Committed day-ahead on `price` for hours 11 to 16, with `cost` beside it."""
    log = offered(kind, unit=unit, min_run_h=2, min_down_h=2)
    log.offer(schedule="cost", min_run_h=2)
    log.commit_day_ahead(start="10:00", end="16:00")
    return log


@pytest.mark.parametrize(
    ("at", "schedule", "hour", "fields", "code"),
    [
        (REBIDDING, "price", COMMITTED, {"curve": DEARER}, RAISED),
        (REAL_TIME, "price", COMMITTED, {"curve": DEARER}, RAISED),
        (REAL_TIME, "price", COMMITTED, {"curve": [[50, 21], [100, 22]]}, RAISED),
        (REAL_TIME, "price", COMMITTED, {"curve": [[50, 19], [100, 30]]}, None),
        (REAL_TIME, "price", COMMITTED, {"sloped": True}, None),
        (REAL_TIME, "price", 10, {"curve": DEARER}, None),
        (REAL_TIME, "price", 11, {"curve": DEARER}, RAISED),
        (REAL_TIME, "price", 16, {"curve": DEARER}, RAISED),
        (REAL_TIME, "price", 17, {"curve": DEARER}, None),
        (REAL_TIME, "cost", COMMITTED, {"curve": DEARER}, None),
        (REAL_TIME, "price", COMMITTED, {"startup_cost": 900, "no_load_cost": 90}, RAISED),
        (REAL_TIME, "cost", COMMITTED, {"startup_cost": 900, "no_load_cost": 90}, None),
        (REAL_TIME, "price", COMMITTED, {"eco_max_mw": 90, "ramp_mw_per_min": 2}, None),
        (REAL_TIME, "price", COMMITTED, {"notification_h": 3}, None),
        (REBIDDING, "price", FREE, {"curve": OTHER_MW}, None),
        (REBIDDING, "price", COMMITTED, {"curve": OTHER_MW}, "curve_mw_locked"),
        (REBIDDING, "cost", COMMITTED, {"curve": OTHER_MW}, "curve_mw_locked"),
        (REAL_TIME, "price", FREE, {"curve": OTHER_MW}, "curve_mw_locked"),
        (REAL_TIME, "cost", FREE, {"curve": [[100, 20]]}, "curve_mw_locked"),
        (REAL_TIME, "price", FREE, {"min_run_h": 3}, None),
        (REBIDDING, "price", COMMITTED, {"min_run_h": 1}, "min_run_locked"),
        (REAL_TIME, "cost", COMMITTED, {"min_run_h": 3}, "min_run_locked"),
        (REAL_TIME, "price", COMMITTED, {"min_run_h": 2, "available": True}, None),
        (REBIDDING, "price", FREE, {"max_run_h": 8}, None),
        (REAL_TIME, "price", FREE, {"max_run_h": 8}, "max_run_locked"),
        ("-1 10:00", "price", FREE, {"available": False}, None),
        (REBIDDING, "cost", COMMITTED, {"available": False}, None),
        (REBIDDING, "price", FREE, {"available": False}, "availability_locked"),
        (REAL_TIME, "cost", FREE, {"available": False}, "availability_locked"),
    ],
)
def test_what_may_change_depends_on_the_window_and_the_commitment(at, schedule, hour, fields, code):
    log = committed()
    event = log.update(at, schedule=schedule, hours=[hour], **fields)
    assert verdict(log, event) == (rejected(code) if code else ACCEPTED)


def test_a_rejection_gives_every_reason_with_its_values_and_hours():
    log = committed()
    fields = {"curve": [[60, 20], [100, 45]], "min_run_h": 3, "available": False, "max_run_h": 8}
    found = reasons(log, log.update("09:00", hours=[11, 12, 20], eco_min_mw=101, **fields))
    assert len(found) == 7
    every, locked = "in hours 11-12, 20 of 2026-07-15.", "in hours 11-12 of 2026-07-15."
    assert found[2:] == [
        (
            "availability_locked",
            "Manual 11 9.1",
            f"Schedule 'price' may not become unavailable after the rebidding period, {every}",
        ),
        (
            RAISED,
            "1.10.9A(a)(i)",
            "The price of $45.00 at 100 MW is above the $30.00 offered at the latest "
            f"commitment, {locked}",
        ),
        (
            "curve_mw_locked",
            "Manual 11 9.1",
            "The curve's MW may not change from [50, 100] to [60, 100] after the rebidding "
            f"period, {every}",
        ),
        (
            "min_run_locked",
            "1.10.9B(b)",
            f"Minimum Run Time may not change from 2 h to 3 h once committed, {locked}",
        ),
        (
            "max_run_locked",
            "1.10.9B(d)",
            f"Maximum Run Time may not change from none to 8 h after the rebidding period, {every}",
        ),
    ]


def test_a_price_is_held_against_the_latest_commitment_and_not_the_latest_update():
    log = committed()

    def offer(at, price):
        return log.update(at, hours=[COMMITTED], curve=[[50, 20], [100, price]])

    offer("05:00", 22)
    assert verdict(log, offer("05:10", 27)) == ACCEPTED
    log.commit("06:00", "11:00", end="12:00")
    assert verdict(log, offer("06:10", 28)) == rejected(RAISED)
    assert prices(log, "12:00") == [27]


def test_each_hour_is_held_against_its_own_committed_curve():
    log = offered()
    log.update("-1 09:30", hours=[12], curve=[[50, 20], [100, 40]])
    log.commit_day_ahead()
    log.update("04:00", hours=[12, 13], curve=[[50, 20], [100, 25]])
    (message,) = messages(log, log.update("05:00", hours=[12, 13], curve=[[50, 20], [100, 35]]))
    assert message.endswith("$30.00 offered at the latest commitment, in hour 13 of 2026-07-15.")


def test_turning_a_slope_into_blocks_raises_the_price():
    log = offered(sloped=True)
    log.commit_day_ahead()
    assert verdict(log, log.update(REAL_TIME, hours=[12], sloped=False)) == rejected(RAISED)


def test_an_open_commitment_locks_soak_plus_minimum_run_until_its_release():
    log = offered(min_run_h=1.5, soak={"time_h": 1})
    log.commit("05:00", "10:00")
    assert verdict(log, log.update("05:10", hours=[13], curve=DEARER)) == rejected(RAISED)
    assert verdict(log, log.update("05:10", hours=[14], curve=DEARER)) == ACCEPTED
    log.release("06:00")
    assert verdict(log, log.update("06:10", hours=[13], curve=DEARER)) == ACCEPTED


@pytest.mark.parametrize(
    ("schedule", "hour", "fields", "expected"),
    [
        ("price2", COMMITTED, {"curve": DEARER}, rejected(RAISED)),
        ("price2", COMMITTED, {"curve": OTHER_MW}, rejected("curve_mw_locked")),
        ("price2", COMMITTED, {"min_run_h": 9}, rejected("min_run_locked")),
        ("price2", COMMITTED, {}, ACCEPTED),
        ("price2", FREE, {"curve": [[70, 900]]}, ACCEPTED),
        ("oil", COMMITTED, {"curve": [[70, 900]]}, ACCEPTED),
    ],
)
def test_a_new_price_schedule_is_no_way_round_the_locks(schedule, hour, fields, expected):
    log = committed()
    event = log.offer(schedule=schedule, at=REAL_TIME, hours=[hour], **{"min_run_h": 2} | fields)
    assert verdict(log, event) == expected


@pytest.mark.parametrize("curve", [[], [[100, 40], [50, 50]], [[mw, 99] for mw in range(1000)]])
def test_a_broken_curve_on_a_committed_hour_is_rejected_and_not_compared(curve):
    log = committed()
    event = log.update(REAL_TIME, hours=[COMMITTED], curve=curve)
    assert verdict(log, event) == rejected("invalid_offer", "curve_mw_locked")


@pytest.mark.parametrize(
    ("schedule", "hour", "accepted"),
    [("cost", FREE, True), ("cost", COMMITTED, False), ("price", FREE, False)],
)
def test_dual_fuel_frees_cost_schedules_in_uncommitted_hours(schedule, hour, accepted):
    log = committed(dual_fuel=True)
    event = log.update(REAL_TIME, schedule=schedule, hours=[hour], available=False)
    assert verdict(log, event) == (ACCEPTED if accepted else rejected("availability_locked"))


def test_a_schedule_cannot_be_made_available_after_rebidding():
    log = offered(available=False)
    event = log.update(REAL_TIME, hours=[FREE], available=True)
    assert verdict(log, event) == rejected("availability_locked")


def test_load_response_has_minimum_down_time_locked_instead():
    log = committed("economic_load_response")
    (message,) = messages(log, log.update(REAL_TIME, hours=[COMMITTED, FREE], min_down_h=3))
    assert message == (
        "Minimum Down Time may not change from 2 h to 3 h once committed, in hour 12 of 2026-07-15."
    )


def test_in_2015_a_raised_offer_is_taken_and_not_selected():
    log = committed()
    event = log.update(REAL_TIME, hours=[COMMITTED, FREE], curve=[[50, 10], [100, 39]])
    assert verdict(log, event, "hourly-2015") == (True, {"raised_offer_not_selected"})
    assert prices(log, "12:00", "20:00", rules="hourly-2015") == [30, 39]


@pytest.mark.parametrize(
    ("kind", "self_scheduled", "expected"),
    [
        ("steam", False, rejected("rebid_locked")),
        ("steam", True, ACCEPTED),
        ("economic_load_response", False, ACCEPTED),
    ],
)
def test_in_2015_a_generator_pool_scheduled_day_ahead_may_not_rebid(kind, self_scheduled, expected):
    log = offered(kind)
    log.commit_day_ahead(start="10:00", end="16:00", self_scheduled=self_scheduled)
    event = log.update(REBIDDING, hours=[FREE], curve=DEARER)
    assert verdict(log, event, "hourly-2015") == expected
    assert verdict(log, event) == ACCEPTED


@pytest.mark.parametrize(
    ("rules", "estimate", "accepted"),
    [
        ("hourly-2015", 25, True),
        ("hourly-2015", 24.99, False),
        ("soak-2020", 30, True),
        ("soak-2020", 29.99, False),
    ],
)
def test_a_stale_cost_offer_must_be_updated_before_the_price_offer(rules, estimate, accepted):
    log = committed()
    fields = {"hours": [FREE], "curve": DEARER, "cost_estimate": [[50, 20], [100, estimate]]}
    event = log.update(REAL_TIME, **fields)
    assert verdict(log, event, rules) == (
        ACCEPTED if accepted else rejected("cost_update_required")
    )
    log.update("05:10", schedule="cost", hours=[FREE], curve=fields["cost_estimate"])
    assert verdict(log, log.update("05:20", **fields), rules) == ACCEPTED


def test_a_broken_cost_estimate_is_named_as_such():
    log = committed()
    (message,) = messages(log, log.update(REAL_TIME, hours=[FREE], cost_estimate=[]))
    assert message.startswith("In `cost_estimate`: The curve has 0 points")
