"""Seeded sequences of well-typed but unlikely events from one seller."""

import random
from datetime import date, timedelta

import pytest

from offerstream.market import load_rulebook
from offerstream.market.folds.route import Router
from offerstream.market.folds.shard import Shard
from offerstream.market.rules.loading import SHIPPED
from tests.market.log import Log, when
from tests.market.offers.helpers import file_costs, replay

FIRST = date(2026, 10, 1)
KINDS = ["steam", "diesel", "storage", "pumped_storage", "economic_load_response"]
SOAK = {"time_h": 1, "cost": 1500, "profile_mwh": [5]}
# For each field, values that are likely to be accepted and then odd ones.
VALUES = {
    "curve": (
        [[[50, 20], [100, 30]], [[50, 900], [100, 1400]], [[50, 10], [100, 2600]]],
        [[], [[0, 1500]], [[-1e7, -1e9], [5e-324, 1e9]], [[9, 2000], [9, 1500], [1, 3000]]],
    ),
    "sloped": ([True, False], [True]),
    "eco_max_mw": ([100, 80], [0, -5, 5e-324, 1e7]),
    "eco_min_mw": ([0, 40], [-1e7, 5e-324, 500]),
    "no_load_cost": ([0, 90_000], [-1, 1e9]),
    "startup_cost": ([0, {"hot": 1, "warm": 2, "cold": 90_000}], [-1, 1e9]),
    "soak": ([None, SOAK], [{}, {"time_h": -1e5}, {"hot": SOAK, "warm": {}, "cold": {}}]),
    "min_run_h": ([0, 1, 30], [-1, 1e5]),
    "available": ([True], [False]),
    "reference_schedule": ([None, "gas"], ["price", "none"]),
    "cost_estimate": ([None], [[], [[100, 1]], [[5, 1], [5, 1]]]),
}


def some(rng, names):
    return {name: rng.choice(VALUES[name][rng.random() < 0.15]) for name in names}


def add_event(log, rng, at):
    day = at.date() + timedelta(days=rng.choice([-3, 0, 0, 1, 1, 1, 2]))
    hours = rng.choice([None, None, [12], [1, 20, 21], [24, 25]])
    schedule = rng.choice(["price", "price", "price2", "gas", "oil"])
    about, fields = {"resource": "A", "day": day}, some(rng, rng.sample(sorted(VALUES), 2))
    limits = {"hours": hours or [21], **some(rng, ["eco_max_mw", "available"])}
    start = when("10:00", day)
    actions = [
        lambda: log.offer(schedule=schedule, at=at, day=day, hours=hours, **fields),
        lambda: log.update(at, schedule=schedule, day=day, hours=hours, **fields),
        lambda: log.add("offer_cancelled", at, schedule=schedule, hours=hours, **about),
        lambda: log.add("limits_updated", at, **about, **limits),
        lambda: log.add("cost_schedule_elected", at, **about),
        lambda: log.add("parameter_limits_set", at, source="exception", min_run_h=2, **about),
        lambda: log.commit(at, start, market="day_ahead", end=start + timedelta(hours=12)),
        lambda: file_costs(log, at, hub_fuel_price=rng.choice([-5, 200]), heat_input=[[100, 999]]),
    ]
    rng.choices(actions, [6, 8, 2, 1, 1, 0.3, 1, 1])[0]()


def made_up(seed):
    rng, log = random.Random(seed), Log(FIRST)
    unit = {"dual_fuel": seed % 2 == 0, "capacity_mw": rng.choice([None, 100])}
    log.register(kind=rng.choice(KINDS), at="-2 00:00", online_since="-9 00:00", **unit)
    log.add("startup_basis_elected", "-2 00:00", resource="A", day=FIRST, basis="price")
    at = when("-2 00:00", FIRST)
    for _ in range(120):
        at += timedelta(minutes=rng.randrange(110))
        add_event(log, rng, at)
    return log


@pytest.mark.parametrize("seed", range(6))
def test_any_sequence_is_judged_and_sets_no_price_above_the_ceiling(seed):
    log = made_up(seed)
    log.solve("00:05", {"A": 100})
    results = replay(log, SHIPPED[seed % 3])
    assert {each.accepted for each in results.rows("decisions")} == {True, False}
    assert max(row.price or 0 for row in results.rows("resources")) <= 2000


@pytest.mark.parametrize("seed", range(6))
def test_a_shard_restored_before_every_event_gives_the_same_decisions(seed):
    rules = load_rulebook(SHIPPED[seed % 3])
    router, kept, restored = Router(rules, 1), Shard(rules, 1), Shard(rules, 1)
    for event in made_up(seed).events():
        restored = Shard(rules, 1, restored.snapshot())
        for messages in router.step(event).rounds:
            assert restored.step(messages[0]).records == kept.step(messages[0]).records
