"""The rows for what pricing_run.py prints."""

import re
import subprocess
import sys
from collections.abc import Iterator

from benchmarks import pricing_run
from benchmarks.bench import Bench, check
from benchmarks.table import Row, Target, duration, figure

_TARGET = Target("at most", pricing_run.ALLOWED_RATIO, "times")
_SECTION = re.compile(r"^(\w+) curves:.*\n((?:  .*\n)+)", re.MULTILINE)
_TIMING = re.compile(r"^  (.+?) +([\d.]+) ms  (.*)", re.MULTILINE)


def measure(bench: Bench) -> Iterator[Row]:
    command = [sys.executable, pricing_run.__file__, f"--resources={bench.resources}"]
    # It exits 1 for a missed target too, so a failure is told by what it prints.
    done = subprocess.run(command, capture_output=True, text=True)
    sections = _SECTION.findall(done.stdout)
    check(len(sections) == 2, f"pricing_run.py failed:\n{done.stdout}{done.stderr}")
    for curves, lines in sections:
        timings = {label: (float(ms) / 1000, said) for label, ms, said in _TIMING.findall(lines)}
        run_s, _ = timings["pricing run"]
        bare_s, said = min(timings["bare, defaults"], timings["bare, the run's options"])
        unsolved = "" if said.startswith("energy price") else ", and still unsolved"
        yield Row(
            f"The pricing run, {bench.resources:,} resources with {curves} curves",
            duration(run_s),
            f"HiGHS alone: {duration(bare_s)}{unsolved}",
            f"{figure(run_s / bare_s)} times as long",
            *_TARGET.judge(run_s / bare_s, trial=bench.trial),
        )
