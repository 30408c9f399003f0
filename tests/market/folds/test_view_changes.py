import pytest
from msgspec.structs import replace

from offerstream.market import load_rulebook
from offerstream.market.folds.route import Router
from offerstream.market.folds.shard import Shard
from tests.market.histories import history


@pytest.mark.parametrize("seed", range(10))
def test_a_shard_names_every_resource_whose_view_has_changed(seed):
    rules, views, spared = load_rulebook(), {}, 0
    router, shard = Router(rules, 1), Shard(rules, 1)
    for event in history(seed).events():
        for message in (each[0] for each in router.step(event).rounds if each):
            shard.step(message)
            for name in shard.names:
                view = replace(shard.describe(name), as_of=None)
                assert name in shard.changed or view == views[name], (name, message)
                views[name] = view
                spared += name not in shard.changed
    assert spared > 100
