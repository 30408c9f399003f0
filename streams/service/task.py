"""Decides when a stage runner writes and checkpoints, and waits for the broker."""

import asyncio
import math
from time import monotonic

from offerstream.streams.service.outlet import Outlet
from offerstream.streams.stages.runner import StageRunner
from offerstream.streams.stages.stages import ResourcesStage

# A checkpoint waits for a pause in the input, so that it does not delay a price. It does not wait
# long, because a crash repeats all the work since the last one.
_LULL_S = 1.0
_CHECKPOINT_S = 4.0
_CHECKPOINT_SHARE = 0.02  # The most of its time that a partition spends on checkpoints.
_MAX_UNSENT_BYTES = 4 * 2**20


class StageTask:
    """Input is folded while earlier output is on its way, so batches grow with the load."""

    def __init__(self, runner: StageRunner, outlet: Outlet) -> None:
        self.runner = runner
        self.active_at = monotonic()  # When it last took input or had a write acknowledged.
        self._outlet = outlet
        self._unsaved_since = math.inf
        self._rest_until = 0.0
        self._wake = asyncio.Event()
        self._room = asyncio.Event()
        self._room.set()
        self._flushing = asyncio.Lock()
        self._closed = False

    @property
    def writing(self) -> bool:
        return self._flushing.locked() or self.runner.unsent_bytes > 0

    async def take(
        self, offset: int, value: bytes | None, appended_ms: int, since: int, header: bytes | None
    ) -> None:
        if self._closed:
            return
        try:
            self.runner.take(offset, value, appended_ms, since, header)
        except BaseException:
            self.close()  # Half a step must never reach a checkpoint.
            raise
        self.active_at = monotonic()
        self._unsaved_since = min(self._unsaved_since, self.active_at)
        self._wake.set()
        if self.runner.unsent_bytes > _MAX_UNSENT_BYTES:
            self._room.clear()
            await self._room.wait()

    def repeat_resource_states(self) -> None:
        if isinstance(self.runner.work, ResourcesStage) and not self._closed:
            self.runner.work.states.repeat_all()
            self._wake.set()

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        while not self._closed:
            self._wake.clear()
            await self.flush(save=self._checkpoint_at() <= monotonic())
            alarm = loop.call_later(min(self._checkpoint_at() - monotonic(), 60), self._wake.set)
            await self._wake.wait()
            alarm.cancel()

    async def flush(self, *, save: bool) -> None:
        async with self._flushing:
            if self._closed:
                return
            began = monotonic()
            steps = self.runner.flush(save=save and self.runner.offset > self.runner.saved_offset)
            if save:
                self._unsaved_since = math.inf
                self._rest_until = began + (monotonic() - began) / _CHECKPOINT_SHARE
            self._room.set()
            try:
                for writes in steps:
                    await self._outlet.write(writes)
                    self.active_at = monotonic()
            except BaseException:
                self.close()  # A later checkpoint would claim outputs that never arrived.
                raise

    def close(self) -> None:
        self._closed = True
        self._room.set()
        self._wake.set()

    def _checkpoint_at(self) -> float:
        if self._unsaved_since == math.inf:
            return math.inf
        due = min(self.active_at + _LULL_S, self._unsaved_since + _CHECKPOINT_S)
        return max(due, self._rest_until)
