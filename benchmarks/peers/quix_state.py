"""Has Quix Streams write each reading in a topic to its state: RocksDB, with a changelog."""

import json
import sys
import time
from importlib.metadata import version

from quixstreams import Application

IDLE_LIMIT_S = 60
NO_TELEMETRY = {"enable.metrics.push": False}


def main():
    task = json.load(sys.stdin)
    app = Application(
        task["broker"],
        consumer_group=task["topic"],
        auto_offset_reset="earliest",
        loglevel="WARNING",
        consumer_extra_config=NO_TELEMETRY,
        producer_extra_config=NO_TELEMETRY,
    )
    due, writes, began, ended = task["readings"], 0, None, None

    def store(event, state):
        nonlocal writes, began, ended
        began = began or time.perf_counter()
        for resource, mw in event["mw"].items():
            state.set(resource, mw)
            writes += 1
        if writes == due:
            ended = time.perf_counter()
            app.stop()

    app.dataframe(app.topic(task["topic"])).update(store, stateful=True)
    app.run(timeout=IDLE_LIMIT_S, collect=False)
    if writes != due:
        sys.exit(f"wrote {writes} readings of {due}")
    print(json.dumps({"version": version("quixstreams"), "seconds": ended - began}))


if __name__ == "__main__":
    main()
