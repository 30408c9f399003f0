import base64
import gzip
import json
from collections import defaultdict

from offerstream.events import decode_event
from offerstream.market import load_rulebook
from offerstream.streams import checkpoints
from offerstream.streams.pipeline import Pipeline
from offerstream.streams.setup import adopt, setup_in_force
from tests.streams.make_fixtures import FIXTURES
from tests.streams.service import replayed


def test_version_1_checkpoints_and_the_rest_of_their_journal_give_the_replays_records():
    folder = FIXTURES / "version-1"
    journal = gzip.decompress((folder / "journal.jsonl.gz").read_bytes()).splitlines()
    stored = defaultdict(dict)
    for line in (folder / "checkpoints.jsonl").read_text().splitlines():
        topic, partition, key, value = json.loads(line)
        stored[topic, partition][key.encode()] = base64.b64decode(value)
    written = setup_in_force([(folder / "setup.json").read_bytes()])
    setup = adopt(written, "fixture", load_rulebook(), "event", shards=None)
    pipeline, resumed = Pipeline(setup, stored), defaultdict(list)
    for offset, value in enumerate(journal):
        for write in pipeline.take(offset, value, 0):
            resumed[write.topic] += [value for _, value, _ in write.messages]

    cut = checkpoints.load(stored[setup.topics.checkpoints("route"), 0], setup).offset
    events = [decode_event(each) for each in journal]
    before, whole = replayed(events[:cut]), replayed(events)
    for name, lines in whole.items():
        assert sorted(resumed[f"fixture.{name}"]) == sorted(lines[len(before[name]) :]), name
    assert before["intervals"]
    assert all(resumed[f"fixture.{name}"] for name in ("intervals", "hours", "credits"))
