"""How fast workers on Apache Kafka fold a day: beside Quix Streams, and two beside one."""

import time
from collections.abc import Iterator
from contextlib import closing
from statistics import median

import confluent_kafka

from benchmarks import quix
from benchmarks.bench import Bench
from benchmarks.live_day import LiveDay, live_day
from benchmarks.stages import stage_shares
from benchmarks.table import Row, Target, duration, figure
from offerstream.events.fields import MAX_FLEET
from offerstream.market.calendar import DAY
from tests.streams.kafka import wait_until
from tests.streams.service import Service

_TARGET = Target("at least", 1, "times")
_SINGLE_STAGES = {"route": "routing", "price": "price"}
_PATIENCE_S = 600


def versus_quix(bench: Bench) -> Iterator[Row]:
    ours_s, day = bench.once(_one_worker_s), bench.once(live_day)

    def cells(run: quix.QuixRun, message: str) -> tuple[str, str, str]:
        theirs = f"Quix Streams {run.version}, a message for each {message}"
        return (
            f"{figure(day.readings / ours_s)} readings/s",
            f"{theirs}: {figure(day.readings / run.seconds)} readings/s",
            f"{figure(run.seconds / ours_s)} times as fast",
        )

    run = quix.by_reading(bench, day)
    yield Row(
        f"One worker on Apache Kafka, a day of {bench.resources:,} resources",
        *cells(run, "reading"),
        *_TARGET.judge(run.seconds / ours_s, trial=bench.trial),
    )
    yield Row(
        "The same, with Quix Streams reading our messages",
        *cells(quix.by_solution(bench, day), "solution"),
    )


def two_workers(bench: Bench) -> Iterator[Row]:
    one_s, two_s = bench.once(_one_worker_s), _typical_s(bench, workers=2)
    yield Row(
        f"Two workers on Apache Kafka, a day of {bench.resources:,} resources",
        duration(two_s),
        f"one worker: {duration(one_s)}",
        f"{figure(one_s / two_s)} times as fast",
    )
    shares = stage_shares(bench.once(live_day))
    fleets = {}
    for stage, name in _SINGLE_STAGES.items():
        fleets[name] = bench.resources * DAY.total_seconds() / (shares[stage] * one_s)
        yield Row(
            f"The single {name} stage's share of that day",
            duration(shares[stage] * one_s),
            f"one worker: {duration(one_s)}",
            f"{shares[stage]:.0%}: keeps pace with {figure(fleets[name])} resources",
        )
    name = min(fleets, key=fleets.__getitem__)
    yield Row(
        "The largest fleet, extrapolated",
        f"the {name} stage: {figure(fleets[name])}",
        f"the most in one event: {MAX_FLEET:,}",
        f"{figure(min(fleets[name], MAX_FLEET))} resources",
    )


def _one_worker_s(bench: Bench) -> float:
    _folding_s(bench, workers=1)  # Not counted: at first the broker is busy compiling itself.
    return _typical_s(bench, workers=1)


def _typical_s(bench: Bench, workers: int) -> float:
    return median(_folding_s(bench, workers) for _ in range(bench.runs))


def _folding_s(bench: Bench, workers: int) -> float:
    """From the first event sent to ready workers, until the broker has the last record."""
    with bench.service() as service:
        day = bench.once(live_day)
        service.wait_until_shared([service.start_worker() for _ in range(workers)])
        began = time.perf_counter()
        service.produce(day.lines)
        _wait_for_records(service, day)
        seconds = time.perf_counter() - began
        day.check_published(service)
    return seconds


def _wait_for_records(service: Service, day: LiveDay) -> None:
    """Asks only for the topics' ends: reading the records would take a core from the workers."""
    options = {"bootstrap.servers": service.settings.broker, "group.id": "unused"}
    unfinished = {f"{service.prefix}.{name}": len(lines) for name, lines in day.tables.items()}

    def finished() -> bool:
        for worker in service.workers:
            if worker.process.poll() is not None:
                raise RuntimeError(f"a worker has stopped:\n{worker.log}")
        for topic, count in list(unfinished.items()):
            _, end = consumer.get_watermark_offsets(confluent_kafka.TopicPartition(topic, 0))
            if end < count:
                return False
            del unfinished[topic]
        return True

    with closing(confluent_kafka.Consumer(options)) as consumer:
        wait_until(finished, "the day's records", _PATIENCE_S)
