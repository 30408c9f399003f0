"""What must hold of every case, tried on seeded random ones."""

import random

import pytest
from msgspec.json import encode
from msgspec.structs import replace

from offerstream.market.pricing import network
from tests.market.pricing.builders import IDLE_LINE, UNCAPPED, line, lmps, price, pricing_mw, unit
from tests.market.pricing.networks import BUSES, Reference, random_case, random_fleet

STEP_MW = 1e-3
both_curves = pytest.mark.parametrize("sloped", [False, True], ids=["blocks", "slopes"])


def next_mw_cost(reference, amount, **where):
    """The rate at which cost rises, from two steps so that a slope's curvature cancels."""
    costs = [reference.cost(**where, **{amount: steps * STEP_MW}) for steps in range(3)]
    if None in costs:
        return None
    return (4 * costs[1] - 3 * costs[0] - costs[2]) / (2 * STEP_MW)


@both_curves
def test_merit_order_and_highs_agree(sloped):
    for seed in range(300):
        fleet = random_fleet(random.Random(seed), sloped=sloped, size=30 if seed % 10 == 0 else 7)
        stacked, solved = price(*fleet), price(*fleet, constraints=[IDLE_LINE])
        assert replace(solved.interval, shadow_prices={}) == stacked.interval, seed
        assert solved.prices == stacked.prices, seed
        assert solved.shares == stacked.shares, seed
        assert solved.pricing_mw == stacked.pricing_mw, seed


@both_curves
def test_a_little_more_load_or_reserve_solved_again_costs_its_price(sloped):
    checked = 0
    for seed in range(150):
        fleet, conditions = random_case(seed, sloped=sloped)
        priced, reference = (
            price(*fleet, **conditions, rules=UNCAPPED),
            Reference(fleet, **conditions),
        )
        interval = priced.interval
        assert interval.fallback is None, seed
        pairs = [
            (lmp, next_mw_cost(reference, "load_mw", bus=bus))
            for bus, lmp in {None: interval.energy_price, **lmps(priced)}.items()
        ]
        pairs += [
            (value, next_mw_cost(reference, "reserve_mw", product=product, zone=zone))
            for zone, prices in {
                None: interval.reserve_prices,
                **interval.zone_reserve_prices,
            }.items()
            for product, value in prices.items()
        ]
        # A fleet that is flat out has no next MW to cost.
        for published, cost in (pair for pair in pairs if pair[1] is not None):
            assert published == pytest.approx(cost, abs=0.0051), seed
            checked += 1
    assert checked > 800


@both_curves
def test_the_pricing_mw_cost_the_least_and_a_shortage_is_declared_only_where_there_is_one(sloped):
    verdicts = []
    for seed in range(150):
        fleet, conditions = random_case(seed, sloped=sloped, reserve_odds=0.4)
        priced, reference = price(*fleet, **conditions), Reference(fleet, **conditions)
        if (least := reference.cost()) is None:  # HiGHS's quadratic solver gives up on a few.
            continue
        mw = pricing_mw(priced, fleet)
        reference.pin({each.resource: mw[each.resource] - each.dispatch_mw for each in fleet})
        if (cost := reference.cost()) is None and sloped:
            continue
        assert cost == pytest.approx(least, abs=1e-3), seed
        short = {
            wanted.zone
            for wanted, short_mw in reference.shortfalls_mw().items()
            if short_mw > 1e-4 and wanted.product != "thirty_minute"
        }
        assert priced.interval.shortage == bool(short), seed
        assert set(priced.interval.shortage_zones) == short - {None}, seed
        verdicts.append(bool(short))
    assert min(verdicts.count(True), verdicts.count(False)) > 30


def nudged(value, rng):
    """A copy of some inputs, with every MW in them moved by a billionth."""
    moved = {
        name: mw + rng.choice([-1e-9, 1e-9])
        for name in value.__struct_fields__
        if name.endswith("_mw") and (mw := getattr(value, name)) is not None
    }
    if hasattr(value, "segments"):
        moved["segments"] = tuple(
            (abs(mw + rng.choice([-1e-9, 1e-9])), first, last) for mw, first, last in value.segments
        )
    return replace(value, **moved)


@both_curves
@pytest.mark.parametrize("solved", [False, True], ids=["merit order", "HiGHS"])
def test_moving_every_mw_by_a_billionth_changes_no_record(sloped, solved):
    for seed in range(150):
        rng = random.Random(seed)
        fleet, conditions = random_case(seed, sloped=sloped)
        conditions = conditions if solved else {}
        moved = {
            name: given if name == "losses" else [nudged(each, rng) for each in given]
            for name, given in conditions.items()
        }
        before, after = (
            price(*fleet, **conditions),
            price(*(nudged(s, rng) for s in fleet), **moved),
        )
        assert after.interval == before.interval, seed
        assert after.prices == before.prices, seed
        assert after.shares == before.shares, seed
        assert after.pricing_mw == pytest.approx(before.pricing_mw, abs=1.1e-6), seed


@pytest.mark.parametrize("constraints", [[], [IDLE_LINE]], ids=["merit order", "HiGHS"])
def test_residuals_do_not_add_up_over_a_large_fleet(constraints):
    fleet = [unit(f"G{number:04}", 50 - 1e-9, (50, 20), (50, 30)) for number in range(3000)]
    priced = price(*fleet, constraints=constraints)
    assert (priced.interval.energy_price, priced.pricing_mw) == (30, {})


@both_curves
def test_adding_constraints_only_as_they_are_reached_changes_no_price(sloped, monkeypatch):
    for seed in range(40):
        rng = random.Random(seed)
        fleet, conditions = random_case(seed, sloped=sloped, size=20)
        conditions["constraints"] = [
            line(0, rng.uniform(1, 30), name=f"L{at}", **{b: rng.uniform(-0.5, 0.5) for b in BUSES})
            for at in range(40)
        ]
        results = []
        for batch in (1, 40):
            monkeypatch.setattr(network, "_BATCH", batch)
            priced = price(*fleet, **conditions)
            results.append((priced.interval, priced.prices, pricing_mw(priced, fleet)))
        assert results[0][:2] == results[1][:2], seed
        assert results[0][2] == pytest.approx(results[1][2], abs=1e-5), seed


def test_many_buses_on_lines_at_their_limits_each_get_their_own_next_mw():
    rng = random.Random(1)
    names = [f"G{number:02}" for number in range(60)]
    fleet = [unit(name, 50 * (at < 30), (50, 10 + at)) for at, name in enumerate(names)]
    limits = [
        line(100, 100, name=f"L{number}", **{name: rng.uniform(-0.5, 0.5) for name in names})
        for number in range(3)
    ]
    priced, reference = price(*fleet, constraints=limits), Reference(fleet, {}, limits, [])
    assert len(set(lmps(priced).values())) > 10
    for bus, lmp in lmps(priced).items():
        assert lmp == pytest.approx(next_mw_cost(reference, "load_mw", bus=bus), abs=0.0051)


@both_curves
def test_the_three_parts_add_up_but_for_their_rounding(sloped):
    for seed in range(100):
        fleet, conditions = random_case(seed, sloped=sloped)
        for row in price(*fleet, **conditions).prices:
            in_cents = [round(100 * part) for part in (row.energy, row.congestion, row.loss)]
            assert abs(sum(in_cents) - round(100 * row.lmp)) <= 1, seed


def test_an_answer_does_not_depend_on_what_was_solved_before():
    def answer(seed):
        fleet, conditions = random_case(seed, sloped=bool(seed % 2))
        return encode(price(*fleet, **conditions))

    seeds = range(60)
    assert [answer(seed) for seed in seeds] == [answer(seed) for seed in seeds[::-1]][::-1]
