"""An interval is published whatever the solver does, and says when it is not exact."""

import math
import random

import pytest

from offerstream.market.pricing import dual_prices, joint_optimization, least_cost_dispatch, solver
from offerstream.market.pricing.inputs import Emergency
from tests.market.pricing.builders import (
    held,
    line,
    lmps,
    marginals,
    need,
    offline,
    parts,
    price,
    unit,
)


def test_a_solver_that_stops_leaves_merit_order_and_the_sced_case_s_own_shortage(monkeypatch):
    monkeypatch.setattr(solver, "MAX_ITERATIONS", 0)
    fleet = unit("A", 90, (100, 19), reserve_max_mw=50), unit("B", 0, (100, 50))
    limit = line(110, 100, A=0.5)
    priced = price(*fleet, constraints=[limit], reserves=[need(50)], losses={"A": 0.05})
    assert priced.interval.fallback == (
        "HiGHS stopped: iteration limit reached; priced by merit order, without congestion"
    )
    assert (marginals(priced), parts(priced, "A")) == ([("A", 19)], (19, 20, 0, -1))
    assert (priced.interval.shortage, held(priced)) == (True, {"A": (10, 850)})


def test_the_fallback_counts_every_kind_of_reserve(monkeypatch):
    monkeypatch.setattr(solver, "MAX_ITERATIONS", 0)
    priced = price(
        unit("A", 70, (100, 19), reserve_max_mw=20, secondary_max_mw=50),
        standby=[offline("CT", 40, non_synchronized_max_mw=40)],
        reserves=[need(20), need(60, "primary"), need(71, "thirty_minute")],
    )
    assert priced.interval.fallback
    assert not priced.interval.shortage
    # 20 + 40 + 10 MW are 1 MW short of the thirty-minute requirement.
    assert held(priced, "thirty_minute") == {"A": (10, 850)}
    # The primary requirement is met with nothing to spare.
    assert held(priced, "primary") == {"CT": (40, 850 + 850)}


def test_the_search_for_binding_constraints_has_a_limit(monkeypatch):
    monkeypatch.setattr(joint_optimization, "MAX_NETWORK_ROUNDS", 1)
    limits = [line(0, 5, name=f"L{number}", A=0.5) for number in range(100)]
    interval = price(unit("A", 0, (99, 10)), unit("B", 99, (99, 40)), constraints=limits).interval
    assert interval.fallback.startswith("more constraints were still binding")


def test_a_programme_past_the_size_limit_is_not_solved():
    limits = [line(1, 0, name=f"L{number}", A=0.5) for number in range(1000)]
    priced = price(unit("A", 0.5, *[(1, 20)] * 20_000), constraints=limits)
    assert "more than 20,000,000 cells" in priced.interval.fallback
    assert lmps(priced) == {"A": 20}


def test_slopes_that_do_not_settle_are_priced_from_the_last_duals(monkeypatch):
    monkeypatch.setattr(least_cost_dispatch, "MAX_ROUNDS", 1)
    # As one block at its mean price of 50, B is left idle, though it starts below A's 40.
    fleet = unit("A", 50, (100, 40)), unit("B", 0, (100, 0, 100))
    interval = price(*fleet, constraints=[line(0, 0)]).interval
    assert interval.fallback.startswith("the dispatch could not be proved optimal")
    assert interval.energy_price == 40


def test_a_search_for_next_mw_prices_that_is_cut_short_is_marked(monkeypatch):
    monkeypatch.setattr(dual_prices, "MAX_SEARCH_CELLS", 0)
    interval = price(unit("A", 100, (100, 20), (100, 30)), losses={"B": 0.1}).interval
    assert interval.fallback.startswith("the search for next-MW prices reached its limit")
    assert 20 <= interval.energy_price <= 30


def test_a_load_within_rounding_of_a_large_step_gets_a_price_on_one_side_of_it():
    fleet = (
        unit("A", 0, (1e7, 1e9), dispatch_price=0),
        unit("B", 1e7, (1e-6, 1e-9), low_mw=1e7, dispatch_price=2000),
        unit("C", 2.000480890274048e-06, (2e-6, -1), (1e7, 2e-9, 2000), low_mw=-1e7),
    )
    # The load is within rounding of all that B and C offer, so either side of that is right.
    assert marginals(price(*fleet)) in ([("A", 1e9)], [("C", 2000)])


MW = [0, 5e-324, 1e-9, 1e-6, 2e-6, 1, 100, 1e7]
MONEY = [-1e9, -1, 0, 1e-12, 2e-9, 20, 20 + 1e-7, 2000, 1e9]


def extreme_unit(rng, name):
    offers = sorted(rng.choices(MONEY, k=6))
    segments = [(rng.choice(MW), offers[at], offers[at + rng.randint(0, 1)]) for at in (0, 2, 4)]
    segments = segments[: rng.randint(0, 3)]
    low_mw, span_mw = rng.choice([-1e7, 0, 1e7]), sum(each[0] for each in segments)
    return unit(
        name,
        low_mw + span_mw * rng.choice([0, 1, rng.random()]),
        *segments,
        low_mw=low_mw,
        dispatch_price=rng.choice([None, *MONEY]),
        eco_max_mw=rng.choice([low_mw + span_mw, 0, 1e7, -1e7]),
        reserve_zone=rng.choice([None, "EAST"]),
        reserve_max_mw=rng.choice(MW),
        reserve_price=rng.choice(MONEY),
        secondary_max_mw=rng.choice(MW),
        total_reserve_max_mw=rng.choice([None, *MW]),
    )


def extreme_conditions(rng, names):
    limits = [
        line(
            *rng.choices([-1e7, 0, 1e7], k=2),
            name=f"L{number}",
            penalty=rng.choice([None, 0, 1e7]),
            **{name: rng.choice([-10, 0, 1e-300, 1e-8, 0.3, 10]) for name in names},
        )
        for number in range(rng.randint(0, 3))
    ]
    return {
        "constraints": limits,
        "losses": {name: rng.choice([-0.9, 0, 1e-300, 0.9]) for name in names},
        "reserves": [need(rng.choice(MW), zone=at) for at in (None, "EAST") if rng.random() < 0.5],
        "emergencies": [Emergency("manual_load_dump", "EAST")] * (rng.random() < 0.2),
    }


@pytest.mark.filterwarnings("error")
def test_the_most_extreme_numbers_that_events_allow_still_give_prices():
    for seed in range(600):
        rng = random.Random(seed)
        names = "ABCDE"[: rng.randint(1, 5)]
        fleet = [extreme_unit(rng, name) for name in names]
        priced = price(*fleet, **(extreme_conditions(rng, names) if seed % 2 else {}))
        if any(each.segments for each in fleet):
            assert priced.interval.marginal, seed
            assert all(map(math.isfinite, lmps(priced).values())), seed
            assert all(math.isfinite(each.share) for each in priced.shares), seed
