"""The $1,000 and $2,000 limits, the screens and the limits of particular resources.

With fuel at $100 the screen allows 100 x 1.1 x 1.1 = $121 for each MMBtu.
"""

import pytest

from tests.market.offers.helpers import (
    ACCEPTED,
    capped,
    dispatched,
    file_costs,
    messages,
    offered,
    prices,
    reasons,
    running,
    verdict,
)

UNVERIFIED, UNBACKED, CEILING = "capped_unverified", "capped_unbacked", "capped_at_ceiling"
# $60,500/h at 50 MW and $121,000/h at 100 MW.
HEAT = {"hub_fuel_price": 100, "heat_input": [[50, 500], [100, 1000]]}
AMPLE = {"hub_fuel_price": 1000, "heat_input": [[100, 1000]], "soak_heat_rate": 10}


def costed(kind="steam", inputs=HEAT, **unit):
    log = running(kind, **unit)
    file_costs(log, **inputs)
    return log


def soak(cost):
    return {"time_h": 1, "cost": cost, "profile_mwh": [10]}


@pytest.mark.parametrize("schedule", ["price", "cost"])
def test_a_thousand_dollars_is_not_above_the_limit(schedule):
    log = running()
    assert verdict(log, log.offer(schedule=schedule, curve=[[100, 1000]])) == ACCEPTED


@pytest.mark.parametrize(("schedule", "code"), [("price", UNBACKED), ("cost", UNVERIFIED)])
def test_a_cent_more_is_capped_and_the_slope_below_is_kept(schedule, code):
    log = running()
    event = log.offer(schedule=schedule, curve=[[50, 900], [100, 1000.01]], sloped=True)
    assert verdict(log, event) == capped(code)
    assert prices(log, "12:00", mw=60) == [920]


@pytest.mark.parametrize(
    ("fields", "price"),
    [
        ({"curve": [[100, 1210]]}, 1210),
        ({"curve": [[100, 1210.01]]}, 1000),
        ({"curve": [[100, 1200]], "no_load_cost": 1000}, 1200),
        ({"curve": [[100, 1200]], "no_load_cost": 1001}, 1000),
        # (121,000 - 50 x 1,100) / 50 = 1,320
        ({"curve": [[50, 1100], [100, 1320]]}, 1320),
        ({"curve": [[50, 1100], [100, 1320.01]]}, 1100),
        # A failed first segment takes the rest with it.
        ({"curve": [[50, 1211], [100, 1212]]}, 1000),
        # The second segment fails, and the first is at its price.
        ({"curve": [[50, 1200], [200, 1200]]}, 1000),
        # Heat at 75 MW is 750: (90,750 - 50 x 800) / 25 = 2,030
        ({"curve": [[50, 800], [75, 1999]], "eco_max_mw": 75}, 1999),
        # The flat stretch to 100 MW allows (121,000 - 89,975) / 25 = 1,241.
        ({"curve": [[50, 800], [75, 1999]]}, 1000),
        # Sloped, 50 x 750 lies under the first 50 MW: (121,000 - 37,500) / 50 = 1,670
        ({"curve": [[0, 500], [50, 1000], [100, 1670]], "sloped": True}, 1670),
        ({"curve": [[0, 500], [50, 1000], [100, 1670]]}, 1000),
        # A point at 0 MW takes the next one's verdict.
        ({"curve": [[0, 1100], [100, 1210]]}, 1210),
        ({"curve": [[0, 1100], [100, 1211]]}, 1000),
    ],
)
def test_each_segment_is_screened_against_what_the_earlier_ones_leave(fields, price):
    log = costed()
    log.offer(schedule="cost", **fields)
    assert prices(log, "12:00") == [price]


def test_a_failed_segment_is_told_its_allowance_and_its_cap():
    log = costed()
    assert reasons(log, log.offer(schedule="cost", curve=[[50, 1100], [100, 2500]])) == [
        (
            CEILING,
            "2.4(d)",
            "The price of $2,500.00 is capped at $2,000.00, in hours 1-24 of 2026-07-15.",
        ),
        (
            UNVERIFIED,
            "Manual 11 2.3.6.2",
            "The price of $2,500.00 at 100 MW is above the Maximum Allowable Incremental Cost of "
            "$1,320.00 = (1,000 MMBtu/h x 1 x $100.00 x 1.1 x 1.1 - $55,000.00) / 50 MW, "
            "so it and every higher price are capped at $1,100.00, "
            "in hours 1-24 of 2026-07-15.",
        ),
    ]


def test_the_performance_factor_scales_the_allowance():
    log = costed(inputs=HEAT | {"performance_factor": 1.1})
    assert verdict(log, log.offer(schedule="cost", curve=[[100, 1331]])) == ACCEPTED
    assert verdict(log, log.offer(schedule="cost", curve=[[100, 1332]])) == capped(UNVERIFIED)


@pytest.mark.parametrize(
    ("again", "found"), [({"hub_fuel_price": 100}, ACCEPTED), (HEAT, capped(UNVERIFIED))]
)
def test_the_performance_factor_lasts_as_long_as_its_heat_input(again, found):
    log = costed(inputs=HEAT | {"performance_factor": 1.1})
    file_costs(log, **again)
    assert verdict(log, log.offer(schedule="cost", curve=[[100, 1300]])) == found


def test_inputs_may_be_filed_for_one_schedule():
    log = costed()
    file_costs(log, schedule="oil", hub_fuel_price=150)
    assert verdict(log, log.offer(schedule="oil", curve=[[100, 1815]])) == ACCEPTED
    assert verdict(log, log.offer(schedule="gas", curve=[[100, 1815]])) == capped(UNVERIFIED)


def test_the_screen_runs_on_each_update_with_the_inputs_then_on_file():
    log = costed()
    log.offer(schedule="cost", curve=[[100, 1200]])
    file_costs(log, "04:00", hub_fuel_price=50)
    log.update("05:00", schedule="cost", hours=[10], eco_max_mw=90)
    log.update("05:00", schedule="cost", hours=[11, 12], no_load_cost=1)
    file_costs(log, "06:00", hub_fuel_price=200)
    log.update("07:00", schedule="cost", hours=[12], curve=[[100, 1200]])
    assert prices(log, "09:00", "10:00", "11:00", "12:00") == [1200, 1200, 1000, 1200]


@pytest.mark.parametrize(("price", "expected"), [(2000, ACCEPTED), (2000.01, capped(CEILING))])
@pytest.mark.parametrize("schedule", ["price", "cost"])
def test_nothing_sets_price_above_two_thousand(schedule, price, expected):
    log = costed(inputs=AMPLE)
    log.offer(schedule="cost", curve=[[100, 2600]])
    assert verdict(log, log.offer(schedule=schedule, curve=[[100, price]])) == expected
    assert prices(log, "12:00") == [2000]


COST = {"curve": [[50, 950], [100, 1500]], "startup_cost": 100, "no_load_cost": 10, "soak": soak(5)}


def backed(**fields):
    log = costed(inputs=AMPLE)
    log.offer(schedule="cost", **COST)
    return log, log.offer(**COST | fields)


@pytest.mark.parametrize(
    ("fields", "says"),
    [
        ({"curve": [[50, 950], [100, 1500.01]]}, "$1,500.01 at 100 MW, above the $1,500.00 of"),
        ({"curve": [[50, 951], [100, 1400]]}, "$951.00 at 50 MW, above the $950.00 of cost"),
        ({"curve": [[60, 900], [100, 1400]]}, "[60, 100], are not the reference's [50, 100]"),
        ({"sloped": True}, "this one is sloped, unlike the reference"),
        ({"startup_cost": {"hot": 1, "warm": 1, "cold": 101}}, "start-up cost of $101.00"),
        ({"no_load_cost": 11}, "no-load cost of $11.00 is above the reference's $10.00"),
        ({"soak": soak(6)}, "soak cost of $6.00"),
        ({"reference_schedule": "oil"}, "no available reference schedule"),
    ],
)
def test_a_price_offer_that_its_reference_does_not_back_is_capped(fields, says):
    log, event = backed(**fields)
    ((code, rule, message),) = reasons(log, event)
    assert (code, rule) == (UNBACKED, "Manual 11 2.3.3.2")
    assert says in message
    assert prices(log, "12:00") == [1000]


def test_a_price_offer_equal_to_its_reference_is_backed():
    log, event = backed()
    assert verdict(log, event) == ACCEPTED
    assert prices(log, "12:00") == [1500]


def test_soak_cost_takes_no_backing_away_under_a_rulebook_without_soak():
    log, _ = backed(soak=soak(6))
    assert prices(log, "12:00", rules="fast-start-2021") == [1500]


def test_backing_is_needed_at_all_times_and_its_loss_is_reported():
    log, _ = backed()
    event = log.update("05:00", schedule="cost", hours=[12, 13], curve=[[50, 950], [100, 1300]])
    log.update("06:00", schedule="cost", hours=[13], curve=COST["curve"])
    assert messages(log, event) == [
        "On schedule 'price': The price of $1,500.00 is capped at $1,000.00. A price-based offer "
        "above that must match a verified cost schedule, its reference, but this one offers "
        "$1,500.00 at 100 MW, above the $1,300.00 of cost schedule 'cost', in hours 12-13 of "
        "2026-07-15."
    ]
    assert prices(log, "11:00", "12:00", "13:00") == [1500, 1000, 1500]


@pytest.mark.parametrize(("reference", "price"), [(None, 1000), ("cost", 1500), ("gas", 1000)])
def test_of_two_cost_schedules_the_reference_must_be_named(reference, price):
    log, _ = backed(reference_schedule=reference)
    log.offer(schedule="gas")
    assert prices(log, "12:00") == [price]


def test_a_price_offer_never_exceeds_its_references_capped_price():
    log = costed()
    log.offer(schedule="cost", curve=[[50, 1100], [100, 1900]])
    assert verdict(log, log.offer(curve=[[50, 1050], [100, 1100]])) == ACCEPTED
    assert verdict(log, log.offer(curve=[[50, 1050], [100, 1400]])) == capped(UNBACKED, UNVERIFIED)
    assert prices(log, "12:00") == [1100]


@pytest.mark.parametrize(
    ("heat_rate", "cost", "expected"),
    [
        (None, 1000, ACCEPTED),
        (None, 1000.01, capped(UNVERIFIED)),
        # 10 x 100 x 1.1 = 1,100, and the adder stops at $100.
        (10, 1200, ACCEPTED),
        (10, 1200.01, capped(UNVERIFIED)),
        (20, 2000, ACCEPTED),
        (20, 2000.01, capped(CEILING)),
    ],
)
def test_soak_cost_has_its_own_screen(heat_rate, cost, expected):
    log = costed(inputs=HEAT | {"soak_heat_rate": heat_rate})
    event = log.offer(schedule="cost", soak=soak(cost))
    assert verdict(log, event) == expected
    assert verdict(log, event, "fast-start-2021") == ACCEPTED


@pytest.mark.parametrize(
    ("cost", "price", "expected"),
    [
        (1200, 1200, ACCEPTED),
        (1200, 1200.01, capped(UNBACKED)),
        (900, 1000, ACCEPTED),
        (1500, 1400, capped(UNBACKED, UNVERIFIED)),
    ],
)
def test_a_price_based_soak_cost_needs_backing(cost, price, expected):
    log = costed(inputs=HEAT | {"soak_heat_rate": 10})
    log.offer(schedule="cost", soak=soak(cost))
    assert verdict(log, log.offer(soak=soak(price))) == expected


@pytest.mark.parametrize(
    ("rules", "cost", "offer", "price"),
    [
        ("soak-2020", None, 1000, 1000),
        ("soak-2020", None, 1001, 1000),
        ("soak-2020", 1500, 1500, 1500),
        ("soak-2020", 1500, 1501, 1000),
        ("soak-2020", 2500, 2400, 2000),
        ("soak-2020", 1500, None, 1500),
        ("soak-2020", 2500, None, 2000),
        ("hourly-2015", None, 1849, 1849),
        ("hourly-2015", None, 1850, 1849),
        ("hourly-2015", 1900, None, 1849),
    ],
)
def test_economic_load_response_needs_a_cost_offer_and_no_heat_input(rules, cost, offer, price):
    log = running("economic_load_response")
    for schedule, dollars in (("cost", cost), ("price", offer)):
        if dollars:
            log.offer(schedule=schedule, curve=[[100, dollars]])
    assert prices(log, "12:00", rules=rules) == [price]


@pytest.mark.parametrize(
    ("lead_time_min", "limit"),
    [(30, 1849), (60, 1425), (120, 1100), (None, 1849), (45, 1425), (240, 1100)],
)
def test_emergency_load_response_is_limited_by_its_lead_time(lead_time_min, limit):
    log = running("emergency_load_response", lead_time_min=lead_time_min)
    assert verdict(log, log.offer(curve=[[100, limit]])) == ACCEPTED
    assert verdict(log, log.offer(curve=[[100, limit + 0.01]])) == capped(CEILING)
    assert prices(log, "12:00") == [limit]


@pytest.mark.parametrize(("self_scheduled", "price"), [(False, 0), (True, 30)])
def test_pumped_storage_that_pjm_schedules_day_ahead_offers_nothing_above_zero(
    self_scheduled, price
):
    log = offered("pumped_storage")
    log.commit_day_ahead(start="10:00", end="12:00", self_scheduled=self_scheduled)
    assert prices(log, "12:00", "12:05") == [price, 30]


def test_an_update_to_such_pumped_storage_is_told_of_the_limit():
    log = offered("pumped_storage")
    log.commit_day_ahead(start="10:00", end="12:00")
    assert reasons(log, log.update("05:00", hours=[12, 13], curve=[[50, 5], [100, 6]])) == [
        (
            CEILING,
            "1.10.1A(d)(xi)",
            "The price of $6.00 is capped at $0.00, in hour 12 of 2026-07-15.",
        )
    ]


def test_a_maximum_emergency_schedule_is_the_last_resort():
    log = offered(maximum_emergency="temporary_addition")
    log.offer(schedule="cost")
    assert [row.schedule for row in dispatched(log, "12:00")] == ["cost"]
