"""Times whole `offerstream replay` processes."""

import json
import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

import polars as pl

from benchmarks.bench import CACHE, Bench, check, output_of
from benchmarks.table import duration, figure
from offerstream.market.calendar import INTERVALS_PER_HOUR
from tests.streams.service import OFFERSTREAM

# None of the logs has a day on which the clocks change.
INTERVALS_PER_DAY = 24 * INTERVALS_PER_HOUR

_METER = Path(__file__).with_name("meter.py")


class Cost(NamedTuple):
    seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{duration(self.seconds)}, {figure(self.peak_mb)} MB"


def results_folder(bench: Bench) -> Path:
    """Holds the tables of the latest replay."""
    return bench.scratch / "results"


def results(bench: Bench, table: str) -> list[dict]:
    with (results_folder(bench) / f"{table}.jsonl").open("rb") as file:
        return [json.loads(line) for line in file]


def replay(bench: Bench, log: Path, days: int = 1, *options: str, form: str = "jsonl") -> Cost:
    """One run. The default options write every table as JSON Lines."""
    shutil.rmtree(folder := results_folder(bench), ignore_errors=True)
    command = sys.executable, _METER, *OFFERSTREAM, "replay", log, "--out", folder, *options
    command += ("--format", form)
    seconds, peak_bytes = json.loads(output_of(*command, env=bench.once(with_bytecode)))
    if form == "jsonl":
        priced = sum(each["energy_price"] is not None for each in results(bench, "intervals"))
    else:
        scan = pl.scan_csv if form == "csv" else pl.scan_parquet
        priced = scan(folder / f"intervals.{form}").select("energy_price").count().collect().item()
    due = days * INTERVALS_PER_DAY
    check(priced == due, f"the replay of {log.name} priced {priced} intervals of {due}")
    return Cost(seconds, peak_bytes / 1e6)


def with_bytecode(bench: Bench) -> dict[str, str]:
    """An installed package is compiled once. A work tree may be compiled at every start."""
    environment = dict(os.environ, PYTHONPYCACHEPREFIX=str(CACHE / "bytecode"))
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    arguments = "replay", bench.simulated_log(resources=30), "--out", bench.scratch / "first"
    output_of(*OFFERSTREAM, *arguments, env=environment)
    return environment


def typical(costs: Sequence[Cost]) -> Cost:
    return Cost(*map(median, zip(*costs, strict=True)))


def typical_replay(bench: Bench, log: Path) -> Cost:
    return typical([replay(bench, log) for _ in range(bench.runs)])
