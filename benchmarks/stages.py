"""How the processor time of a live day divides among the three stages."""

import time
from collections import Counter

from benchmarks.live_day import LiveDay
from offerstream.market import load_rulebook
from offerstream.streams.setup import DEFAULT_SHARDS, Setup
from offerstream.streams.stages.runner import StageRunner
from offerstream.streams.topics import STAGES, Stage


def stage_shares(day: LiveDay) -> dict[Stage, float]:
    """Runs the workers' own stage runners, with no broker: decoding, folding and encoding."""
    setup = Setup(prefix="stages", rules=load_rulebook(), clock="event", shards=DEFAULT_SHARDS)
    runners = {
        (setup.topics.source(stage), partition): StageRunner(setup, stage, partition, {})
        for stage in STAGES
        for partition in range(setup.topics.partitions(stage))
    }
    seconds: Counter[Stage] = Counter()

    def take(runner: StageRunner, value: bytes | None) -> None:
        began = time.process_time()
        runner.take(runner.offset, value, appended_ms=0)
        steps = runner.flush(save=False)
        seconds[runner.stage] += time.process_time() - began
        for write in (each for step in steps for each in step):
            if receiver := runners.get((write.topic, write.partition)):
                for _, frame, _ in write.messages:
                    take(receiver, frame)

    for line in day.lines:
        take(runners[setup.topics.source("route"), 0], line)
    return {stage: seconds[stage] / seconds.total() for stage in STAGES}
