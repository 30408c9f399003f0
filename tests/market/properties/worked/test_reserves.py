"""Who holds reserve. Demand is $850 up to the requirement, and $300 for 190 MW more."""

import pytest

from tests.market.properties.worked.market import Market, flat

SHORT, TIGHT, AMPLE = 850, 300, 0


def base(**offer):
    return Market().running(mw=100, **{"curve": flat(40, 1000), "eco_max_mw": 1000, **offer})


def cleared(log, product, requirement_mw=100, **dispatch_mw):
    reserves = [{"product": product, "requirement_mw": requirement_mw}]
    log.solve("12:00", {"A": 100, **dispatch_mw}, reserves=reserves)
    return log.run().interval("12:00")


@pytest.mark.parametrize(
    ("offer", "product", "price"),
    [
        ({"synchronized_reserve_max_mw": 400}, "synchronized", AMPLE),
        ({"synchronized_reserve_max_mw": 400, "ramp_mw_per_min": 15}, "synchronized", TIGHT),
        ({"synchronized_reserve_max_mw": 400, "ramp_mw_per_min": 9}, "primary", SHORT),
        ({"synchronized_reserve_max_mw": 400, "ramp_mw_per_min": 15}, "thirty_minute", TIGHT),
        ({"secondary_reserve_max_mw": 400}, "primary", SHORT),
        ({"secondary_reserve_max_mw": 400}, "thirty_minute", AMPLE),
        ({"secondary_reserve_max_mw": 400, "ramp_mw_per_min": 10}, "thirty_minute", AMPLE),
        (
            {
                "secondary_reserve_max_mw": 400,
                "synchronized_reserve_max_mw": 400,
                "ramp_mw_per_min": 9,
            },
            "thirty_minute",
            TIGHT,
        ),
        ({"secondary_reserve_max_mw": 400, "eco_max_mw": 150}, "thirty_minute", SHORT),
    ],
)
def test_a_running_unit_holds_what_it_offers_and_can_ramp_to(offer, product, price):
    interval = cleared(base(**offer), product)
    assert interval.reserve_prices[product] == price
    assert interval.shortage == (price == SHORT and product != "thirty_minute")


@pytest.mark.parametrize(
    ("kind", "offer", "product", "price"),
    [
        ("combustion_turbine", {"startup_h": 1 / 12, "notification_h": 1 / 12}, "primary", AMPLE),
        ("combustion_turbine", {"startup_h": 0.1, "notification_h": 0.1}, "primary", SHORT),
        ("combustion_turbine", {"startup_h": 0.1}, "synchronized", SHORT),
        (
            "combustion_turbine",
            {"soak": {"time_h": 0.25, "cost": 1, "profile_mwh": [5]}},
            "primary",
            SHORT,
        ),
        ("diesel", {"startup_h": 0.4, "notification_h": 0.1}, "thirty_minute", AMPLE),
        ("diesel", {"startup_h": 0.51}, "thirty_minute", SHORT),
        ("hydro", {"ramp_mw_per_min": 1}, "primary", AMPLE),
        ("pumped_storage", {"eco_min_mw": -300}, "primary", AMPLE),
        ("steam", {}, "thirty_minute", SHORT),
        ("wind", {}, "thirty_minute", SHORT),
        ("economic_load_response", {"synchronized_reserve_max_mw": 150}, "synchronized", TIGHT),
        ("storage", {"synchronized_reserve_max_mw": 150}, "synchronized", TIGHT),
    ],
)
def test_what_a_resource_at_0_mw_holds(kind, offer, product, price):
    log = base(eco_min_mw=100).idle(
        "B", kind, **{"curve": flat(500, 400), "eco_max_mw": 400, **offer}
    )
    log.limits("11:00", [12], fixed_output=kind != "storage")
    log.running("C", 10, curve=flat(40))
    assert cleared(log, product, B=0, C=10).reserve_prices[product] == price


@pytest.mark.parametrize(
    ("named", "limits", "price"),
    [(False, None, SHORT), (True, {"available": False}, SHORT), (True, {"eco_max_mw": 150}, TIGHT)],
)
def test_an_offline_turbine_must_be_named_and_available(named, limits, price):
    log = base().idle("B", "combustion_turbine", eco_max_mw=400)
    if limits:
        log.limits("11:00", [12], "B", **limits)
    assert cleared(log, "primary", **({"B": 0} if named else {})).reserve_prices["primary"] == price


@pytest.mark.parametrize(
    ("reserve_offer", "price"),
    [
        ({"mw": 400, "price": 5}, 5),
        ({"mw": 150, "price": 5}, TIGHT),
        ({"mw": 400, "price": 5, "hours": [13]}, 2),
        ({"mw": 400, "price": 8}, 2),  # It is rejected, because it is above cost plus $7.50.
    ],
)
def test_a_reserve_offer_outranks_the_fields_of_the_energy_offer(reserve_offer, price):
    log = base(synchronized_reserve_max_mw=500, synchronized_reserve_price=2)
    log.send("synchronized_reserve_offered", "-1 10:00", **reserve_offer)
    assert cleared(log, "synchronized").reserve_prices["synchronized"] == price


def test_a_reserve_price_is_capped_at_the_cost_on_file_plus_7_50():
    log = base(synchronized_reserve_max_mw=500, synchronized_reserve_price=50)
    log.add("cost_inputs_filed", "-1 08:00", resource="A", synchronized_reserve_cost=4)
    assert cleared(log, "synchronized").reserve_prices["synchronized"] == 11.5


@pytest.mark.parametrize(("sent", "price"), [("11:56", SHORT), ("11:58", AMPLE)])
def test_reserve_that_is_withdrawn_after_the_case_still_counts(sent, price):
    log = base(synchronized_reserve_max_mw=500)
    log.limits(sent, [12], synchronized_reserve_max_mw=0)
    assert cleared(log, "synchronized").reserve_prices["synchronized"] == price


def test_a_charging_battery_holds_reserve_up_to_its_economic_maximum():
    offer = {"curve": [[0, 40], [50, 90]], "eco_min_mw": -50, "eco_max_mw": 50}
    log = base().idle("B", "storage", synchronized_reserve_max_mw=100, **offer)
    assert not cleared(log, "synchronized", 90, B=-50).shortage


def test_the_prices_of_the_three_requirements_add():
    log = base(synchronized_reserve_max_mw=50, eco_max_mw=120)
    products = {"synchronized": 10, "primary": 100, "thirty_minute": 100}
    log.solve(
        "12:00",
        {"A": 100},
        reserves=[{"product": p, "requirement_mw": mw} for p, mw in products.items()],
    )
    interval = log.run().interval("12:00")
    assert interval.reserve_prices == {"synchronized": 2000, "primary": 1700, "thirty_minute": 850}
    assert interval.energy_price == 2040


def test_a_requirement_that_is_met_to_a_billionth_is_no_shortage():
    assert not cleared(base(synchronized_reserve_max_mw=100 - 1e-9), "synchronized").shortage


@pytest.mark.parametrize("state", ["soaking", "stopping"])
def test_a_unit_that_is_not_eligible_holds_no_reserve(state):
    offer = {"eco_min_mw": 40, "eco_max_mw": 400, "synchronized_reserve_max_mw": 300}
    if state == "soaking":
        offer["soak"] = {"time_h": 1, "cost": 10, "profile_mwh": [20]}
    log = base().idle("B", "combustion_turbine", **offer)
    log.read("11:30", B=20)
    assert cleared(log, "primary", B=20 if state == "soaking" else 0).shortage
