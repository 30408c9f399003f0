"""Whether a worker is doing its work: for `/ready`, the metrics and the watchdog."""

import time
from collections import Counter

from offerstream.streams.overrides.fetch_state import LONG_TRANSACTION_S, FetchState
from offerstream.streams.service import metrics
from offerstream.streams.service.app import MarketApp
from offerstream.streams.service.task import StageTask
from offerstream.streams.stages.intake import Intake

_SILENCE_S = 5


class Health:
    def __init__(self, app: MarketApp) -> None:
        self._app = app
        self._recovered_at = time.monotonic()
        self._rested_at: dict[StageTask, float] = {}

    @property
    def ready(self) -> bool:
        return self.why_not_ready() is None

    def why_not_ready(self) -> str | None:
        if not self._app.recovered:
            return "recovering"
        for task in self._app.stage_tasks.values():
            if not self._hears_broker(task) and time.monotonic() - task.active_at > _SILENCE_S:
                return "the broker is silent"
        return self.why_prices_wait()

    def why_prices_wait(self) -> str | None:
        """A cause outside the worker, which a restart would not fix."""
        if not (task := self._app.stage_task("route")):
            return None
        progress, journal = self._app.progress(task), self._app.setup.topics.source("route")
        if progress.transaction_open_s > LONG_TRANSACTION_S:
            return (
                f"an open transaction at offset {progress.stable_offset} of {journal} holds back "
                "all later events, until its producer or Kafka ends it"
            )
        if isinstance(task.runner.inlet, Intake) and task.runner.inlet.seeding:
            return "`offerstream seed` has not finished: wait for it, or run it again"
        return None

    def open_transactions(self) -> list[str]:
        """The topics that a transaction has held back for more than a few seconds."""
        return sorted(
            {
                topic
                for topic, each in self._inputs()
                if each.transaction_open_s > LONG_TRANSACTION_S
            }
        )

    def update_metrics(self) -> None:
        app = self._app
        metrics.READY.set(self.ready)
        metrics.HELD.set(0)
        for gauge in (metrics.LAG, metrics.SENDER_LAG, metrics.OPEN_TRANSACTION):
            gauge.clear()
        for task in app.stage_tasks.values():
            runner, progress = task.runner, app.progress(task)
            lag = progress.lag(runner.offset) + progress.held_back
            metrics.LAG.labels(runner.stage, runner.partition).set(lag)
            if isinstance(runner.inlet, Intake):
                metrics.HELD.set(runner.inlet.held is not None)
        unmerged: Counter[str] = Counter()
        for source in app.merger.sources:
            end = source.fetch.stable_offset + source.fetch.held_back
            unmerged[source.sender] += max(0, end - (source.next_offset or 0))
        for sender, count in unmerged.items():
            metrics.SENDER_LAG.labels(sender).set(count)
        for topic, fetch in sorted(self._inputs(), key=lambda each: each[1].transaction_open_s):
            metrics.OPEN_TRANSACTION.labels(topic).set(fetch.transaction_open_s)

    def check(self) -> tuple[float, str]:
        """When all was last well, on the monotonic clock, and what has been wrong since."""
        now = time.monotonic()
        if not self._app.recovered:
            return self._recovered_at, "joining the group and recovering has not finished"
        self._recovered_at = now
        concerns = {task: self._concern(task) for task in self._app.stage_tasks.values()}
        self._rested_at = {
            task: self._rested_at.get(task, now) if concern else now
            for task, concern in concerns.items()
        }
        troubles = [
            (max(self._rested_at[task], task.active_at), concern)
            for task, concern in concerns.items()
            if concern
        ]
        if now - self._app.merger.active_at > _SILENCE_S:
            troubles.append((self._app.merger.active_at, "the merge agent waits for the broker"))
        return min(troubles, default=(now, "the event loop is blocked"))

    def _inputs(self) -> list[tuple[str, FetchState]]:
        app = self._app
        inputs = [(each.partition.topic, each.fetch) for each in app.merger.sources]
        if task := app.stage_task("route"):
            inputs.append((app.setup.topics.source("route"), app.progress(task)))
        return inputs

    def _concern(self, task: StageTask) -> str | None:
        name = task.runner.name
        if task.writing:
            return f"{name} is waiting for the broker to acknowledge its output"
        if self._app.progress(task).lag(task.runner.offset):
            return f"{name} has input that it is not processing"
        return None if self._hears_broker(task) else f"{name} gets no answer from the broker"

    def _hears_broker(self, task: StageTask) -> bool:
        return time.time() - self._app.progress(task).heard_at < _SILENCE_S
