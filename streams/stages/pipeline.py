"""Every partition of every stage in one process, with no broker between them."""

from collections.abc import Iterator, Mapping
from typing import cast

from offerstream.streams.setup import Setup
from offerstream.streams.stages.cuts import MarketSnapshot
from offerstream.streams.stages.runner import StageRunner
from offerstream.streams.stages.stages import RouteStage
from offerstream.streams.topics import STAGES, Write


class Pipeline:
    """Starts empty, from `snapshot`, or from the keys `stored` in each checkpoint partition.

    The work of each method is done as its writes are taken: take them all.
    """

    def __init__(
        self,
        setup: Setup,
        stored: Mapping[tuple[str, int], Mapping[bytes, bytes]] | None = None,
        snapshot: MarketSnapshot | None = None,
    ) -> None:
        self._runners: dict[tuple[str, int], StageRunner] = {}
        for stage in STAGES:
            for partition in range(setup.topics.partitions(stage)):
                keys = (stored or {}).get((setup.topics.checkpoints(stage), partition), {})
                runner = StageRunner(setup, stage, partition, keys, snapshot)
                self._runners[setup.topics.source(stage), partition] = runner
        self._first = self._runners[setup.topics.source("route"), 0]
        self.route = cast(RouteStage, self._first.work)

    @property
    def position(self) -> int:
        """The journal position that comes next."""
        return self._first.offset

    def take(
        self, offset: int, value: bytes | None, appended_ms: int, header: bytes | None = None
    ) -> Iterator[Write]:
        """The results and snapshots to write for the journal's next message."""
        self._first.take(offset, value, appended_ms, since=0, header=header)
        return self._carry()

    def cut(self, position: int, appended_ms: int) -> Iterator[Write]:
        """The snapshots of the present state, as a cut at `position`."""
        self.route.cut(position, appended_ms)
        return self._carry()

    def checkpoints(self) -> Iterator[Write]:
        for runner in self._runners.values():
            yield from (each for step in runner.flush(save=True) for each in step)

    def _carry(self) -> Iterator[Write]:
        self.route.leaps.clear()
        for runner in self._runners.values():
            for write in (each for step in runner.flush(save=False) for each in step):
                if receiver := self._runners.get((write.topic, write.partition)):
                    for _, frame, _ in write.messages:
                        receiver.take(0, frame, 0)
                        receiver.offset = 0  # Its input topic stays empty.
                else:
                    yield write
