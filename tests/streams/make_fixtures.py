"""Writes a journal and its checkpoints in the present state format, as fixtures.

    python -m tests.streams.make_fixtures

Once a format has been released its folder is never written again: if its test fails, stored state
would too, and `STATE_FORMAT` must go up.
"""

import base64
import json
from pathlib import Path

from offerstream.events import encode_event
from offerstream.market import load_rulebook
from offerstream.replay.logs import write_log
from offerstream.streams.pipeline import Pipeline
from offerstream.streams.setup import STATE_FORMAT, Setup
from tests.streams.days import first_hours, simulate, thinned

FIXTURES = Path(__file__).with_name("fixtures")


def main():
    folder = FIXTURES / f"version-{STATE_FORMAT}"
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
