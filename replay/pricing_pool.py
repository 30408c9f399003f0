"""Spreads the pricing runs that need the solver over several processes.

Such a run takes much longer to solve than to send, and depends on no other run. A merit order is
quicker to work out than to send, so it stays in this process.
"""

import os
import signal
import threading
from collections import deque
from collections.abc import Collection, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from time import perf_counter
from typing import TYPE_CHECKING, Never

from offerstream.events.results import DEFAULT_TABLES
from offerstream.market import Rulebook
from offerstream.market.folds.fold import Outputs
from offerstream.market.folds.messages import Report
from offerstream.market.folds.price import Pricer
from offerstream.market.folds.pricing_job import JobResult, PricingJob
from offerstream.market.pricing.run import needs_solver

if TYPE_CHECKING:
    from concurrent.futures import ProcessPoolExecutor

# Processes take about this long to start, so a replay with less solving to do starts none.
_WORTH_S = 1.0
# Nor are they worth their memory if solving takes less than this share of a replay's time.
_WORTH_SHARE = 0.25
_AHEAD_PER_JOB = 8


class PooledPricer(Pricer):
    """Gives the same rows in the same order as `Pricer`, a few markers later. Call `close`."""

    def __init__(
        self,
        rules: Rulebook,
        shards: int,
        jobs: int,
        worth_s: float = _WORTH_S,
        *,
        snapshot: bytes | None = None,
        tables: Collection[str] = DEFAULT_TABLES,
    ) -> None:
        super().__init__(rules, shards, snapshot, tables)
        self._jobs, self._worth_s = jobs, worth_s
        # The solving that may still be done in this process, and when that was last worked out.
        self._left_s, self._counted_s = worth_s, perf_counter()
        self._pool: ProcessPoolExecutor | None = None
        self._pending: deque[tuple[Report, Future[JobResult | None]]] = deque()

    def step(self, report: Report, /) -> Outputs[Never]:
        out: Outputs[Never] = Outputs()
        if whole := self.join(report):
            self._pending.append((whole, self._start(self.prepare(whole, out))))
        most = 0 if report.last else self._jobs * _AHEAD_PER_JOB
        while self._pending and (len(self._pending) > most or self._pending[0][1].done()):
            whole, future = self._pending.popleft()
            for table, rows in self.conclude(whole, future.result()).items():
                out.records[table] = [*out.records[table], *rows] if table in out.records else rows
        return out

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def _start(self, job: PricingJob | None) -> Future[JobResult | None]:
        solves = job is not None and needs_solver(job.conditions)
        if job and solves and self._left_s <= 0:
            self._pool = self._pool or _pool(self._jobs)
            with _interrupts_held():
                return self._pool.submit(PricingJob.run, job)
        done: Future[JobResult | None] = Future()
        began_s = perf_counter()
        done.set_result(job.run() if job else None)
        if self._left_s > 0:
            ended_s = perf_counter()
            earned_s = _WORTH_SHARE * (ended_s - self._counted_s)
            left_s = self._left_s + earned_s - (ended_s - began_s) * solves
            self._left_s, self._counted_s = min(left_s, self._worth_s), ended_s
        return done


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process that starts in this block inherits it, so Ctrl-C cannot interrupt its imports."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _pool(jobs: int) -> "ProcessPoolExecutor":
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    # Not forked: the solver's and NumPy's threads would not survive it.
    return ProcessPoolExecutor(jobs, get_context("spawn"), _follow_parent)


def _follow_parent() -> None:
    from multiprocessing import parent_process

    def wait() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()
