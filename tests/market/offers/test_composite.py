"""Every branch of the Composite Energy Offer, 2.4(b) to (f).

The unit has 100 MW and a minimum run of an hour, so $100 of either cost is $1/MWh. Costs here are
given in $/MWh, and results as (amortized start-up, amortized no-load, price).
"""

import pytest

from tests.market.log import Log
from tests.market.offers.helpers import dispatched, file_costs, send

# Enough heat for any incremental offer here to be verified.
VERIFIED = {"hub_fuel_price": 100, "heat_input": [[100, 50_000]]}


def peaker(kind="combustion_turbine", **inputs):
    log = Log()
    log.register(kind=kind, offline_since="-2 00:00", hot_to_warm_h=8, hot_to_cold_h=100)
    file_costs(log, **VERIFIED | inputs)
    return log


def expecting(startup, no_load):
    return peaker(expected_startup_cost=startup * 100, expected_no_load_cost=no_load * 100)


def offer(log, schedule, price, startup, no_load, **fields):
    costs = {"startup_cost": startup * 100, "no_load_cost": no_load * 100}
    log.offer(schedule=schedule, **{"curve": [[100, price]], "min_run_h": 1, **costs, **fields})


def composites(log, *targets, mw=100, rules="soak-2020", **commitment):
    log.commit("13:45", "14:00", **commitment)
    log.read("14:00", A=mw)
    rows = dispatched(log, *targets, mw=mw, rules=rules)
    return [(row.amortized_startup, row.amortized_no_load, row.price) for row in rows]


def composite(log, **options):
    return composites(log, "14:05", **options)[0]


@pytest.mark.parametrize(
    ("offered", "failing", "expected"),
    [
        pytest.param((500, 300, 200), "start no-load", (300, 200, 1000), id="not above 1000"),
        pytest.param((501, 300, 200), "", (300, 200, 1001), id="(b)(iii)(1)"),
        pytest.param((800, 300, 200), "no-load", (300, 0, 1100), id="(b)(iii)(2)"),
        pytest.param((600, 300, 200), "no-load", (300, 100, 1000), id="(b)(iii)(2) floor"),
        pytest.param((900, 300, 200), "start", (0, 200, 1100), id="(b)(iii)(3)"),
        pytest.param((600, 300, 200), "start", (200, 200, 1000), id="(b)(iii)(3) floor"),
        pytest.param((600, 300, 200), "start no-load", (200, 200, 1000), id="(b)(iii)(4)"),
        pytest.param((900, 300, 200), "start no-load", (0, 100, 1000), id="(b)(iii)(4) no-load"),
        pytest.param((1200, 300, 200), "start no-load", (0, 0, 1200), id="(b)(iii)(4) above"),
        pytest.param((1500, 300, 200), "", (300, 200, 2000), id="on the ceiling"),
        pytest.param((2500, 300, 200), "", (0, 0, 2000), id="(d)"),
        pytest.param((1500, 400, 300), "", (200, 300, 2000), id="(e)(i)"),
        pytest.param((1900, 400, 300), "", (0, 100, 2000), id="(e)(i) no-load"),
        pytest.param((1500, 400, 300), "no-load", (400, 0, 1900), id="(e)(ii)"),
        pytest.param((1500, 700, 300), "no-load", (500, 0, 2000), id="(e)(ii) ceiling"),
        pytest.param((1500, 400, 300), "start", (0, 300, 1800), id="(e)(iii)"),
        pytest.param((1500, 400, 700), "start", (0, 500, 2000), id="(e)(iii) ceiling"),
        pytest.param((1500, 400, 300), "start no-load", (0, 0, 1500), id="(e)(iv)"),
        pytest.param((500, 200, 1500), "no-load", (0, 500, 1000), id="(e)(v) after (ii)"),
        pytest.param((500, 1500, 200), "start", (300, 200, 1000), id="(e)(v) after (iii)"),
        pytest.param((500, 1500, 200), "start no-load", (300, 200, 1000), id="(e)(v) after (iv)"),
    ],
)
def test_a_cost_based_composite_is_adjusted_by_what_fails_review(offered, failing, expected):
    _, startup, no_load = offered
    log = expecting(startup - 0.01 * ("start" in failing), no_load - 0.01 * ("no-load" in failing))
    offer(log, "cost", *offered)
    assert composite(log) == expected


@pytest.mark.parametrize(
    ("market", "cost", "expected_costs", "expected"),
    [
        pytest.param((700, 300, 200), (700, 300, 200), (300, 200), (300, 200, 1200), id="backed"),
        pytest.param((710, 300, 200), (700, 300, 200), (300, 200), (90, 200, 1000), id="(i)"),
        pytest.param((1210, 300, 200), (1200, 300, 200), (300, 200), (0, 0, 1000), id="(i) above"),
        pytest.param((800, 300, 201), (800, 300, 200), (300, 900), (300, 0, 1100), id="(ii)(1)"),
        pytest.param((800, 300, 200), (800, 300, 200), (300, 199), (300, 0, 1100), id="(1) cost"),
        pytest.param((900, 301, 200), (900, 300, 200), (900, 200), (0, 200, 1100), id="(ii)(2)"),
        pytest.param((900, 300, 200), (900, 300, 200), (299, 200), (0, 200, 1100), id="(2) cost"),
        pytest.param((500, 200, 1500), (500, 200, 9), (200, 9), (200, 300, 1000), id="(3) not met"),
        pytest.param((1500, 400, 300), (1500, 400, 300), (400, 300), (200, 300, 2000), id="(3)"),
        pytest.param((700, 300, 200), None, (300, 200), (100, 200, 1000), id="no reference"),
        pytest.param((500, 300, 200), None, (0, 0), (300, 200, 1000), id="not above 1000"),
    ],
)
def test_a_market_based_composite_is_held_against_its_cost_offer(
    market, cost, expected_costs, expected
):
    log = expecting(*expected_costs)
    if cost:
        offer(log, "cost", *cost)
    offer(log, "price", *market)
    assert composite(log) == expected


@pytest.mark.parametrize(
    ("price", "shutdown", "expected_shutdown", "expected"),
    [
        pytest.param(900, 100, None, (100, 0, 1000), id="not above 1000"),
        pytest.param(900, 400, 400, (400, 0, 1300), id="(i)"),
        pytest.param(900, 400, 399, (100, 0, 1000), id="(ii)"),
        pytest.param(1200, 400, 399, (0, 0, 1200), id="(ii) above"),
        pytest.param(900, 1400, 399, (100, 0, 1000), id="(ii) from above 2000"),
        pytest.param(900, 400, None, (100, 0, 1000), id="nothing on file"),
        pytest.param(900, 1400, 1400, (1100, 0, 2000), id="(iii)"),
    ],
)
@pytest.mark.parametrize("market_based", [False, True])
def test_load_response_amortizes_shutdown_cost_over_minimum_down_time(
    market_based, price, shutdown, expected_shutdown, expected
):
    on_file = expected_shutdown and expected_shutdown * 50
    log = peaker("economic_load_response", expected_shutdown_cost=on_file)
    terms = {"curve": [[100, price]], "min_down_h": 0.5, "min_run_h": 5}
    log.offer(schedule="cost", shutdown_cost=0 if market_based else shutdown * 50, **terms)
    if market_based:
        log.offer(shutdown_cost=shutdown * 50, **terms)
    assert composite(log) == expected


def test_a_cost_with_no_expected_value_has_failed():
    log = peaker(expected_startup_cost=30_000)
    offer(log, "cost", 800, 300, 200)
    assert composite(log) == (300, 0, 1100)


@pytest.mark.parametrize(
    ("startup", "no_load", "expected"),
    [
        (253, 126.5, (253, 126.5, 1379.5)),
        (253.01, 126.5, (0, 126.5, 1126.5)),
        (253, 127, (253, 0, 1253)),
    ],
)
def test_expected_costs_are_built_from_heat_fuel_and_adders(startup, no_load, expected):
    # Warm: (200 x 110 + 1,000) x 1.1 = $25,300, and (100 x 110 + 500) x 1.1 = $12,650/h.
    heat = {"start_heat_mmbtu": {"hot": 1, "warm": 200, "cold": 900}, "start_adder": 1000}
    log = peaker(**heat, no_load_heat_mmbtu_per_h=100, no_load_adder=500)
    offer(log, "cost", 1000, startup, no_load)
    assert composite(log) == expected


@pytest.mark.parametrize(
    ("min_run_h", "last", "first_without", "startup"),
    [(0, "14:05", "14:10", 120), (0.3, "14:20", "14:25", 30), (1, "15:00", "15:05", 10)],
)
def test_start_up_cost_is_spread_over_minimum_run_in_whole_intervals(
    min_run_h, last, first_without, startup
):
    log = peaker()
    offer(log, "cost", 50, 10, 2, min_run_h=min_run_h)
    assert composites(log, last, first_without) == [(startup, 2, 52 + startup), (0, 2, 52)]


def test_adjustments_are_worked_out_at_economic_maximum_and_added_at_the_dispatch():
    log = expecting(0, 0)
    offer(log, "cost", 0, 300, 200, curve=[[50, 100], [100, 900]])
    assert composite(log, mw=50) == (0, 100, 200)


def test_effective_economic_maximum_takes_the_place_of_economic_maximum():
    log = expecting(0, 0)
    offer(log, "cost", 0, 300, 200, curve=[[50, 100], [100, 900]])
    send(log, "limits_updated", "13:00", hours=[15], effective_eco_max_mw=50)
    assert composite(log, mw=50) == (500, 400, 1000)


def test_costs_are_spread_over_emergency_maximum_above_economic_maximum():
    log = peaker()
    offer(log, "cost", 50, 10, 5, emergency_max_mw=125)
    assert composite(log, mw=110) == (8, 4, 62)


def test_a_unit_with_no_capacity_has_nothing_to_spread_costs_over():
    log = peaker()
    offer(log, "cost", 50, 10, 5, eco_max_mw=0)
    assert composite(log, mw=1) == (0, 0, 50)


@pytest.mark.parametrize(
    ("kind", "fields", "options", "price"),
    [
        ("combustion_turbine", {"notification_h": 0.7, "startup_h": 0.3}, {}, 65),
        ("combustion_turbine", {"notification_h": 0.7, "startup_h": 0.31}, {}, 50),
        ("combustion_turbine", {"startup_h": {"hot": 2, "warm": 1, "cold": 2}}, {}, 65),
        ("combustion_turbine", {"min_run_h": 1.01}, {}, 50),
        ("combustion_turbine", {}, {"self_scheduled": True}, 50),
        ("combustion_turbine", {}, {"rules": "hourly-2015"}, 50),
        ("steam", {}, {}, 50),
    ],
)
def test_only_an_eligible_fast_start_resource_has_a_composite(kind, fields, options, price):
    log = peaker(kind)
    offer(log, "cost", 50, 10, 5, **fields)
    assert composite(log, **options)[2] == price
