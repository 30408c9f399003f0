"""The long fault run behind the figures in docs/faults.md. It needs Java and Maven.

    python -m benchmarks.faults [--runs 20] [--resources 100] [--first-seed 0] [--brokers 3]

Each run sends a simulated day through the senders' topics on Apache Kafka, and strikes it with
every fault, in an order and at moments that its seed chooses. Workers have their default settings.
With three brokers the journal's leader is killed. With one, the broker is killed and restarted.
"""

import argparse
import logging
import os
import platform
import random
import statistics
import sys
import tempfile
import traceback
from pathlib import Path

from tests.streams.days import simulate
from tests.streams.faults import CLUSTER_FAULTS, FAULTS, FaultRun, Outcome
from tests.streams.kafka import Kafka, ThreeBrokers
from tests.streams.service import Service


def one_run(seed: int, resources: int, brokers: int, folder: Path) -> list[Outcome]:
    chance = random.Random(seed)
    events = list(simulate(resources, seed=seed))
    cluster, faults = (Kafka, FAULTS) if brokers == 1 else (ThreeBrokers, CLUSTER_FAULTS)
    with cluster(folder / "kafka") as kafka, Service(kafka.address, folder) as service:
        return FaultRun(kafka, service, events, chance).run(chance.sample(faults, len(faults)))


def report(outcomes: list[Outcome]) -> None:
    print("| Fault | Times | With intervals in flight | Median s | Worst s |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for fault in dict.fromkeys(FAULTS + CLUSTER_FAULTS):
        if own := [each for each in outcomes if each.fault == fault]:
            seconds = [each.recovery_s for each in own]
            in_flight = sum(each.in_flight > 0 for each in own)
            figures = f"{statistics.median(seconds):.1f} | {max(seconds):.1f}"
            print(f"| {fault} | {len(own)} | {in_flight} | {figures} |")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--resources", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--brokers", type=int, choices=(1, 3), default=3)
    options = parser.parse_args()
    logging.disable()  # The subscriber's client complains for as long as the broker is down.
    outcomes, failed = [], []
    for seed in range(options.first_seed, options.first_seed + options.runs):
        with tempfile.TemporaryDirectory() as folder:
            try:
                outcomes += (own := one_run(seed, options.resources, options.brokers, Path(folder)))
            except (AssertionError, OSError):
                failed.append(seed)
                print(f"seed {seed} failed:\n{traceback.format_exc()}", file=sys.stderr)
                continue
        took = ", ".join(f"{each.fault} {each.recovery_s:.1f} s" for each in own)
        print(f"seed {seed}: {took}; load {os.getloadavg()[0]:.1f}", file=sys.stderr)
    print(f"{options.runs - len(failed)} of {options.runs} runs equal the replay.")
    machine = f"{os.cpu_count()} cores, {platform.machine()}"
    print(f"{options.resources} resources, {options.brokers} brokers, {machine}.\n")
    report(outcomes)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
