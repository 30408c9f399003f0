"""Who serves the next MW, and what each resource makes in the pricing run."""

import random
from functools import partial

import pytest
from msgspec.structs import replace

from offerstream.market.pricing import solver
from offerstream.market.pricing.inputs import CostOffer
from tests.market.pricing.builders import (
    IDLE_LINE,
    UNCAPPED,
    line,
    need,
    price,
    pricing_mw,
    shares,
    unit,
)
from tests.market.pricing.networks import Reference, random_case

STEP_MW = 0.002
both_curves = pytest.mark.parametrize("sloped", [False, True], ids=["blocks", "slopes"])


@pytest.fixture(params=[(), (IDLE_LINE,)], ids=["merit order", "HiGHS"])
def run(request):
    return partial(price, constraints=request.param)


def test_slopes_share_in_proportion_to_the_mw_that_a_dollar_brings(run):
    # A offers 10 MW for each dollar and B 5. At $28 they make 80 and 20 MW.
    priced = run(unit("A", 100, (100, 20, 30)), unit("B", 0, (100, 24, 44)))
    assert shares(priced) == {"A": 0.666667, "B": 0.333333}
    assert priced.pricing_mw == {"A": 80, "B": 20}


def test_thousands_of_small_shares_still_add_up_to_one():
    fleet = [unit(f"G{number:04}", 5, (10, 20, 40)) for number in range(7000)]
    assert sum(shares(price(*fleet)).values()) == pytest.approx(1, abs=5e-6)


def test_a_slope_that_ends_at_the_price_has_no_share_and_one_that_starts_there_has(run):
    fleet = unit("A", 100, (100, 20, 30)), unit("B", 0, (30, 30, 40)), unit("C", 5, (10, 25, 35))
    assert shares(run(*fleet)) == {"B": 0.75, "C": 0.25}


def test_equal_blocks_fill_by_name_and_the_first_with_room_has_the_whole_share(run):
    priced = run(unit("A", 0, (100, 30)), unit("B", 0, (100, 30)), unit("C", 150, (300, 30)))
    assert (shares(priced), priced.pricing_mw) == ({"B": 1}, {"A": 100, "B": 50, "C": 0})


def test_storage_is_moved_below_zero_and_is_marginal_there(run):
    priced = run(unit("BATTERY", 0, (50, 25), (50, 90), low_mw=-50), unit("WIND", 10, (40, 0)))
    assert (shares(priced), priced.pricing_mw) == ({"BATTERY": 1}, {"BATTERY": -30, "WIND": 40})


def test_with_no_mw_left_the_dearest_in_use_has_the_share_of_the_last_mw(run):
    assert shares(run(unit("A", 100, (100, 20)), unit("B", 100, (100, 50)))) == {"B": 1}


@pytest.mark.parametrize(("mw", "offer", "cost"), [(50, 20, 15), (100, 35, 31), (200, 35, 31)])
def test_the_cost_is_read_on_the_same_side_of_a_breakpoint_as_the_offer(run, mw, offer, cost):
    schedule = CostOffer(((100, 14), (200, 30), (300, 80)), False, 1.0)
    (row,) = run(unit("A", mw, (100, 20), (100, 35), cost=schedule)).shares
    assert (row.price, row.cost_price, row.markup) == (offer, cost, offer - cost)


def test_the_cost_is_read_at_the_pricing_mw_and_is_null_without_a_cost_schedule(run):
    schedule = CostOffer(((0, 10), (100, 20)), True, 0.0)
    a, b = run(unit("A", 100, (100, 20, 30), cost=schedule), unit("B", 0, (100, 24, 44))).shares
    assert (a.price, a.cost_price, a.markup) == (28, 18, 10)
    assert (b.price, b.cost_price, b.markup) == (28, None, None)


def test_a_resource_with_losses_makes_more_than_it_delivers():
    assert shares(price(unit("A", 50, (100, 20)), losses={"A": 0.2})) == {"A": 1.25}


@pytest.mark.parametrize(
    ("dfax", "expected"), [(0.2, {"A": -1, "B": 2}), (0, {"A": 0, "B": 1})], ids=["negative", "0"]
)
def test_the_shares_leave_the_flow_on_a_binding_constraint_as_it_is(dfax, expected):
    fleet = unit("A", 200, (400, 10)), unit("B", 200, (400, 40))
    assert shares(price(*fleet, constraints=[line(90, 90, A=0.4, B=dfax)])) == expected


def test_a_resource_that_is_held_back_for_reserve_has_no_share():
    fleet = unit("A", 400, (400, 30), reserve_max_mw=400), unit("B", 0, (500, 50))
    priced = price(*fleet, reserves=[need(10)])
    assert (shares(priced), priced.pricing_mw) == ({"A": 0, "B": 1}, {"A": 200, "B": 200})


def test_the_merit_order_fallback_s_shares_give_its_energy_price(monkeypatch):
    monkeypatch.setattr(solver, "MAX_ITERATIONS", 0)
    priced = price(unit("A", 50, (100, 20)), losses={"A": 0.2}, constraints=[line(9, 0, A=1)])
    assert priced.interval.fallback
    assert (shares(priced), priced.interval.energy_price) == ({"A": 1.25}, 25)


def test_past_the_quadratic_solver_s_limit_slopes_still_share_by_their_mw(monkeypatch):
    monkeypatch.setattr(solver, "MAX_QUADRATIC_ITERATIONS", 0)
    fleet = [unit(name, 0, (mw, 30, 40)) for name, mw in (("A", 10), ("B", 30), ("C", 60))]
    assert shares(price(*fleet, constraints=[IDLE_LINE])) == {"A": 0.1, "B": 0.3, "C": 0.6}


@both_curves
def test_the_shares_times_the_offers_add_up_to_the_energy_price(sloped):
    checked = congested = 0
    for seed in range(300):
        fleet, conditions = random_case(seed, sloped=sloped, size=12, reserve_odds=0)
        limits = [replace(each, penalty=1e5) for each in conditions.pop("constraints")]
        priced = price(*fleet, **conditions, constraints=limits, rules=UNCAPPED)
        shadow_prices = priced.interval.shadow_prices.values()
        if 1e5 not in shadow_prices:
            total = sum(each.share * each.price for each in priced.shares)
            rounding = 0.0051 * (1 + sum(abs(each.share) for each in priced.shares))
            assert total == pytest.approx(priced.interval.energy_price, abs=rounding), seed
            assert shares(priced).keys() >= {each.resource for each in priced.interval.marginals}
            checked += 1
            congested += any(shadow_prices)
    assert checked > 200
    assert congested > 50


def assert_shares(priced, before_mw, after_mw, seed):
    for name, mw in before_mw.items():
        added = (after_mw[name] - mw) / STEP_MW
        assert shares(priced).get(name, 0) == pytest.approx(added, abs=2e-3), (seed, name)


@both_curves
def test_a_little_more_load_in_another_formulation_moves_each_resource_by_its_share(sloped):
    checked = 0
    for seed in range(150):
        rng = random.Random(seed)
        fleet, conditions = random_case(seed, sloped=sloped)
        # No two resources have equal offers, so that the other solver has only one answer.
        for place, each in enumerate(fleet):
            more = rng.random()
            segments = tuple((mw, first + more, last + more) for mw, first, last in each.segments)
            fleet[place] = replace(each, segments=segments)
        reference = Reference(fleet, **conditions)
        before_mw, after_mw = reference.changes_mw(0), reference.changes_mw(STEP_MW)
        if before_mw and after_mw:
            assert_shares(price(*fleet, **conditions), before_mw, after_mw, seed)
            checked += 1
    assert checked > 110


@both_curves
def test_a_little_more_load_priced_again_moves_each_resource_by_its_share_even_at_ties(sloped):
    # The run backs this unit down to 0 MW, and the others take over its load.
    load = unit("LOAD", STEP_MW, (STEP_MW, 1e5))
    checked = 0
    for seed in range(150):
        fleet, conditions = random_case(seed, sloped=sloped, size=12)
        before, after = price(*fleet, **conditions), price(*fleet, load, **conditions)
        if after.pricing_mw.get("LOAD") == 0:
            assert_shares(before, pricing_mw(before, fleet), pricing_mw(after, fleet), seed)
            checked += 1
    assert checked > 120
