"""Closes intervals on time when the feeds are silent, by putting a tick in the journal.

Time reaches the folds only as an event, so a replay of the journal closes the same intervals.
"""

import asyncio
import uuid
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from offerstream.events import ClockTicked, encode_event
from offerstream.market.calendar import INTERVAL, target_at_or_before
from offerstream.streams.broker.writer import Writer
from offerstream.streams.stages.intake import Intake
from offerstream.streams.stages.runner import StageRunner
from offerstream.streams.topics import Write

_CHECK_S = 0.25
_SOON, _SOON_CHECK_S = timedelta(seconds=1), 0.02


async def tick_on_time(
    routing: Callable[[datetime], StageRunner | None],
    writer: Writer,
    now: Callable[[], datetime] = lambda: datetime.now(UTC),
) -> None:
    """`routing(target)` gives the route stage's runner, if this worker may tick past that target.

    A tick's receipt is the broker's time. That may be behind this machine's, or the tick may be
    held after a long silence. The market clock is then still short of the target, and another tick
    follows.
    """
    last_tick = -1
    while True:
        moment = now()
        runner = routing(target_at_or_before(moment))
        if runner and runner.offset > last_tick and _is_behind(runner, moment):
            tick = encode_event(ClockTicked(id=f"tick-{uuid.uuid4()}", at=moment))
            journal = runner.setup.topics.source("route")
            last_tick = await writer.append(Write(journal, 0, [(None, tick, None)]))
        target = target_at_or_before(moment)
        # Just after a target time, the merge agent needs one more fetch from the senders' topics.
        check_s = _CHECK_S if runner or moment - target > _SOON else _SOON_CHECK_S
        await asyncio.sleep(min(check_s, (target + INTERVAL - now()).total_seconds()))


def _is_behind(runner: StageRunner, moment: datetime) -> bool:
    clock = runner.inlet.clock if isinstance(runner.inlet, Intake) else None
    return clock is None or clock < target_at_or_before(moment)
