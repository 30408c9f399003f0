"""Commits the group's offsets, only so that Kafka's lag tools work. No worker reads them."""

import asyncio

from faust.types import TP

from offerstream.streams.service.app import MarketApp

_COMMIT_EVERY_S = 2.0


async def commit_regularly(app: MarketApp) -> None:
    while True:
        await asyncio.sleep(_COMMIT_EVERY_S)
        if app.recovered:
            await app.consumer.commit_for_lag_tools(_offsets(app))


def _offsets(app: MarketApp) -> dict[TP, int]:
    offsets = {}
    for partition, task in app.stage_tasks.items():
        progress, offset = app.progress(task), task.runner.offset
        # With nothing left to fold, the position is also past any transaction's marker.
        offsets[partition] = offset if progress.lag(offset) else max(offset, progress.position or 0)
    for source in app.merger.sources:
        if source.next_offset is not None:
            offsets[TP(*source.partition)] = source.next_offset
    return offsets
