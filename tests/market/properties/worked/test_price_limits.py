"""The $1,000 and $2,000 limits, and the screens that verify a cost above them."""

import pytest

from tests.market.properties.worked.market import Market, flat


def screened(curve, **offer):
    """Each MWh burns 10 MMBtu at $100, so with both margins it may cost $1,210."""
    log = Market()
    log.add(
        "cost_inputs_filed",
        "-1 08:00",
        resource="A",
        hub_fuel_price=100,
        heat_input=[[50, 500], [100, 1000]],
    )
    return log.running(schedule="cost", curve=curve, **offer)


def incremental(log, mw):
    log.solve("12:00", {"A": mw})
    return log.run().at("12:00").incremental


@pytest.mark.parametrize(
    ("curve", "offer", "mw", "price"),
    [
        (flat(1210), {}, 80, 1210),
        (flat(1210.01), {}, 80, 1000),
        (flat(1210), {"no_load_cost": 1}, 80, 1000),
        ([[50, 1100], [100, 1320]], {}, 80, 1320),
        ([[50, 1100], [100, 1321]], {}, 80, 1100),
        ([[50, 1211], [100, 1211]], {}, 80, 1000),
        ([[25, 1210], [100, 1210]], {}, 20, 1210),
        ([[0, 1100], [100, 1200]], {}, 80, 1200),
        (flat(1210), {"emergency_max_mw": 120}, 80, 1000),  # No more heat comes with those 20 MW.
        ([[50, 1100], [100, 1200]], {"emergency_max_mw": 120}, 80, 1100),
        ([[50, 1100], [100, 1200]], {"emergency_max_mw": 105}, 103, 1200),
        ([[50, 900], [100, 2900]], {"sloped": True}, 51, 940),
        ([[50, 900], [100, 2900]], {"sloped": True}, 60, 1000),
    ],
)
def test_each_segment_above_1000_is_screened(curve, offer, mw, price):
    assert incremental(screened(curve, **offer), mw) == price


@pytest.mark.parametrize(("hour", "price"), [(12, 1000), (13, 1210)])
def test_limits_that_lengthen_the_curve_screen_it_again(hour, price):
    log = screened(flat(1210))
    log.limits("11:00", [hour], eco_max_mw=150, emergency_max_mw=150)
    assert incremental(log, 80) == price


@pytest.mark.parametrize(
    ("offer", "cost_update", "price"),
    [
        ({"curve": flat(1150)}, None, 1150),
        ({"curve": flat(1201)}, None, 1000),
        ({"curve": flat(1150), "startup_cost": 1}, None, 1000),
        ({"curve": [[50, 1150], [100, 1150]]}, None, 1000),
        ({"curve": flat(1150)}, 1100, 1000),
        ({"curve": flat(1150)}, 1300, 1000),
    ],
)
def test_a_price_above_1000_needs_its_reference_schedule_at_all_times(offer, cost_update, price):
    log = screened(flat(1200))
    log.offer(at="-1 09:10", reference_schedule="cost", **offer)
    if cost_update:
        log.update("08:00", schedule="cost", hours=[12], curve=flat(cost_update))
    assert incremental(log, 80) == price


@pytest.mark.parametrize(
    ("kind", "registration", "schedule", "price"),
    [
        ("emergency_load_response", {"lead_time_min": 60}, "price", 1425),
        ("emergency_load_response", {"lead_time_min": 120}, "price", 1100),
        ("economic_load_response", {}, "price", 1000),
        ("economic_load_response", {}, "cost", 2000),
    ],
)
def test_load_response_has_its_own_limits(kind, registration, schedule, price):
    log = Market().idle(kind=kind, registration=registration, schedule=schedule, curve=flat(2500))
    assert incremental(log, 80) == price


@pytest.mark.parametrize(
    ("expected_start", "expected_no_load", "mw", "price"),
    [
        (60_000, 30_000, 100, 1700),
        (60_000, 1, 100, 1400),
        (1, 30_000, 100, 1100),
        (1, 1, 100, 1000),
        (1, 1, 50, 700),
    ],
)
def test_a_composite_above_1000_keeps_only_the_costs_that_pass_review(
    expected_start, expected_no_load, mw, price
):
    """At Economic Maximum it is $800, plus $600 of start-up cost and $300 of no-load cost."""
    offer = {"curve": [[50, 500], [100, 800]], "startup_cost": 60_000, "no_load_cost": 30_000}
    log = Market().idle(kind="combustion_turbine", schedule="cost", min_run_h=1, **offer)
    expected = {"expected_startup_cost": expected_start, "expected_no_load_cost": expected_no_load}
    log.add("cost_inputs_filed", "-1 08:00", resource="A", **expected)
    log.commit("11:00", "11:30")
    log.follow("11:30", mw)
    assert log.run().at("11:35").price == price


def test_an_offer_held_to_its_commitment_loses_its_backing_with_the_reference_schedule():
    log = Market()
    log.register(online_since="-9 00:00")
    inputs = {"hub_fuel_price": 100, "heat_input": [[100, 1000]]}
    log.add("cost_inputs_filed", "-1 08:00", resource="A", **inputs)
    log.offer(schedule="cost", curve=flat(1200))
    log.offer(curve=flat(1150))
    log.update("-1 13:35", curve=flat(1190))
    log.commit("-1 13:40", "10:00", market="day_ahead", end="12:00")
    log.update("08:00", schedule="cost", hours=[12], curve=flat(300))
    log.solve("10:05", {"A": 75})
    log.tick("11:05")
    results = log.run()
    assert [results.at(target).price for target in ("11:00", "11:05")] == [1150, 1000]
