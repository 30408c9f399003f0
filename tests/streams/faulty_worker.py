"""`offerstream`, with the faults that the first argument names put into it."""

import asyncio
import os
import resource
import signal
import sys
import threading

from faust.tables.recovery import Recovery

from offerstream.cli.main import main
from offerstream.events import ScedSolved
from offerstream.market.folds.messages import Delivered
from offerstream.market.folds.route import Router
from offerstream.market.folds.shard import Shard
from offerstream.streams.overrides.consumer import CheckpointConsumer
from offerstream.streams.overrides.recovery import OrderedRecovery
from offerstream.streams.service.outlet import Outlet
from offerstream.streams.service.task import StageTask
from offerstream.streams.stages.pipeline import Pipeline
from offerstream.streams.stages.runner import StageRunner


def checkpoint_first():
    """Writes each checkpoint before the outputs that it vouches for."""
    flush = StageRunner.flush

    def disordered(self, *, save):
        steps = flush(self, save=save)
        return sorted(steps, key=lambda writes: not writes[0].topic.endswith("checkpoints"))

    StageRunner.flush = disordered


def die_between_outputs_and_checkpoint():
    """`kill -9` when the price stage has written one of the two, whichever comes first."""
    flush, write = StageTask.flush, Outlet.write
    doomed = set()

    async def saving(self, *, save):
        if self.runner.stage == "price" and self.runner.unsent_bytes:
            doomed.add(asyncio.current_task())
            save = True
        await flush(self, save=save)

    async def dying(self, writes):
        await write(self, writes)
        if asyncio.current_task() in doomed:
            os.kill(os.getpid(), signal.SIGKILL)

    StageTask.flush, Outlet.write = saving, dying


def fausts_own_recovery():
    OrderedRecovery.on_recovery_completed = Recovery.on_recovery_completed


def slow_seek():
    """Widens the moment between the seek and the clearing of the queues, with busy agents."""
    seek, take = CheckpointConsumer.perform_seek, StageTask.take
    sought = asyncio.Event()

    async def slow(self):
        await seek(self)
        await asyncio.sleep(2)
        sought.set()

    async def busy(self, *message):
        await sought.wait()
        await take(self, *message)

    CheckpointConsumer.perform_seek, StageTask.take = slow, busy


def hang():
    """The route fold never returns from a SCED case."""
    step = Router.step

    def stuck(self, event):
        return threading.Event().wait() if isinstance(event, ScedSolved) else step(self, event)

    Router.step = stuck


def poison():
    """The route fold fails on the event whose id is `poison`."""
    step = Router.step
    Router.step = lambda self, event: 1 / 0 if event.id == "poison" else step(self, event)


def crash():
    """A shard crashes the interpreter on the event whose id is `poison`."""
    _on_poison(signal.SIGSEGV)


def out_of_memory():
    """The kernel kills the process when a shard has the event whose id is `poison`."""
    _on_poison(signal.SIGKILL)


def _on_poison(fatal):
    step = Shard.step

    def doomed(self, message):
        if isinstance(message, Delivered) and message.event.id == "poison":
            signal.raise_signal(fatal)
        return step(self, message)

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    Shard.step = doomed


def die_in_the_upgrade():
    """`kill -9` once the upgrade is recorded and its records are published, before it is done."""
    Pipeline.checkpoints = lambda _: signal.raise_signal(signal.SIGKILL)


if __name__ == "__main__":
    for name in sys.argv.pop(1).split(","):
        globals()[name]()
    main()
