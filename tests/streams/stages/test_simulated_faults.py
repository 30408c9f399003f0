import json
import os
import random
from collections import defaultdict
from datetime import timedelta
from functools import cache
from typing import NamedTuple

import msgspec
import pytest
from msgspec.structs import replace

from offerstream.events import ClockTicked, ResourceRegistered, encode_event
from offerstream.events.results import TABLES
from offerstream.market import load_rulebook
from offerstream.market.folds.chain import Chain
from offerstream.streams import topics
from offerstream.streams.setup import Setup, StateError
from offerstream.streams.stages import chunking
from offerstream.streams.stages.cuts import PartKey
from offerstream.streams.stages.provenance import Cursor
from offerstream.streams.stages.runner import StageRunner
from tests.streams import faulty_worker
from tests.streams.days import first_hours, senders_of, simulate, thinned
from tests.streams.service import replayed
from tests.streams.simulation import Sent, World

# To run one seed again, or many more: OFFERSTREAM_TEST_SEEDS=17:18.
SEEDS = range(*map(int, os.environ.get("OFFERSTREAM_TEST_SEEDS", "0:200").split(":")))
GROUP = 50
RULES = load_rulebook()
JUNK = b"{not an event"


class Case(NamedTuple):
    messages: list[Sent]
    events: list  # What the journal should give, in order.
    excerpts: list[str]  # Of the dead letters.
    tables: dict[str, list[bytes]]


@cache
def direct(hours):
    """Every event is written straight to the journal, with two bad messages among them."""
    events = first_hours(thinned(simulate(12)), hours)
    messages = [Sent(encode_event(event)) for event in events]
    leap = ClockTicked(id="leap", at=events[-1].receipt + timedelta(days=30))
    messages[-5:-5] = [Sent(JUNK), Sent(encode_event(leap))]
    excerpts = [JUNK.decode(), '{"type":"clock_ticke']
    return Case(messages, events, excerpts, replayed(events, tables=TABLES))


@cache
def through_senders(hours):
    """Each event is appended to its sender's topic at its receipt, or a millisecond after the last.

    One seller also sends junk, and reuses an id for a rival's resource.
    """
    day = first_hours(thinned(simulate(12)), hours)
    pairs = list(zip(day, senders_of(day), strict=True))
    offer, owner = next(pair for pair in pairs if pair[1] != "operator")
    rival = next(sender for _, sender in pairs if sender not in (owner, "operator"))
    pairs[-5:-5] = [(offer, rival), (replace(offer, schedule="other"), rival)]
    messages, events, moment = [], [], day[0].receipt
    for event, sender in pairs:
        moment = max(event.receipt, moment + timedelta(milliseconds=1))
        moment -= timedelta(microseconds=moment.microsecond % 1000)
        messages.append(Sent(encode_event(event), sender, round(moment.timestamp() * 1000)))
        events.append(replace(event, sender=sender, submitted=moment, received=moment))
    messages.insert(-5, Sent(JUNK, rival, messages[-6].appended_ms))
    return Case(messages, events, [JUNK.decode()], replayed(events, tables=TABLES))


@cache
def final_states(make_case, hours):
    chain = Chain(RULES)
    for event in make_case(hours).events:
        list(chain.step(event))
    [shard] = chain.shards
    return {name: msgspec.to_builtins(shard.describe(name)) for name in shard.names}


def run(seed, monkeypatch):
    chance = random.Random(seed)
    monkeypatch.setattr(topics, "PART_BYTES", chance.choice([400, 2_000, 900_000]))
    make_case, clock = (through_senders, "wall") if seed % 2 else (direct, "event")
    case = make_case(hours := 24 if seed % (2 * GROUP) in (7, 8) else 1)
    shards, advance = chance.randint(1, 4), chance.random() < 0.2
    setup = Setup(prefix="p", rules=RULES, clock=clock, shards=shards, advance=advance)
    world = World(seed, setup, case.messages)
    world.run()
    check_tables(world, case)
    check_senders_topics(world, case)
    check_resource_states(world, final_states(make_case, hours))
    check_snapshots(world)
    return world.crashes


def values(world, topic):
    return [value for _, value in world.subscribed(topic)]


def check_tables(world, case):
    letters = map(json.loads, values(world, "dead_letters"))
    assert [each["excerpt"][:20] for each in letters] == case.excerpts
    assert values(world, "intervals") == case.tables["intervals"]
    for name, lines in case.tables.items():
        wanted = lines if world.setup.advance or name != "advance_intervals" else []
        assert sorted(values(world, name)) == sorted(wanted), name


def check_senders_topics(world, case):
    """Each has its own decisions and notices, and the hours and credits of its resources."""
    suppliers = {e.resource: e.supplier for e in case.events if isinstance(e, ResourceRegistered)}
    expected = defaultdict(list)
    for table in ("decisions", "notices", "hours", "credits"):
        for line in case.tables[table]:
            row = json.loads(line)
            is_private = table == "decisions" or row.get("code") == "id_reused"
            for reader in {
                row.get("sender"),
                None if is_private else suppliers.get(row["resource"]),
            }:
                expected[reader].append((table, line))
    for sender in {*suppliers.values(), "operator"}:
        told = [(json.loads(key)[0], value) for key, value in world.subscribed(f"out.{sender}")]
        junk = [sent for sent in case.messages if (sent.sender, sent.value) == (sender, JUNK)]
        assert sum(table == "dead_letters" for table, _ in told) == len(junk)
        assert sorted(row for row in told if row[0] != "dead_letters") == sorted(expected[sender])


def check_resource_states(world, expected):
    """Both a subscriber and compaction end with the present state."""
    compacted = {key: value for key, value, _ in world.topics["p.resource_states", 0]}
    assert dict(world.subscribed("resource_states")) == compacted
    for key, value in compacted.items():
        state = json.loads(json.dumps(expected[json.loads(key)[0]]))
        assert json.loads(value) | {"as_of": None} == state | {"as_of": None}
    assert len(compacted) == len(expected)


def check_snapshots(world):
    """At each midnight, every partition has saved a whole snapshot."""
    parts = defaultdict(dict)
    for encoded, value, _ in world.topics[world.setup.topics.snapshots, 0]:
        key = msgspec.json.decode(encoded, type=PartKey)
        parts[replace(key, part=0)][key.part] = value
    whole = defaultdict(set)
    for key, held in parts.items():
        if len(held) == key.of and chunking.join(held[index] for index in range(key.of)):
            whole[key.cut].add((key.stage, key.partition))
    assert {len(each) for each in whole.values()} == {world.setup.shards + 2}


@pytest.mark.parametrize("first", SEEDS[::GROUP])
def test_subscribers_get_the_clean_replay_whatever_fails(first, monkeypatch):
    crashes = 0
    for seed in range(first, min(first + GROUP, SEEDS.stop)):
        print(f"seed {seed}")
        crashes += run(seed, monkeypatch)
    assert crashes


def test_the_simulation_fails_if_checkpoints_are_written_first(monkeypatch):
    monkeypatch.setattr(StageRunner, "flush", StageRunner.flush)  # To have it put back.
    faulty_worker.checkpoint_first()
    with pytest.raises((AssertionError, StateError)):
        sum(run(seed, monkeypatch) for seed in range(GROUP))


def test_the_simulation_fails_if_the_merge_agents_repeats_are_not_dropped(monkeypatch):
    monkeypatch.setattr(Cursor, "has_passed", lambda *_: False)
    with pytest.raises(AssertionError):
        sum(run(seed, monkeypatch) for seed in range(1, GROUP, 2))
