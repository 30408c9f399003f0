"""The four-part cost-based offer and the cost adder (Schedule 2, 1.3; 6.4.2(a)(ii))."""

from math import inf, nan

import numpy as np
import pytest

from offerstream.events import ByTemperature, InputError
from offerstream.market import cost_adder, cost_based_offer

# PJM Manual 15 rev. 47, Attachment B.2.
STEAM = {
    "heat_input": [306.744, 9.6894, 0.00156391],
    "points_mw": [50, 160, 310, 410, 525, 550],
    "fuel_price": 14,
    "performance_factor": 1.02,
    "cost_per_mmbtu": 0.15,
}
SIMPLE = {"heat_input": [100, 10], "points_mw": [50], "fuel_price": 4}


def prices(offer):
    return [price for _, price in offer.curve]


def test_the_manuals_block_prices_come_out_to_the_cent():
    offer = cost_based_offer(**STEAM)
    assert prices(offer) == [141.91, 144.59, 150.46, 156.10, 160.95, 164.11]
    assert round(offer.no_load_cost) == 4380  # The manual gives whole dollars.


def test_the_manuals_sloped_prices_come_out_to_the_cent():
    offer = cost_based_offer(**STEAM, sloped=True)
    assert prices(offer) == [142.10, 147.07, 153.84, 158.36, 163.55, 164.68]


@pytest.mark.parametrize(
    ("cost", "adder"), [(800, 80), (1000, 100), (1100, 100), (1950, 50), (2005, 0), (-10, 0)]
)
def test_the_adder_is_the_least_of_a_tenth_a_hundred_and_the_room_under_the_ceiling(cost, adder):
    assert cost_adder(cost) == pytest.approx(adder)


def test_all_four_parts_are_built_and_opportunity_cost_is_in_the_curve_alone():
    parts = {
        "cost_per_mwh": 2,
        "opportunity_cost_per_mwh": 8,
        "start_heat_mmbtu": ByTemperature(100, 200, 300),
        "start_adder": 50,
        "soak_heat_rate": 12,
    }
    offer = cost_based_offer(**SIMPLE, **parts)
    assert (offer.curve, offer.no_load_cost) == (((50, 50),), 400)
    assert offer.startup_cost == ByTemperature(450, 850, 1250)
    assert offer.soak_cost == ByTemperature(50, 50, 50)
    offer = cost_based_offer(**SIMPLE, **parts, with_adder=True)
    assert (prices(offer), offer.no_load_cost) == ([55], 440)
    assert (offer.startup_cost.hot, offer.soak_cost.hot) == (495, 55)


def test_arrays_serve_as_well_as_lists():
    arrays = {name: np.array(STEAM[name]) for name in ("heat_input", "points_mw")}
    assert cost_based_offer(**STEAM | arrays) == cost_based_offer(**STEAM)


@pytest.mark.parametrize(
    ("fields", "says"),
    [
        ({"heat_input": []}, "`heat_input` needs at least one"),
        ({"points_mw": [50, 50]}, "`points_mw` must strictly rise"),
        ({"points_mw": [0, 50]}, "`points_mw` must strictly rise"),
        ({"fuel_price": nan}, "`fuel_price` must be finite"),
        ({"start_adder": inf}, "`start_adder` must be finite"),
        ({"performance_factor": -1}, "`performance_factor` may not be below 0"),
        ({"points_mw": [50, 100], "no_load_cost": 0}, "the prices would fall"),
    ],
)
def test_bad_arguments_are_named(fields, says):
    with pytest.raises(InputError, match=says):
        cost_based_offer(**SIMPLE | fields)
