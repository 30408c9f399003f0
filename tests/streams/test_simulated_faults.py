import json
import os
import random
from datetime import timedelta
from functools import cache

import pytest

from offerstream.events import ClockTicked, encode_event
from offerstream.market import load_rulebook
from offerstream.streams import topics
from offerstream.streams.runner import StageRunner
from offerstream.streams.setup import Setup, StateError
from tests.streams import faulty_worker
from tests.streams.days import first_hours, simulate, thinned
from tests.streams.service import replayed
from tests.streams.simulation import World

# To run one seed again, or many more: OFFERSTREAM_TEST_SEEDS=17:18.
SEEDS = range(*map(int, os.environ.get("OFFERSTREAM_TEST_SEEDS", "0:300").split(":")))
GROUP = 50
RULES = load_rulebook()


@pytest.fixture(scope="module")
def case():
    """The journal for so many hours, with two bad messages in it, and the clean replay."""
    day = thinned(simulate(12))

    @cache
    def lasting(hours):
        events = first_hours(day, hours)
        journal = [encode_event(event) for event in events]
        leap = ClockTicked(id="leap", at=events[-1].receipt + timedelta(days=30))
        journal[-5:-5] = [b"{not an event", encode_event(leap)]
        return journal, replayed(events)

    return lasting


def run(seed, case, monkeypatch):
    chance = random.Random(seed)
    monkeypatch.setattr(topics, "PART_BYTES", chance.choice([400, 2_000, 900_000]))
    journal, expected = case(24 if seed % GROUP == 7 else 1)
    setup = Setup(prefix="simulated", rules=RULES, clock="event", shards=chance.randint(1, 4))
    world = World(seed, setup, journal)
    world.run()
    tables = world.subscribed()
    excerpts = [json.loads(line)["excerpt"] for line in tables.pop("dead_letters")]
    assert [each[:20] for each in excerpts] == ["{not an event", '{"type":"clock_ticke']
    assert tables["intervals"] == expected["intervals"]
    for name, lines in tables.items():
        assert sorted(lines) == sorted(expected[name]), name
    return world.crashes


@pytest.mark.parametrize("first", SEEDS[::GROUP])
def test_subscribers_get_the_clean_replay_whatever_fails(first, case, monkeypatch):
    crashes = 0
    for seed in range(first, min(first + GROUP, SEEDS.stop)):
        print(f"seed {seed}")
        crashes += run(seed, case, monkeypatch)
    assert crashes


def test_the_simulation_fails_if_checkpoints_are_written_first(case, monkeypatch):
    monkeypatch.setattr(StageRunner, "flush", StageRunner.flush)  # To have it put back.
    faulty_worker.checkpoint_first()
    with pytest.raises((AssertionError, StateError)):
        sum(run(seed, case, monkeypatch) for seed in range(GROUP))
