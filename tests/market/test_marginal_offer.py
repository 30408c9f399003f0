"""Who may set price, over what range, and when a fast start carries its start-up cost."""

import pytest

from tests.market.log import DAY, Log


def running(commitment=None, **offer):
    log = Log()
    log.register(online_since="-5 00:00")
    log.offer(**offer)
    log.commit_day_ahead(**commitment or {})
    log.read("11:00", A=60)
    return log


@pytest.mark.parametrize(
    ("commitment", "limits", "eligible"),
    [
        ({}, {}, True),
        ({"self_scheduled": True}, {}, True),
        ({"local_protection": True}, {}, False),
        ({}, {"fixed_output": True}, False),
        ({}, {"available": False}, False),
    ],
)
def test_who_may_set_price(commitment, limits, eligible):
    log = running(commitment)
    if limits:
        log.add("limits_updated", "11:56", resource="A", day=DAY, hours=[12], **limits)
    log.solve("12:00", {"A": 60})
    results = log.replay()
    assert results.at("12:00").eligible is eligible
    assert results.row("intervals").energy_price == (30 if eligible else None)


def test_a_resource_with_no_offer_or_no_registration_is_a_fixed_injection():
    log = Log()
    log.register(online_since="-5 00:00")
    log.read("11:00", A=60, B=60)
    log.solve("12:00", {"A": 60, "B": 60})
    results = log.replay()
    assert [(row.eligible, row.price) for row in results.rows("resources")] == 2 * [(False, None)]
    assert results.notices() == ["unregistered_resource"]


def test_a_maximum_emergency_offer_sets_price_whenever_a_case_dispatches_it():
    """2.5(c) takes every offer of a dispatched resource, with or without an emergency."""
    log = running(maximum_emergency="fuel_limit")
    log.solve("11:30", {"A": 60})
    log.add("emergency_declared", "11:31", procedure="maximum_generation")
    log.tick("11:35")
    assert [row.energy_price for row in log.replay().rows("intervals")] == [30, 30]


@pytest.mark.parametrize(
    ("offer", "case", "mw", "inside"),
    [
        ({"eco_min_mw": 40}, {}, 40, False),
        ({"eco_min_mw": 40}, {}, 40.01, True),
        ({}, {}, 100, False),
        ({}, {}, 120, False),
        # From 60 MW, with three minutes to the target.
        ({"ramp_mw_per_min": 2}, {}, 65.99, True),
        ({"ramp_mw_per_min": 2}, {}, 66, False),
        ({"ramp_mw_per_min": 2}, {}, 54.01, True),
        ({"ramp_mw_per_min": 2}, {}, 54, False),
        ({"ramp_mw_per_min": 2}, {"range_mw": {"A": [0, 130]}}, 120, True),
        ({}, {"range_mw": {"A": [60, 70]}}, 60, False),
    ],
)
def test_only_a_resource_strictly_inside_its_range_is_marginal_in_the_dispatch(
    offer, case, mw, inside
):
    log = running(**offer)
    log.solve("12:00", {"A": mw}, **case)
    log.read("11:58", A=5)  # The range goes by the reading when the case was solved.
    assert (log.replay().row("intervals").dispatch_marginal is not None) is inside


@pytest.mark.parametrize("sloped", [False, True])
@pytest.mark.parametrize(
    ("curve", "price"), [([[10, 20], [20, 30]], 30), ([[200, 20], [300, 30]], 20)]
)
def test_a_curve_wholly_outside_the_economic_limits_holds_its_nearest_price(curve, price, sloped):
    log = running(curve=curve, sloped=sloped, eco_min_mw=40)
    log.solve("12:00", {"A": 60})
    results = log.replay()
    assert (results.at("12:00").price, results.row("intervals").energy_price) == (price, price)


def turbine(registration=None, commitment=None, closes="14:02", mw=100, **offer):
    log = Log()
    log.register(
        **{"kind": "combustion_turbine", "offline_since": "-5 00:00"} | (registration or {})
    )
    log.offer(**{"curve": [[100, 40]], "startup_cost": 1200, "no_load_cost": 500} | offer)
    log.commit("13:45", "14:00", **commitment or {})
    log.read(closes, A=100)
    log.solve("14:05", {"A": mw})
    log.tick("15:30")
    return log


def soak(time_h):
    return {"time_h": time_h, "cost": 1, "profile_mwh": [5]}


@pytest.mark.parametrize(
    ("fields", "fast"),
    [
        ({"min_run_h": 1}, True),
        ({"min_run_h": 1.01}, False),
        ({"notification_h": 0.1, "startup_h": 0.2, "soak": soak(0.7)}, True),
        ({"notification_h": 0.11, "startup_h": 0.2, "soak": soak(0.7)}, False),
        ({"startup_h": {"hot": 0.1, "warm": 0.1, "cold": 2}}, False),
        ({"registration": {"kind": "steam"}}, False),
        ({"registration": {"kind": "steam", "fast_start_capable": True}}, True),
        ({"registration": {"fast_start_capable": False}}, False),
        ({"registration": {"kind": "economic_load_response"}, "min_down_h": 1.01}, False),
        ({"commitment": {"self_scheduled": True}}, False),
        ({"closes": "15:00"}, False),
    ],
)
def test_what_makes_an_eligible_fast_start_resource(fields, fast):
    assert turbine(**fields).replay().at("15:00").fast_start is fast


def test_a_release_or_the_2015_rules_leave_no_composite_offer():
    log = turbine()
    log.release("14:31")
    assert [log.replay().at(t).price for t in ("14:30", "14:35")] == [45, 40]
    assert log.replay("hourly-2015").at("14:30").price == 40


@pytest.mark.parametrize(
    ("fields", "skipped", "count", "adder"),
    [
        # $1,200 over 100 MW and n/12 hours is 144/n.
        ({"min_run_h": 0}, 0, 1, 144),
        ({"min_run_h": 0.25}, 0, 3, 48),
        ({"min_run_h": 0.26}, 0, 4, 36),
        ({"min_run_h": 5 / 12}, 0, 5, 28.8),
        ({"min_run_h": 1}, 0, 12, 12),
        ({"min_run_h": 0.25, "closes": "14:05"}, 1, 3, 48),
        ({"min_run_h": 0.25, "soak": soak(0.25)}, 3, 3, 48),
        ({"min_run_h": 0.25, "soak": soak(0.3)}, 4, 3, 48),
    ],
)
def test_start_up_cost_is_in_the_first_n_targets_once_dispatchable(fields, skipped, count, adder):
    adders = [row.amortized_startup for row in turbine(**fields).replay().rows("resources")]
    assert adders == skipped * [0] + count * [adder] + (18 - skipped - count) * [0]


@pytest.mark.parametrize(("mw", "adders"), [(100, (12, 5)), (101, (9.6, 4))])
def test_above_economic_maximum_costs_are_spread_over_emergency_maximum(mw, adders):
    row = turbine(mw=mw, min_run_h=1, emergency_max_mw=125).replay().at("14:05")
    assert (row.amortized_startup, row.amortized_no_load) == adders


@pytest.mark.parametrize("eco_max_mw", [0, 100])
def test_zero_minimum_with_zero_no_load_cost_prices_at_the_curve(eco_max_mw):
    results = turbine(mw=0, no_load_cost=0, startup_cost=0, eco_max_mw=eco_max_mw).replay()
    row = results.at("14:05")
    assert (row.fast_start, row.amortized_no_load, row.price) == (True, 0, 40)
    assert results.row("intervals", target="14:05").energy_price == 40
