"""Runs the folds up to one target time, and stops them there."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import cast

from offerstream.analysis.target_times import not_priced
from offerstream.events import (
    BusPrice,
    Event,
    Interval,
    MarginalShare,
    ResourceInterval,
)
from offerstream.market.folds.fold import Rows
from offerstream.replay.playback import Playback


@dataclass
class Trace:
    """The interval that a playback has just priced. It is valid until the playback moves on."""

    playback: Playback

    @property
    def interval(self) -> Interval:
        return cast(Interval, self.playback.latest["intervals"][0])

    @property
    def shares(self) -> list[MarginalShare]:
        return cast(list[MarginalShare], list(self.playback.latest.get("marginal_shares", ())))

    @cached_property
    def rows(self) -> dict[str, ResourceInterval]:
        rows = cast(list[ResourceInterval], self.playback.latest.get("resources", ()))
        return {row.resource: row for row in rows}

    @cached_property
    def prices(self) -> dict[str, BusPrice]:
        rows = cast(list[BusPrice], self.playback.latest.get("prices", ()))
        return {row.bus: row for row in rows}


def trace_to(playback: Playback, events: Iterable[Event], target: datetime) -> Trace:
    """Raises `InputError` if the events do not price the target time."""
    before = playback.trail.last_priced
    for table, rows in _batches(playback, events):
        if table == "intervals" and rows:
            priced = cast(Interval, rows[0]).target
            if priced == target:
                return Trace(playback)
            if priced > target:
                raise not_priced(target, before, priced)
            before = priced
    raise not_priced(target, before, None)


def _batches(playback: Playback, events: Iterable[Event]) -> Iterator[Rows]:
    for event in events:
        yield from playback.step(event)
    yield from playback.finish()
