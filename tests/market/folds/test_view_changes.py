from functools import partial
from random import Random

import pytest
from msgspec.structs import replace

from offerstream.market import load_rulebook
from offerstream.market.folds.route import Router
from offerstream.market.folds.shard import Shard
from tests.market.histories import history
from tests.market.log import Log
from tests.market.properties.random_stories import random_story


def online_before_its_offers_and_never_dispatched():
    log = Log()
    log.register(online_since="-1 05:00")
    log.offer(min_run_h=30)
    log.tick("+4 00:00")
    return log


@pytest.mark.parametrize(
    "make",
    [
        *(partial(history, seed) for seed in range(10)),
        *(lambda seed=seed: random_story(Random(seed)).log() for seed in range(10)),
        online_before_its_offers_and_never_dispatched,
    ],
)
def test_a_shard_names_every_resource_whose_view_has_changed(make):
    rules, views, spared = load_rulebook(), {}, 0
    router, shard = Router(rules, 1), Shard(rules, 1)
    for event in make().events():
        for message in (each[0] for each in router.step(event).rounds if each):
            shard.step(message)
            for name in shard.names:
                view = replace(shard.describe(name), as_of=None)
                assert name in shard.changed or view == views[name], (name, message)
                views[name] = view
                spared += name not in shard.changed
    assert spared > 50
