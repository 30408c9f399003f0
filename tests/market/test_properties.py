"""What holds whatever sellers and PJM do. Each test also shows that its days reached the rule."""

from functools import cache
from itertools import pairwise

import msgspec
import pytest

from offerstream.events import ResourceCommitted
from offerstream.market import load_rulebook
from offerstream.market.calendar import day_of, hour_number, hour_of
from offerstream.market.folds.chain import Chain
from offerstream.market.folds.price import Pricer
from offerstream.market.folds.route import Router
from offerstream.market.folds.shard import Shard
from tests.market.histories import NAMES, history
from tests.market.log import Log, Results, when

SEEDS = range(50)


@cache
def replayed(rules="soak-2020"):
    return [(seed, history(seed).replay(rules)) for seed in SEEDS]


def price_at(offer, mw):
    (low_mw, low), (high_mw, high) = offer.curve
    if offer.sloped:
        return low + (high - low) * min(1, max(0, (mw - low_mw) / (high_mw - low_mw)))
    return low if mw <= low_mw else high


def test_nothing_above_2000_sets_price():
    prices = []
    for _, results in replayed():
        prices += [row.price for row in results.rows("resources", eligible=True)]
        for row in results.rows("intervals"):
            prices += [row.energy_price or 0, *(each.price for each in row.marginals)]
    assert max(prices) == 2000


@pytest.mark.parametrize("rules", ["soak-2020", "hourly-2015"])
def test_the_price_based_offer_in_use_is_never_above_the_committed_offer(rules):
    lowered = 0
    for seed, results in replayed(rules):
        recommitted = _hours_committed_as_they_ran(history(seed))
        for row in results.rows("hours"):
            both = row.committed and row.final and row.final.basis == row.committed.basis == "price"
            if both and (row.resource, row.day, row.hour) not in recommitted:
                for mw in (0, 50, 50.001, 75, 100):
                    assert price_at(row.final, mw) <= price_at(row.committed, mw), (seed, row)
                lowered += row.final.curve != row.committed.curve
    assert lowered >= 10


def _hours_committed_as_they_ran(log):
    """In these, the Final Offer may have been run before the Committed Offer was made."""
    events = (each for each in log.events() if isinstance(each, ResourceCommitted))
    hours = ((each.resource, hour_of(each.receipt)) for each in events)
    return {(name, day_of(hour), hour_number(hour)) for name, hour in hours}


def test_a_capped_unit_on_cost_stays_there():
    """At midnight a real-time cap ends, and a cap that follows it makes its own choice."""
    held = 0
    for seed, results in replayed():
        openings = [
            (name, event.receipt)
            for event in history(seed).events()
            for name, mw in getattr(event, "mw", {}).items()
            if mw <= 0
        ]
        for name in NAMES:
            for before, after in pairwise(results.rows("resources", resource=name)):
                if before.target == when("+1 00:00"):
                    continue
                ran_on = before.phase != "offline" and not any(
                    each == name and before.target <= at < after.target for each, at in openings
                )
                if ran_on and before.offer_capped and after.offer_capped and before.basis == "cost":
                    assert after.basis != "price", (seed, after)
                    held += 1
    assert held >= 500


def test_a_rejected_event_leaves_the_state_equal():
    rules, codes = load_rulebook(), set()
    for seed in SEEDS[:12]:
        chain = Chain(rules)
        for event in history(seed).events():
            tick = Log()
            tick.add("clock_ticked", event.receipt, id=f"before-{event.id}")
            list(chain.step(*tick.events()))
            before = _without_clock(chain.shards[0])
            for decision in Results(chain.step(event)).rows("decisions", accepted=False):
                assert _without_clock(chain.shards[0]) == before, (seed, event)
                codes |= {reason.code for reason in decision.reasons}
    assert len(codes) >= 6


def _without_clock(shard):
    return msgspec.msgpack.decode(shard.snapshot()) | {"clock": None}


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_results_depend_on_neither_shards_nor_restarts(seed):
    rules, log = load_rulebook(), history(seed)
    chain, rows = Chain(rules, 3), []
    for event in log.events():
        rows += chain.step(event)
        chain.router = Router(rules, 3, chain.router.snapshot())
        chain.shards = [Shard(rules, 3, each.snapshot()) for each in chain.shards]
        chain.pricer = Pricer(rules, 3, chain.pricer.snapshot())
    assert Results([*rows, *chain.finish()]).tables == log.replay().tables


def test_the_state_of_a_resource_stops_growing():
    log, chain, sizes = Log(), Chain(load_rulebook()), []
    log.register(offline_since="-5 00:00")
    log.offer()
    for day in range(1, 36):
        log.update(f"+{day} 06:00", day=when(f"+{day} 12:00").date(), hours=[20], no_load_cost=9)
        log.commit(f"+{day} 07:00", f"+{day} 08:00", constraint="LINE", pivotal=True)
        log.commit(
            f"+{day} 07:00",
            f"+{day} 12:00",
            market="day_ahead",
            end=f"+{day} 13:00",
            award=[[50, 9]],
        )
        log.read(f"+{day} 08:00", A=60)
        log.read(f"+{day} 13:00", A=0)
    for event in log.events():
        list(chain.step(event))
        sizes.append(len(chain.shards[0].snapshot()) + len(chain.pricer.snapshot()))
    week = 5 * 7
    # Ids gain a digit.
    assert max(sizes[-week:]) <= 1.02 * max(sizes[-3 * week : -2 * week])
