"""Hours are costed many resources at a time, and each must get what it would get alone."""

import random
from itertools import accumulate

import pytest

from offerstream.events import Offer
from offerstream.market.credits.cost_arrays import costs_and_prices
from offerstream.market.credits.offer_cost import cost_per_h
from offerstream.market.offers.curve import incremental
from tests.market.credits.market import BLOCK, market

STEPS = ((50.0, 20.0), (100.0, 30.0))
STORAGE = ((-50.0, 10.0), (50.0, 30.0))


def offer(curve, sloped=False, no_load_cost=0.0):
    return Offer("cost", "cost", curve, curve[-1][0], sloped, no_load_cost)


@pytest.mark.parametrize(
    ("made", "mw", "cost", "price"),
    [
        (offer(STEPS, no_load_cost=600), 0, 600, 20),
        (offer(STEPS, no_load_cost=600), 50, 600 + 50 * 20, 20),
        (offer(STEPS), 50 + 5e-7, 50 * 20, 20),
        (offer(STEPS), 75, 50 * 20 + 25 * 30, 30),
        (offer(STEPS), 120, 50 * 20 + 70 * 30, 30),
        (offer(STEPS, sloped=True), 25, 25 * 20, 20),
        (offer(STEPS, sloped=True), 75, 50 * 20 + 25 * 22.5, 25),
        (offer(STEPS, sloped=True), 120, 50 * 20 + 50 * 25 + 20 * 30, 30),
        (offer(STORAGE), -60, -(50 * 30 + 10 * 10), 10),
        (offer(STORAGE, sloped=True), -25, -25 * 17.5, 15),
    ],
)
def test_cost_is_no_load_plus_the_area_from_zero(made, mw, cost, price):
    assert list(costs_and_prices([made], [[mw]])) == [([pytest.approx(cost)], [price])]


def test_a_level_that_two_neighbours_share_is_read_on_each_ones_own_curve():
    offers = [offer(STEPS), offer(((100.0, 7.0),))]
    assert list(costs_and_prices(offers, [[10, 60, 60], [60, 10]])) == [
        ([200, 1300, 1300], [20, 30, 30]),
        ([420, 70], [7, 7]),
    ]


def random_offer(rng):
    count = rng.randint(1, 6)
    mws = accumulate((rng.uniform(0.1, 90) for _ in range(count)), initial=rng.choice([0, -70.3]))
    rises = (rng.choice([0, rng.uniform(0, 40)]) for _ in range(count))
    points = tuple(zip(mws, accumulate(rises, initial=rng.uniform(-20, 50)), strict=True))
    return offer(points[rng.randint(0, 1) :], rng.random() < 0.5, rng.uniform(0, 900))


def random_output(rng, made):
    corners = [0.0, *(mw for mw, _ in made.curve)]
    near = [rng.choice(corners) + rng.choice([0, 5e-7, -5e-7, 2e-6, -2e-6]) for _ in range(3)]
    return rng.choices([*near, rng.uniform(-100, 500), rng.uniform(0, 100)], k=rng.randint(1, 12))


def test_the_arrays_give_the_very_numbers_of_the_rule_for_one_offer():
    """Day-ahead awards are costed one at a time, and their credit offsets the balancing one."""
    rng = random.Random(0)
    offers = [random_offer(rng) for _ in range(2000)]
    outputs = [random_output(rng, each) for each in offers]
    assert list(costs_and_prices(offers, outputs)) == [
        ([cost_per_h(each, mw, None) for mw in mws], [incremental(each, mw) for mw in mws])
        for each, mws in zip(offers, outputs, strict=True)
    ]


def test_each_unit_of_a_large_fleet_is_costed_on_its_own_offers_and_output():
    """Some have a cheaper Final Offer, some a dearer one, and some run above their dispatch."""
    units = {f"U{n:03}": n for n in range(450)}
    log = market(dispatch={"BASE": 500, **dict.fromkeys(units, 100)})
    for name, n in units.items():
        log.register(name, offline_since="-5 00:00")
        log.offer(name, "cost", **BLOCK | {"no_load_cost": 600 + n})
        log.commit("11:00", "14:00", name)
        if n % 3:
            log.update("12:00", name, "cost", hours=[15], no_load_cost=n if n % 3 == 1 else 2000)
    log.read("14:00", **{name: 100 if n % 7 else 110 for name, n in units.items()})
    log.read("15:00", **dict.fromkeys(units, 0))
    found = {row.resource: row.credit for row in log.replay().rows("credits")}
    # The start, the lesser no-load cost, and 100 MWh at $50 less the price of $30.
    assert found == {
        name: 1000 + (n if n % 3 == 1 else 600 + n) + 100 * (50 - 30) for name, n in units.items()
    }
