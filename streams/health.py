"""Whether a worker is doing its work."""

import time

from offerstream.streams.app import MarketApp
from offerstream.streams.task import StageTask

_SILENCE_S = 5


class Health:
    def __init__(self, app: MarketApp) -> None:
        self._app = app
        self._recovered_at = time.monotonic()
        self._rested_at: dict[StageTask, float] = {}

    @property
    def ready(self) -> bool:
        """It has recovered, and the broker answers, or there is fetched input in hand."""
        tasks = self._app.stage_tasks.values()
        return self._app.recovered and all(
            self._hears_broker(task) or time.monotonic() - task.active_at < _SILENCE_S
            for task in tasks
        )

    def lag(self, task: StageTask) -> int:
        return self._app.progress(task).lag(task.runner.offset)

    def check(self) -> tuple[float, str]:
        """When all was last well, on the monotonic clock, and what has been amiss since."""
        now = time.monotonic()
        if not self._app.recovered:
            return self._recovered_at, "joining the group and recovering has not finished"
        self._recovered_at = now
        concerns = {task: self._concern(task) for task in self._app.stage_tasks.values()}
        self._rested_at = {
            task: self._rested_at.get(task, now) if concern else now
            for task, concern in concerns.items()
        }
        return min(
            (
                (max(self._rested_at[task], task.active_at), concern)
                for task, concern in concerns.items()
                if concern
            ),
            default=(now, "the event loop is blocked"),
        )

    def _concern(self, task: StageTask) -> str | None:
        name = f"{task.runner.stage}[{task.runner.partition}]"
        if task.writing:
            return f"{name} is waiting for the broker to acknowledge its output"
        if self.lag(task):
            return f"{name} has input that it is not folding"
        return None if self._hears_broker(task) else f"{name} hears nothing from the broker"

    def _hears_broker(self, task: StageTask) -> bool:
        return time.time() - self._app.progress(task).heard_at < _SILENCE_S
