"""Who may set the price, and which inputs the pricing run takes (2.4, 2.5)."""

import pytest

from tests.market.properties.worked.market import Market, flat


@pytest.mark.parametrize(
    ("battery_mw", "outage", "price"),
    [(-50, False, 25), (-1e-9, False, 60), (0, False, 60), (50, False, 200), (0, True, 200)],
)
def test_a_battery_serves_the_next_mw_from_where_it_stands(battery_mw, outage, price):
    """The peaker is held at 20 MW or more, and the base unit at 200 MW, so nothing else moves."""
    log = Market().running("BASE", 200, curve=flat(10, 200), eco_min_mw=200, eco_max_mw=200)
    log.running("PEAK", 20, curve=flat(200), eco_min_mw=20)
    log.idle(kind="storage", curve=[[0, 25], [50, 60]], eco_min_mw=-50, eco_max_mw=50)
    if outage:
        log.limits("11:00", [12], available=False)
    log.solve("12:00", {"BASE": 200, "PEAK": 20, "A": battery_mw})
    assert log.run().interval("12:00").energy_price == price


def test_curtailed_wind_with_no_reading_sets_a_negative_price():
    log = Market().running("BASE", 80, eco_min_mw=80).idle(kind="wind", curve=flat(-22))
    log.solve("12:00", {"BASE": 80, "A": 40})
    interval = log.run().interval("12:00")
    assert (interval.energy_price, interval.dispatch_marginal.resource) == (-22, "A")


@pytest.mark.parametrize(
    ("commitment_ends", "eco_min_mw", "dispatch_mw", "eligible"),
    [
        ("13:00", 40, 0, False),
        ("13:00", 40, 20, True),
        ("13:00", 0, 0, True),
        ("11:30", 0, 0, False),
        ("11:30", 40, 20, False),
        ("11:30", 40, 40, True),
        ("11:30", 40, 40 - 1e-9, True),
        (None, 40, 0, False),
        (None, 40, 20, True),
        (None, 0, 0, True),
    ],
)
def test_a_stopping_generator_is_a_fixed_injection(
    commitment_ends, eco_min_mw, dispatch_mw, eligible
):
    log = Market().running(eco_min_mw=eco_min_mw)
    if commitment_ends:
        log.commit("09:00", "10:00", end=commitment_ends)
    log.dispatch("11:55", 100, A=dispatch_mw)
    row = log.run().at("12:00")
    assert (row.phase, row.eligible) == ("running", eligible)
    assert row.pricing_mw == (100 if eligible else dispatch_mw)


def test_the_commitment_of_an_earlier_run_does_not_make_this_run_a_stopping_one():
    log = Market().idle(eco_min_mw=40)
    log.commit("05:00", "06:00", end="07:00")
    for start, mw in [("06:00", 50), ("07:00", 0), ("11:00", 20)]:
        log.follow(start, mw)
    log.tick("11:30")
    assert log.run().at("11:30").eligible


def cheap_and_dear(**cheap):
    log = Market().running(curve=flat(30), **cheap)
    return log.running("B", 20, curve=flat(200), eco_min_mw=20)


@pytest.mark.parametrize(
    "change", [{"available": False}, {"fixed_output": True}, {"eco_max_mw": 50}]
)
@pytest.mark.parametrize(("sent", "prices"), [("11:51", [200, 200]), ("11:53", [30, 200])])
def test_limits_sent_after_the_case_count_only_once_it_is_stale(change, sent, prices):
    log = cheap_and_dear()
    log.limits(sent, [12], **change)
    log.solve("11:55", {"A": 50, "B": 20}, at="11:52")
    log.tick("12:00")
    results = log.run()
    assert [results.interval(target).energy_price for target in ("11:55", "12:00")] == prices


def test_limits_sent_between_solving_and_approval_do_not_count():
    log = cheap_and_dear()
    log.solve("11:55", {"A": 50, "B": 20}, at="11:46", approved=False, case="late")
    log.limits("11:48", [12], available=False)
    log.add("sced_approved", "11:53", case="late")
    assert log.run().interval("11:55").energy_price == 30


def test_a_trip_after_the_case_counts_only_once_it_is_stale():
    log = cheap_and_dear()
    log.solve("11:55", {"A": 50, "B": 20}, at="11:47")
    log.read("11:48", A=0)
    log.tick("12:00")
    results = log.run()
    assert [results.interval(target).energy_price for target in ("11:55", "12:00")] == [30, 200]


@pytest.mark.parametrize(("ramp_mw_per_min", "price"), [(1, 200), (2, 30)])
def test_the_range_is_ramped_from_the_reading_when_the_case_was_solved(ramp_mw_per_min, price):
    """From 50 MW, ten minutes reach 60 MW or 70 MW. The later reading plays no part."""
    log = cheap_and_dear(ramp_mw_per_min=ramp_mw_per_min)
    log.solve("12:00", {"A": 60, "B": 20}, at="11:50")
    log.read("11:58", A=59)
    assert log.run().interval("12:00").energy_price == price


def test_load_response_with_no_reading_spreads_its_shutdown_cost_from_its_first_interval():
    """$300 over 10 MW and half an hour is $60, in six intervals."""
    offer = {"curve": flat(90, 10), "eco_max_mw": 10, "shutdown_cost": 300, "min_down_h": 0.5}
    log = Market().idle(kind="economic_load_response", **offer)
    log.commit("13:30", "14:00", end="15:00")
    log.dispatch("14:00", A=10)
    log.tick("14:40")
    results = log.run()
    assert [results.at(target).price for target in ("14:05", "14:30", "14:35")] == [150, 150, 90]


@pytest.mark.parametrize(
    ("target", "price"), [("14:25", 85), ("14:30", 85), ("14:35", 45), ("14:40", 45), ("14:45", 40)]
)
def test_a_dropout_does_not_restart_the_amortized_start_and_the_end_stops_fast_start(target, price):
    offer = {"curve": flat(40), "startup_cost": 2000, "no_load_cost": 500, "min_run_h": 0.5}
    log = Market().idle(kind="combustion_turbine", **offer)
    log.commit("13:30", "14:00", end="14:40")
    log.follow("14:00", 100)
    log.read("14:21", A=0)
    log.read("14:22", A=100)
    log.tick("14:45")
    assert log.run().at(target).price == price
