"""The Faust app: the partitions that this worker has, and the tables of their checkpoints."""

import asyncio
import time
from collections.abc import Coroutine
from typing import Any

import structlog
from faust.types import TP, Message

from offerstream.streams.broker.login import client_options
from offerstream.streams.broker.writer import Writer
from offerstream.streams.merge.agent import Merger, RouteStatus
from offerstream.streams.merge.sender_directory import SenderDirectory
from offerstream.streams.overrides.consumer import Progress
from offerstream.streams.overrides.faust_app import CheckpointedApp
from offerstream.streams.service import metrics
from offerstream.streams.service.outlet import Outlet
from offerstream.streams.service.task import StageTask
from offerstream.streams.settings import Settings
from offerstream.streams.setup import Setup
from offerstream.streams.stages import checkpoints
from offerstream.streams.stages.provenance import provenance_header
from offerstream.streams.stages.runner import StageRunner
from offerstream.streams.stages.stages import RouteStage
from offerstream.streams.topics import STAGES, Stage

_HANDOVER_S = 5
_ANSWERS_WITHIN_S = 2

_log = structlog.get_logger()


class MarketApp(CheckpointedApp):
    """`topology.declare_agents` gives it its agents."""

    def __init__(
        self, settings: Settings, setup: Setup, writer: Writer, url: str, session_timeout_s: float
    ) -> None:
        super().__init__(client_options(settings), setup.topics.group, url, session_timeout_s)
        self.setup = setup
        self.stage_tasks: dict[TP, StageTask] = {}
        self.directory = SenderDirectory(settings, setup.clock)
        self.merger = Merger(settings, setup.clock, writer, self.directory, self.route_status)
        self._outlet = Outlet(writer, setup.topics, self.directory)
        self._background: set[asyncio.Task[None]] = set()
        self._stages = {setup.topics.source(stage): stage for stage in STAGES}
        self._checkpoints = {stage: self._checkpoint_table(stage) for stage in STAGES}
        self.on_partitions_revoked.connect(self._hand_over)

    def stage_task(self, stage: Stage, partition: int = 0) -> StageTask | None:
        return self.stage_tasks.get(TP(self.setup.topics.source(stage), partition))

    def progress(self, task: StageTask) -> Progress:
        partition = TP(self.setup.topics.source(task.runner.stage), task.runner.partition)
        return self.consumer.progress.get(partition) or Progress(task.runner.offset)

    def route_status(self) -> RouteStatus | None:
        """None unless this worker has the route stage, and has recovered."""
        task = self.stage_task("route") if self.recovered and not self.failure else None
        if not task or not isinstance(task.runner.work, RouteStage):
            return None
        progress = self.progress(task)
        answers = time.time() - progress.heard_at < _ANSWERS_WITHIN_S
        caught_up = answers and not progress.lag(task.runner.offset)
        return RouteStatus(task.runner.work.inlet, caught_up, answers)

    def shard_url(self, shard: int) -> str | None:
        """The HTTP address of the worker that has this shard."""
        topic = self.setup.topics.checkpoints("resources")
        owners = self.assignor.table_metadata(topic)
        return next((url for url, held in owners.items() if shard in held.get(topic, ())), None)

    async def fold(self, stage: Stage, message: Message) -> None:
        """Gives one input message to its partition of the stage."""
        task = self.stage_task(stage, message.partition)
        if task and not self.failure:
            appended_ms = round((message.timestamp or 0) * 1000)
            since = self.progress(task).since(message.offset)
            header = provenance_header(message.headers)  # type: ignore[arg-type]
            await task.take(message.offset, message.value, appended_ms, since, header)
            metrics.report_findings(task.runner, message.offset)

    def spawn(self, work: Coroutine[Any, Any, None]) -> None:
        """Runs `work` in the background. If it fails, so does the worker."""

        def finished(task: asyncio.Task[None]) -> None:
            self._background.discard(task)
            if not task.cancelled():
                self.failure = self.failure or task.exception()

        task = asyncio.create_task(work)
        self._background.add(task)
        task.add_done_callback(finished)

    async def save(self) -> None:
        """Checkpoints every partition, so that its next owner has nothing to do again."""
        flushes = [asyncio.create_task(t.flush(save=True)) for t in self.stage_tasks.values()]
        if flushes:
            self.spawn(_finish(flushes))
            await asyncio.wait(flushes, timeout=_HANDOVER_S)

    def cancel_background(self) -> None:
        for task in self._background:
            task.cancel()

    def restore(self, partitions: set[TP]) -> dict[TP, int]:
        for lost in self.stage_tasks.keys() - partitions:
            self.stage_tasks.pop(lost).close()
        tasks = {partition: self._resumed(partition) for partition in partitions}
        for task in tasks.values():
            task.repeat_resource_states()
        offsets = {task.runner.name: task.runner.offset for task in tasks.values()}
        _log.info("resuming", offsets=dict(sorted(offsets.items())))
        return {partition: task.runner.resume_offset for partition, task in tasks.items()}

    def _checkpoint_table(self, stage: Stage) -> Any:
        changelog = self.bytes_topic(self.setup.topics.checkpoints(stage))
        # A small buffer: it holds parts of nearly 1 MB, most of which are already deleted.
        return self.Table(
            stage,
            changelog_topic=changelog,
            recovery_buffer_size=16,
            key_type=bytes,
            value_type=bytes,
        )

    def _resumed(self, partition: TP) -> StageTask:
        stage = self._stages[partition.topic]
        stored = checkpoints.of_partition(self._checkpoints[stage].data.data, partition.partition)
        if task := self.stage_tasks.get(partition):
            # State in memory is as valid as any checkpoint. It is dropped only for a further one.
            furthest = checkpoints.furthest(stored)
            if not furthest or checkpoints.offset_of(furthest[0]) <= task.runner.offset:
                task.runner.stored_keys.update(stored)
                return task
            task.close()
        runner = StageRunner(self.setup, stage, partition.partition, stored)
        task = self.stage_tasks[partition] = StageTask(runner, self._outlet)
        self.spawn(task.run())
        return task

    async def _hand_over(self, *_: object, **__: object) -> None:
        await self.save()


async def _finish(tasks: list[asyncio.Task[None]]) -> None:
    await asyncio.gather(*tasks)
