"""Writes a journal and its checkpoints in the present state format, as fixtures.

    python -m tests.streams.make_fixtures

Run it when a format is released, and never again for that format. If the folder's test then fails,
users' stored state would fail too: raise `STATE_FORMAT` and write an upgrade.
"""

import base64
import json
from pathlib import Path

from offerstream.events import encode_event
from offerstream.market import load_rulebook
from offerstream.replay.logs import write_log
from offerstream.streams.setup import STATE_FORMAT, Setup
from offerstream.streams.stages.pipeline import Pipeline
from tests.streams.days import first_hours, simulate, thinned

FIXTURES = Path(__file__).with_name("fixtures")


def main():
    folder = FIXTURES / f"version-{STATE_FORMAT}"
    folder.mkdir()
    events = thinned(simulate(12))
    write_log(events, folder / "journal.jsonl.gz")
    setup = Setup(prefix="fixture", rules=load_rulebook(), clock="event", shards=2)
    pipeline = Pipeline(setup)
    for offset, event in enumerate(first_hours(events, 16.4)):  # Peakers are running by then.
        list(pipeline.take(offset, encode_event(event), 0))
    stored = [
        [write.topic, write.partition, key.decode(), base64.b64encode(value).decode()]
        for write in pipeline.checkpoints()
        for key, value, _ in write.messages
    ]
    (folder / "setup.json").write_bytes(setup.encode() + b"\n")
    (folder / "checkpoints.jsonl").write_text("".join(f"{json.dumps(each)}\n" for each in stored))


if __name__ == "__main__":
    main()
