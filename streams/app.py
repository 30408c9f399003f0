"""The Faust app: for each stage an agent, and a table that holds its checkpoints."""

import asyncio
from collections.abc import Coroutine
from typing import Any, cast

import faust
import structlog
from faust.app import BootStrategy
from faust.types import TP, StreamT

from offerstream.streams import checkpoints, metrics
from offerstream.streams.login import client_options
from offerstream.streams.overrides.consumer import CheckpointConsumer, Progress
from offerstream.streams.overrides.recovery import OrderedTableManager
from offerstream.streams.runner import StageRunner
from offerstream.streams.settings import Settings
from offerstream.streams.setup import Setup
from offerstream.streams.task import StageTask
from offerstream.streams.topics import STAGES, Stage
from offerstream.streams.writer import Writer

_QUEUE_MESSAGES = 128
_HANDOVER_S = 5

_log = structlog.get_logger()


class _ConsumerOnly(BootStrategy):
    enable_kafka_producer = False
    enable_web = False


class MarketApp(faust.App):
    """Faust gives the group, the assignment, the agents and the recovery of the tables.

    No offsets are committed: the only position is the one inside a checkpoint. And all is written
    through `Writer`, since a table write cannot be awaited, nor made while the input is idle.
    """

    BootStrategy = _ConsumerOnly

    def __init__(
        self, settings: Settings, setup: Setup, writer: Writer, url: str, session_timeout_s: float
    ) -> None:
        super().__init__(
            setup.topics.group,
            loop=asyncio.get_running_loop(),
            broker="kafka://",  # Only chooses the driver. The consumer gets `client_options`.
            store="memory://",
            canonical_url=url,
            processing_guarantee="at_least_once",
            broker_session_timeout=session_timeout_s,
            stream_buffer_maxsize=_QUEUE_MESSAGES,
            stream_wait_empty=False,
            table_standby_replicas=0,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
            TableManager=OrderedTableManager,
        )
        self.setup = setup
        self.stage_tasks: dict[TP, StageTask] = {}
        self.failure: BaseException | None = None
        self._client_options = client_options(settings)
        self._writer = writer
        self._background: set[asyncio.Task[None]] = set()
        self._stages = {setup.topics.source(stage): stage for stage in STAGES}
        self._checkpoints = {stage: self._declare(stage) for stage in STAGES}
        self.on_partitions_revoked.connect(self._hand_over)

    @property
    def recovered(self) -> bool:
        return bool(self.tables.actives_ready and not self.rebalancing)

    def stage_task(self, stage: Stage, partition: int = 0) -> StageTask | None:
        return self.stage_tasks.get(TP(self.setup.topics.source(stage), partition))

    def progress(self, task: StageTask) -> Progress:
        partition = TP(self.setup.topics.source(task.runner.stage), task.runner.partition)
        known = cast(CheckpointConsumer, self.consumer).progress
        return known.get(partition) or Progress(task.runner.offset)

    def shard_url(self, shard: int) -> str | None:
        """The HTTP address of the worker that has this shard."""
        topic = self.setup.topics.checkpoints("resources")
        owners = self.assignor.table_metadata(topic)
        return next((url for url, held in owners.items() if shard in held.get(topic, ())), None)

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

    def _declare(self, stage: Stage) -> Any:
        raw: dict[str, Any] = {"key_type": bytes, "value_type": bytes}
        options: dict[str, Any] = {"key_serializer": "raw", "value_serializer": "raw", **raw}
        options.update(acks=False, allow_empty=True)
        source = self.topic(self.setup.topics.source(stage), **options)
        changelog = self.topic(self.setup.topics.checkpoints(stage), **options)
        self.agent(source, name=stage)(self._fold)
        # A small buffer: it holds parts of nearly 1 MB, most of which are already deleted.
        return self.Table(stage, changelog_topic=changelog, recovery_buffer_size=16, **raw)

    async def _fold(self, stream: StreamT[bytes]) -> None:
        async for event in stream.events():
            message = event.message
            task = self.stage_tasks.get(message.tp)
            if task is None or self.failure:
                continue
            try:
                since = self.progress(task).since(message.offset)
                appended_ms = round((message.timestamp or 0) * 1000)
                await task.take(message.offset, message.value, appended_ms, since)
            except Exception as error:
                # Left to Faust, the agent would restart and the message would be lost.
                error.add_note(f"at offset {message.offset} of {message.topic}")
                self.failure = error
            if task.runner.refusals[None]:
                _log.warning("set a message aside as a dead letter", at_or_before=message.offset)
            metrics.count_refusals(task.runner)

    def _restore(self, partitions: set[TP]) -> dict[TP, int]:
        for lost in self.stage_tasks.keys() - partitions:
            self.stage_tasks.pop(lost).close()
        runners = {partition: self._resumed(partition).runner for partition in partitions}
        offsets = {f"{each.stage}[{each.partition}]": each.offset for each in runners.values()}
        _log.info("resuming", offsets=dict(sorted(offsets.items())))
        return {partition: runner.resume_offset for partition, runner in runners.items()}

    def _resumed(self, partition: TP) -> StageTask:
        stage = self._stages[partition.topic]
        stored = checkpoints.of_partition(self._checkpoints[stage].data.data, partition.partition)
        if task := self.stage_tasks.get(partition):
            # State in memory is as true as any checkpoint. It is dropped only for a further one.
            furthest = checkpoints.furthest(stored)
            if not furthest or checkpoints.offset_of(furthest[0]) <= task.runner.offset:
                task.runner.stored_keys.update(stored)
                return task
            task.close()
        runner = StageRunner(self.setup, stage, partition.partition, stored)
        task = self.stage_tasks[partition] = StageTask(runner, self._writer)
        self.spawn(task.run())
        return task

    async def _hand_over(self, *_: object, **__: object) -> None:
        await self.save()

    def _new_consumer(self) -> CheckpointConsumer:
        return CheckpointConsumer(
            self.transport,
            callback=self.topics.on_message,
            on_partitions_revoked=self._on_partitions_revoked,
            on_partitions_assigned=self._on_partitions_assigned,
            loop=self.loop,
            beacon=self.beacon,
            client_options=self._client_options,
            restore=self._restore,
        )

    def _create_directories(self) -> None:
        """Nothing is kept on disk."""


async def _finish(tasks: list[asyncio.Task[None]]) -> None:
    await asyncio.gather(*tasks)
