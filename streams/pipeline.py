"""Every partition of every stage in one process, with no broker between them."""

from collections.abc import Iterator, Mapping

from offerstream.streams.runner import StageRunner
from offerstream.streams.setup import Setup
from offerstream.streams.topics import STAGES, Write


class Pipeline:
    """`stored` has the keys of each checkpoint topic's partitions, if there is state to resume."""

    def __init__(
        self, setup: Setup, stored: Mapping[tuple[str, int], Mapping[bytes, bytes]] | None = None
    ) -> None:
        self._runners: dict[tuple[str, int], StageRunner] = {}
        for stage in STAGES:
            for partition in range(setup.topics.partitions(stage)):
                keys = (stored or {}).get((setup.topics.checkpoints(stage), partition), {})
                runner = StageRunner(setup, stage, partition, keys)
                self._runners[setup.topics.source(stage), partition] = runner
        self._router = self._runners[setup.topics.source("route"), 0]

    def take(self, offset: int, value: bytes | None, appended_ms: int) -> Iterator[Write]:
        """The writes to result topics for the journal's next message."""
        self._router.take(offset, value, appended_ms, since=0)
        for runner in self._runners.values():
            for write in (each for step in runner.flush(save=False) for each in step):
                if receiver := self._runners.get((write.topic, write.partition)):
                    for _, frame, _ in write.messages:
                        receiver.take(0, frame, appended_ms)
                        receiver.offset = 0  # Its input topic stays empty.
                else:
                    yield write

    def checkpoints(self) -> Iterator[Write]:
        for runner in self._runners.values():
            yield from (each for step in runner.flush(save=True) for each in step)
