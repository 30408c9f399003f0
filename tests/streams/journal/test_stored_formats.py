import base64
import gzip
import json
from collections import defaultdict

from offerstream.events import decode_event
from offerstream.streams.setup import setup_in_force
from tests.streams.journal.upgrade.takeover import taken_over
from tests.streams.make_fixtures import FIXTURES
from tests.streams.service import replayed


def balancing_credits(lines):
    rows = (row for row in map(json.loads, lines) if row["market"] == "balancing")
    return {(row["resource"], row["segment"]): row["credit"] for row in rows}


def test_version_1_checkpoints_and_the_rest_of_their_journal_give_the_replays_records():
    folder = FIXTURES / "version-1"
    journal = gzip.decompress((folder / "journal.jsonl.gz").read_bytes()).splitlines()
    topics = defaultdict(list)
    for line in (folder / "checkpoints.jsonl").read_text().splitlines():
        topic, partition, key, value = json.loads(line)
        topics[topic, partition].append((key.encode(), base64.b64decode(value), None))
    stored = setup_in_force([(folder / "setup.json").read_bytes()])
    added, state = taken_over(stored, topics, [(None, each, None) for each in journal], "fixture")

    events = [decode_event(each) for each in journal]
    cut = state.checkpoints["route", 0].offset
    before, whole = replayed(events[:cut]), replayed(events)
    for name, lines in whole.items():
        resumed, expected = [value for _, value, _ in added[name]], lines[len(before[name]) :]
        if name == "hourly_prices":  # Version 1 kept no sums for the hour that was under way.
            partial = json.loads(resumed[0])["hour"]
            resumed, expected = (
                [line for line in each if json.loads(line)["hour"] != partial]
                for each in (resumed, expected)
            )
        if name == "credits":  # The day is under way, and is settled from version 1's sums.
            assert len(balancing_credits(resumed)) == 16  # These are the figures of version 1.
            assert balancing_credits(resumed)["CC-002", 1] == 15_329.85
            continue
        assert sorted(resumed) == sorted(expected), name
    assert before["intervals"]
    assert all(added[name] for name in ("intervals", "hours", "credits", "marginal_shares"))
