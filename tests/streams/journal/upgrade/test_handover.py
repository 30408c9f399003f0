"""The released commit's own fault simulation stops at random moments, and this release goes on."""

import json
import pickle
import subprocess
from collections import Counter
from pathlib import Path

import pytest

from offerstream.market import load_rulebook
from offerstream.market.rules.loading import SHIPPED
from offerstream.streams.setup import StateError, Wanted, adopt, setup_in_force
from tests.streams.journal.upgrade.takeover import taken_over

SEEDS = 40


def identities(table, messages):
    if table == "notices":  # Without its words, which a release may change.
        return [
            (at, code, resource, event)
            for at, code, _, resource, event, _ in (json.loads(m[0]) for m in messages)
        ]
    return [message[0] for message in messages]


def test_wherever_the_released_stages_stopped_each_key_is_published_once(released, tmp_path):
    script, file = Path(__file__).with_name("released_side.py"), tmp_path / "crashes"
    subprocess.run([*released, script, "crashes", str(SEEDS), file], check=True)
    met = Counter()
    for seed, (stored, topics, finished) in enumerate(pickle.loads(file.read_bytes())):
        added, state = taken_over(setup_in_force([stored]), topics, finished["p.events", 0])
        for table in ("intervals", "resources", "decisions", "hours", "notices", "dead_letters"):
            before = set(identities(table, topics.get((f"p.{table}", 0), ())))
            whole = set(identities(table, finished[f"p.{table}", 0]))
            assert sorted(identities(table, added[table]), key=str) == sorted(
                whole - before, key=str
            ), (seed, table)
        assert all(json.loads(value)["supplier"] for _, value, _ in added["marginal_shares"]), seed
        for name, links in (("shard", state.to_shards), ("price", state.to_price)):
            met.update((name, each.sent > each.received) for each in links if each.between)
    assert len(met) == 4, "each stage must have been both ahead of its sender and behind it"


@pytest.mark.parametrize("name", [*SHIPPED, "own"])
def test_a_released_setup_is_adopted_with_the_same_rulebook_and_no_other(released, tmp_path, name):
    own = tmp_path / "own.toml"
    own.write_text('extends = "hourly-2015"\n[windows]\nday_ahead_closes = 09:00:00\n')
    sources = {each: each for each in SHIPPED} | {"own": str(own)}
    program = (
        "import sys; from offerstream.market import load_rulebook as load;"
        "from offerstream.streams.setup import Setup;"
        "setup = Setup(prefix='p', rules=load(sys.argv[1]), clock='wall', shards=4);"
        "print(setup.encode().decode())"
    )
    written = subprocess.run(
        [*released, "-c", program, sources[name]], capture_output=True, check=True
    )
    stored = setup_in_force([written.stdout])
    assert stored.format == 1
    for other, source in sources.items():
        wanted = Wanted(rules=load_rulebook(source), clock="wall")
        if other == name:
            assert adopt(stored, "p", wanted).rules == wanted.rules
        else:
            with pytest.raises(StateError, match="built with --rules"):
                adopt(stored, "p", wanted)
