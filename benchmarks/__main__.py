"""Runs the benchmarks, and prints one Markdown table. docs/performance.md gives the methods."""

import argparse
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import (
    explorer,
    latency,
    pricing,
    pricing_constraints,
    replaying,
    scaling,
    snapshots,
    throughput,
    versus_nempy,
)
from benchmarks.bench import DAYS, RESOURCES, ROOT, Bench, MissingError, say
from benchmarks.machine import describe_machine
from benchmarks.table import Row, markdown

BENCHMARKS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    "nempy": versus_nempy.measure,
    "pjm": replaying.real_day,
    "floor": replaying.floor,
    "day": scaling.plain_day,
    "fleet": scaling.larger_fleet,
    "month": scaling.more_days,
    "explain": snapshots.second_explain,
    "formats": scaling.other_formats,
    "cores": scaling.more_cores,
    "quix": throughput.versus_quix,
    "workers": throughput.two_workers,
    "latency": latency.measure,
    "pricing": pricing.measure,
    "explorer": explorer.measure,
    "constraints": pricing_constraints.measure,
}


def positive(text: str) -> int:
    if (number := int(text)) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return number


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"only some of: {', '.join(BENCHMARKS)}")
    add("--data", type=Path, default=ROOT.parent / "shared/data", help="has pglib-uc/ and pjm/")
    add("--runs", type=positive, default=3, help="runs behind each median")
    add("--resources", type=positive, default=RESOURCES, help="the simulated fleet, for a trial")
    add("--days", type=positive, default=DAYS, help="the length of `month`, for a trial")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in BENCHMARKS]:
        parser.error(f"there is no {unknown[0]!r}; choose from {', '.join(BENCHMARKS)}")
    return options


def main() -> int:
    options = parse_options()
    machine = describe_machine()
    rows, failed = [], False
    with Bench(options.data.absolute(), options.runs, options.resources, options.days) as bench:
        for name in dict.fromkeys(options.names or BENCHMARKS):
            began = time.monotonic()
            say(f"{name}...")
            try:
                rows += list(BENCHMARKS[name](bench))
            except MissingError as error:
                rows.append(Row(f"`{name}`", verdict=f"skipped: {error}"))
            except Exception:  # The other rows took minutes, and are still worth printing.
                traceback.print_exc()
                rows.append(Row(f"`{name}`", verdict="**failed**"))
                failed = True
            say(f"{name} took {time.monotonic() - began:.0f} s")
    print(markdown(rows), machine, sep="\n\n")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
