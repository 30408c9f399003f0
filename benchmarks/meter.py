"""Runs a command, and prints its seconds and its peak resident bytes as JSON.

It is a small process of its own because Linux starts a child's peak at its parent's size.
"""

import json
import resource
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil

_SAMPLE_S = 0.2
_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


def resident_bytes() -> int:
    """Of all descendants together. The kernel's own peak is only that of the largest."""
    total = 0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total


def main() -> int:
    samples, done = [], threading.Event()

    def sample() -> None:
        while not done.wait(_SAMPLE_S):
            samples.append(resident_bytes())

    threading.Thread(target=sample, daemon=True).start()
    began = time.perf_counter()
    status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
    seconds = time.perf_counter() - began
    done.set()
    largest = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * _MAXRSS_BYTES
    print(json.dumps([seconds, max([largest, *samples])]))
    return status


if __name__ == "__main__":
    sys.exit(main())
