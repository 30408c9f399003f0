"""Unbroken runs of intervals in which a resource's schedule, clocks and cap stay the same."""

from collections.abc import Callable, Sequence
from datetime import datetime
from operator import attrgetter
from typing import NamedTuple

import polars as pl

from offerstream.analysis.explorer.recording.growing_frame import GrowingFrame
from offerstream.events import ResourceInterval
from offerstream.market.calendar import INTERVAL

_SCHEMA = {
    **dict.fromkeys(("resource", "schedule", "phase", "temperature", "constraint"), str),
    **dict.fromkeys(("start", "end", "soak_ends", "min_run_ends"), int),
    **dict.fromkeys(("offer_capped", "fast_start", "eligible"), bool),
}
_state_of = attrgetter(*(name for name in _SCHEMA if name in ResourceInterval.__struct_fields__))


class _Open(NamedTuple):
    first: ResourceInterval
    constraint: str | None


def seconds(moment: datetime) -> int:
    """Frames and pages hold times as seconds since 1970, which no clock change repeats."""
    return int(moment.timestamp())


class Spans:
    def __init__(self) -> None:
        self._closed = GrowingFrame(_SCHEMA)
        self._open: dict[object, _Open] = {}
        self._target: datetime | None = None

    def add(
        self, rows: Sequence[ResourceInterval], capped_for: Callable[[str], str | None]
    ) -> None:
        """Takes one target time's rows. `capped_for` names the constraint behind a cap."""
        target, states = rows[0].target, dict(zip(map(_state_of, rows), rows, strict=True))
        follows = self._target == target - INTERVAL
        for state in [each for each in self._open if not follows or each not in states]:
            self._write(self._closed, self._open.pop(state))
        for state, row in states.items():
            if state not in self._open:
                self._open[state] = _Open(
                    row, capped_for(row.resource) if row.offer_capped else None
                )
        self._target = target

    def frame(self) -> pl.DataFrame:
        unfinished = GrowingFrame(_SCHEMA)
        for span in self._open.values():
            self._write(unfinished, span)
        return self._closed.frame().vstack(unfinished.frame())

    def _write(self, spans: GrowingFrame, span: _Open) -> None:
        assert self._target, "an open span has had an interval"
        row = span.first
        spans.append(
            row,
            start=seconds(row.target - INTERVAL),
            end=seconds(self._target),
            soak_ends=row.soak_ends and seconds(row.soak_ends),
            min_run_ends=row.min_run_ends and seconds(row.min_run_ends),
            constraint=span.constraint,
        )
