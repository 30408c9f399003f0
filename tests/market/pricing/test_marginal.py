"""The marginal offer. Each example is worked by hand, and must hold on both paths."""

import random
import subprocess
import sys
from functools import partial
from math import inf
from pathlib import Path

import pytest
from msgspec.structs import replace

from tests.market.pricing.builders import IDLE_LINE, lmps, marginals, parts, price, unit


@pytest.fixture(params=[(), (IDLE_LINE,)], ids=["merit order", "HiGHS"])
def run(request):
    return partial(price, constraints=request.param)


def test_load_is_served_again_at_least_cost(run):
    priced = run(unit("A", 10, (100, 20)), unit("B", 50, (100, 50)))
    assert marginals(priced) == [("A", 20)]
    assert parts(priced, "B") == (20, 20, 0, 0)
    assert priced.interval.fallback is None


@pytest.mark.parametrize(("mw", "offer"), [(0, 20), (99.999, 20), (100, 35), (300, 35)])
def test_a_breakpoint_is_priced_at_the_next_mw(run, mw, offer):
    assert marginals(run(unit("A", mw, (100, 20), (200, 35)))) == [("A", offer)]


def test_a_breakpoint_that_binary_misses_is_still_one(run):
    fleet = unit("A", 0.3, (0.1, 20), (0.2, 25)), unit("B", 0, (100, 50))
    assert marginals(run(*fleet)) == [("B", 50)]


@pytest.mark.parametrize(("mw", "name"), [(0, "A"), (99, "A"), (100, "B"), (150, "B"), (200, "C")])
def test_equal_offers_take_turns_by_name(run, mw, name):
    fleet = unit("A", 0, (100, 30)), unit("B", 0, (100, 30)), unit("C", mw, (300, 30))
    assert marginals(run(*fleet)) == [(name, 30)]


def test_offers_that_only_rounding_parts_are_equal(run):
    assert marginals(run(unit("A", 0, (10, 0.1 + 0.2)), unit("B", 5, (10, 0.3)))) == [("A", 0.3)]


def test_slopes_share_the_next_mw(run):
    # 10 (p - 20) + 5 (p - 24) = 100 at p = 28.
    priced = run(unit("A", 100, (100, 20, 30)), unit("B", 0, (100, 24, 44)))
    assert marginals(priced) == [("A", 28), ("B", 28)]
    assert priced.interval.marginal.resource == "A"


def test_a_block_with_room_beats_a_slope_at_its_price(run):
    assert marginals(run(unit("A", 0, (100, 30, 40)), unit("B", 0, (100, 30)))) == [("B", 30)]
    assert marginals(run(unit("A", 70, (100, 20, 40)), unit("B", 0, (100, 30)))) == [("B", 30)]


def test_a_slope_takes_over_from_a_full_block(run):
    assert marginals(run(unit("A", 100, (100, 30)), unit("B", 0, (100, 30, 40)))) == [("B", 30)]


@pytest.mark.parametrize(("start", "rounded"), [(20, 25.01), (-30, -25.0)])
def test_half_a_cent_on_a_slope_rounds_away_from_zero(run, start, rounded):
    assert run(unit("A", 100.1, (200, start, start + 10))).interval.energy_price == rounded


def test_a_very_steep_slope_is_exact(run):
    fleet = unit("A", 100.025, (100, 20), (0.1, 20, 1020)), unit("B", 0, (100, 500))
    assert marginals(run(*fleet)) == [("A", 270)]


def test_with_no_mw_left_the_dearest_in_use_sets_the_price(run):
    fleet = [unit(name, 100, (100, 20, top)) for name, top in (("A", 30), ("B", 50), ("C", 50))]
    assert marginals(run(*fleet)) == [("B", 50)]


def test_a_resource_that_cannot_move_sets_the_price_only_when_no_mw_is_left(run):
    held, idle = unit("HELD", 50, (0, 90), low_mw=50), unit("IDLE", 0, (0, 500))
    assert marginals(run(unit("A", 99, (100, 20)), held, idle)) == [("A", 20)]
    assert marginals(run(unit("A", 100, (100, 20)), held, idle)) == [("HELD", 90)]
    assert marginals(run(idle)) == [("IDLE", 500)]


@pytest.mark.parametrize("mw", [1e-14, -1e-14, 1e-6])
def test_a_solver_s_residual_does_not_put_a_resource_in_use(run, mw):
    residual = unit("IDLE", mw, (abs(mw), 900), low_mw=min(mw, 0))
    assert marginals(run(unit("A", 100, (100, 20)), residual)) == [("A", 20)]


@pytest.mark.parametrize("top_mw", [-20, 0])
def test_storage_that_gave_up_charging_is_in_use(run, top_mw):
    battery = unit("BAT", top_mw, (top_mw + 50, 70), low_mw=-50)
    assert marginals(run(unit("A", 100, (100, 20)), battery)) == [("BAT", 70)]


def test_a_sliver_left_by_rounding_sets_no_price(run):
    assert marginals(run(unit("A", 100, (100, 20), (1e-14, 900)))) == [("A", 20)]


def test_a_resource_may_take_power(run):
    fleet = unit("PUMP", 0, (100, 35), low_mw=-50), unit("WIND", 40, (40, -5))
    assert marginals(run(*fleet)) == [("PUMP", 35)]


def test_the_sced_price_does_not_sway_the_pricing_run(run):
    priced = run(unit("A", 150, (100, 20), (200, 35), (50, 900), dispatch_price=2000))
    assert marginals(priced) == [("A", 35)]


def test_dispatch_marginal_is_the_dearest_inside_its_range_and_the_first_of_equals(run):
    offers = {"A": 20, "B": 45, "C": 45 + 1e-14, "D": None}
    fleet = [unit(name, 5, (10, 1), dispatch_price=offer) for name, offer in offers.items()]
    found = run(*fleet).interval.dispatch_marginal
    assert (found.resource, found.price) == ("B", 45)
    assert run(fleet[-1]).interval.dispatch_marginal is None


def test_with_no_eligible_resource_prices_are_null():
    priced = price(losses={"CITY": 0.02})
    assert (priced.interval.marginal, priced.interval.energy_price) == (None, None)
    assert lmps(priced) == {"CITY": None}


def test_rounding_over_a_huge_fleet_at_its_maximum_leaves_no_next_mw():
    """With no MW left, the dearest offer in use is marginal, and the tie goes by name."""
    for seed in range(20):
        rng, fleet = random.Random(seed), []
        for n in range(250):
            cheap_mw, dear_mw = (round(rng.uniform(1e5, 5e6), 3) for _ in range(2))
            fleet.append(unit(f"U{n:03}", cheap_mw + dear_mw, (cheap_mw, 20), (dear_mw, 30)))
        priced = price(*fleet)
        assert (marginals(priced), priced.pricing_mw) == ([("U000", 30)], {}), seed


def test_merit_order_loads_no_solver():
    script = (
        "import sys; from tests.market.pricing.builders import price, unit;"
        "price(unit('A', 1, (2, 3))); sys.exit('highspy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[3])


@pytest.mark.parametrize(
    ("dispatch_mw", "last", "following"),
    [
        (10, -inf, 20),
        (15, 20, 20),
        (20 - 5e-7, 20, 30),
        (20 + 5e-7, 20, 30),
        (25, 35, 35),
        (30, 40, inf),
    ],
)
def test_a_supply_knows_the_prices_on_each_side_of_its_dispatch(dispatch_mw, last, following):
    made = unit("A", 0, (10, 20), (1e-9, 25), (10, 30, 40), low_mw=10)
    moved = replace(made, dispatch_mw=dispatch_mw)
    assert (moved.last_mw_price, moved.next_mw_price) == pytest.approx((last, following))
