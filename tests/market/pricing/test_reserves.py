"""Reserves, shortage and emergency actions, worked by hand."""

import pytest

from offerstream.market.pricing.inputs import Emergency
from tests.market.pricing.builders import held, marginals, need, offline, price, unit


def holder(name, mw, offer=30, **fields):
    return unit(name, mw, (400, offer), **{"reserve_max_mw": 400} | fields)


def cascade(synchronized, primary, thirty_minute):
    return {"synchronized": synchronized, "primary": primary, "thirty_minute": thirty_minute}


@pytest.mark.parametrize(
    ("spare_mw", "reserve_price", "shortage"),
    [
        (291, 0, False),
        (290, 300, False),
        (150, 300, False),
        (101, 300, False),
        (100, 850, False),
        (99.9, 850, True),
        (99, 850, True),
    ],
)
def test_the_next_mw_of_energy_costs_the_reserve_it_uses_up(spare_mw, reserve_price, shortage):
    interval = price(holder("A", 400 - spare_mw), reserves=[need(100)]).interval
    assert interval.reserve_prices == cascade(reserve_price, 0, 0)
    assert (interval.energy_price, interval.shortage) == (30 + reserve_price, shortage)


def test_a_shortage_leaves_energy_alone_if_the_next_mw_uses_up_no_reserve():
    interval = price(holder("A", 100, reserve_max_mw=20), reserves=[need(100)]).interval
    assert (interval.energy_price, interval.reserve_prices["synchronized"]) == (30, 850)


def test_reserve_is_paid_its_offer_and_its_lost_opportunity():
    # A backs down to 200 MW to hold 200, and forgoes 50 - 30 on each.
    fleet = holder("A", 400, reserve_price=4), unit("B", 0, (500, 50))
    priced = price(*fleet, reserves=[need(10)])
    assert held(priced) == {"A": (200, 24)}
    assert marginals(priced) == [("A", 30), ("B", 50)]


def test_spare_reserve_is_assigned_by_name_and_no_more_than_is_wanted():
    fleet = [holder(name, 0, reserve_max_mw=150) for name in "ABC"]
    assert held(price(*fleet, reserves=[need(10)])) == {"A": (150, 0), "B": (50, 0)}


def test_the_prices_of_the_three_products_add():
    wanted = [need(5), need(50, "primary"), need(80, "thirty_minute")]
    priced = price(holder("A", 390), reserves=wanted)
    assert priced.interval.reserve_prices == cascade(2000, 1700, 850)
    assert (priced.interval.energy_price, held(priced)) == (2030, {"A": (10, 2000)})


def test_thirty_minute_reserve_declares_no_shortage():
    interval = price(holder("A", 390), reserves=[need(80, "thirty_minute")]).interval
    assert (interval.energy_price, interval.shortage) == (880, False)


def test_a_requirement_of_nothing_has_only_the_second_step():
    interval = price(unit("A", 5, (10, 30)), reserves=[need(0)]).interval
    assert (interval.reserve_prices["synchronized"], interval.shortage) == (300, False)


def test_a_sub_zone_is_short_by_itself_and_its_price_adds_to_the_system_s():
    east = holder("E", 0, 90, reserve_zone="EAST", reserve_max_mw=20)
    priced = price(east, holder("W", 300), reserves=[need(100), need(50, zone="EAST")])
    interval = priced.interval
    assert (interval.shortage, interval.shortage_zones) == (True, ("EAST",))
    # E takes over 170 MW of energy so that W can hold 270, at a cost of 90 - 30 on each.
    assert interval.reserve_prices == cascade(60, 0, 0)
    assert interval.zone_reserve_prices == {"EAST": cascade(910, 0, 0)}
    assert held(priced) == {"E": (20, 910), "W": (270, 60)}


def test_the_energy_price_is_capped_when_penalty_factors_pile_up():
    wanted = [need(50, product, zone) for product in cascade(0, 0, 0) for zone in (None, "EAST")]
    interval = price(holder("A", 390, reserve_zone="EAST"), reserves=wanted).interval
    assert interval.energy_price == 3700
    assert interval.zone_reserve_prices["EAST"]["synchronized"] == 5100


def test_with_no_mw_left_the_last_mw_still_carries_the_penalty_factor():
    assert price(holder("A", 400), reserves=[need(50)]).interval.energy_price == 880


def test_a_range_past_economic_maximum_holds_no_reserve_there():
    # Within Economic Maximum, A would stop at 300 MW and leave the rest to B at 2,000.
    fleet = holder("A", 290, eco_max_mw=300), unit("B", 60, (100, 2000))
    priced = price(*fleet, reserves=[need(50)])
    assert (marginals(priced), priced.interval.energy_price, held(priced)) == (
        [("A", 30)],
        30,
        {},
    )


def test_a_resource_backed_down_from_above_economic_maximum_holds_reserve():
    fleet = holder("A", 350, eco_max_mw=300), unit("B", 0, (1000, 10))
    assert held(price(*fleet, reserves=[need(50)])) == {"A": (240, 0)}


@pytest.mark.parametrize("dispatch_mw", [300, 300.01, 350])
def test_the_value_of_reserve_draws_a_resource_down_from_above_economic_maximum(dispatch_mw):
    # Each MW that B takes over costs $20 more and frees a MW of reserve, until 5 + 190 are held.
    fleet = holder("A", dispatch_mw, eco_max_mw=300), unit("B", 100, (1000, 50))
    priced = price(*fleet, reserves=[need(5)])
    assert (held(priced), priced.interval.shortage) == ({"A": (195, 20)}, False)


def test_a_resource_stays_above_economic_maximum_if_the_load_needs_it_there():
    priced = price(holder("A", 350, eco_max_mw=300), reserves=[need(5)])
    assert (held(priced), priced.interval.shortage, priced.interval.fallback) == ({}, True, None)


@pytest.mark.parametrize("procedure", ["voltage_reduction", "manual_load_dump"])
@pytest.mark.parametrize("wanted", [[], [need(10)]])
def test_an_action_forces_all_three_penalty_factors_however_much_is_held(procedure, wanted):
    action = Emergency(procedure, None)
    interval = price(holder("A", 10), reserves=wanted, emergencies=[action]).interval
    assert interval.reserve_prices == cascade(2550, 1700, 850)
    assert (interval.energy_price, interval.shortage) == (2580, True)


def test_two_actions_in_one_sub_zone_force_its_factors_once_and_no_others():
    actions = [Emergency("voltage_reduction", "EAST"), Emergency("manual_load_dump", "EAST")]
    fleet = holder("E", 100, reserve_zone="EAST"), holder("W", 0, 45)
    priced = price(*fleet, emergencies=actions)
    assert priced.interval.zone_reserve_prices == {"EAST": cascade(2550, 1700, 850)}
    assert priced.interval.reserve_prices == cascade(0, 0, 0)
    assert (priced.interval.shortage_zones, marginals(priced)) == (("EAST",), [("W", 45)])


@pytest.mark.parametrize(
    "procedure", ["maximum_generation", "primary_reserve_alert", "manual_load_dump_warning"]
)
def test_other_procedures_move_no_price(procedure):
    assert price(holder("A", 10), emergencies=[Emergency(procedure, None)]) == price(
        holder("A", 10)
    )


def test_with_no_eligible_resource_a_requirement_is_short_and_unpriced():
    interval = price(reserves=[need(50)]).interval
    assert (interval.shortage, interval.reserve_prices) == (True, {})


def test_an_offline_turbine_meets_primary_and_thirty_minute_requirements_but_no_synchronized():
    turbine = offline("CT", 400, non_synchronized_max_mw=400, secondary_max_mw=400)
    steam, lesser = unit("A", 5, (10, 30)), [need(50, "primary"), need(80, "thirty_minute")]
    met = price(steam, standby=[turbine], reserves=lesser)
    assert (met.interval.shortage, met.interval.reserve_prices) == (False, cascade(0, 0, 0))
    assert held(met, "primary") == {"CT": (270, 0)}
    short = price(steam, standby=[turbine], reserves=[need(50), *lesser]).interval
    assert (short.shortage, short.reserve_prices) == (True, cascade(850, 0, 0))


def test_secondary_reserve_meets_only_the_thirty_minute_requirement():
    wanted = [need(50, "primary"), need(80, "thirty_minute")]
    priced = price(unit("A", 5, (400, 30), secondary_max_mw=100), reserves=wanted)
    assert priced.interval.reserve_prices == cascade(1150, 1150, 300)
    assert (priced.interval.shortage, held(priced, "thirty_minute")) == (True, {"A": (100, 300)})


def test_energy_and_both_reserves_share_economic_maximum():
    seller = holder("A", 300, reserve_max_mw=60, secondary_max_mw=500)
    priced = price(seller, reserves=[need(10), need(10, "thirty_minute")])
    assert (held(priced), held(priced, "thirty_minute")) == ({"A": (60, 600)}, {"A": (40, 300)})
    # The next MW of energy takes the place of the cheaper reserve.
    assert priced.interval.energy_price == 30 + 300


def test_both_reserves_share_the_ramp_limit_and_leave_energy_free():
    limits = {"reserve_max_mw": 10, "secondary_max_mw": 500, "total_reserve_max_mw": 30}
    priced = price(
        holder("A", 100, reserve_price=5, **limits), reserves=[need(5), need(5, "thirty_minute")]
    )
    assert (held(priced), held(priced, "thirty_minute")) == ({"A": (10, 600)}, {"A": (20, 300)})
    assert priced.interval.energy_price == 30


def test_load_response_on_standby_sets_the_synchronized_price_in_its_own_sub_zone():
    response = offline("DR", 300, "EAST", synchronized_max_mw=300, synchronized_price=6)
    wanted = [need(50, zone="EAST"), need(50, zone="WEST")]
    interval = price(unit("A", 5, (10, 30)), standby=[response], reserves=wanted).interval
    assert interval.zone_reserve_prices == {"EAST": cascade(6, 0, 0), "WEST": cascade(850, 0, 0)}
    assert interval.shortage_zones == ("WEST",)


def test_charging_storage_holds_reserve_from_below_zero():
    battery = unit("BAT", -100, (200, 60), low_mw=-100, reserve_max_mw=500)
    priced = price(battery, unit("A", 300, (400, 30)), reserves=[need(10)])
    assert (held(priced), priced.interval.shortage) == ({"BAT": (200, 300)}, False)


def test_an_action_pays_each_kind_of_reserve_its_own_penalty_factors():
    standby = [
        offline("CT", 50, non_synchronized_max_mw=50, secondary_max_mw=50),
        offline("SLOW", 70, secondary_max_mw=70),
    ]
    seller = unit("A", 300, (400, 30), secondary_max_mw=400)
    priced = price(seller, standby=standby, emergencies=[Emergency("voltage_reduction", None)])
    assert held(priced, "primary") == {"CT": (50, 1700)}
    assert held(priced, "thirty_minute") == {"A": (100, 850), "SLOW": (70, 850)}
    assert priced.interval.energy_price == 30 + 850


def test_standby_reserve_prevents_a_shortage_even_with_no_eligible_resource():
    turbine = offline("CT", 50, non_synchronized_max_mw=50)
    priced = price(standby=[turbine], reserves=[need(50, "primary")])
    assert (priced.interval.shortage, priced.interval.energy_price) == (False, None)
