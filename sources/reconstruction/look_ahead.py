"""The look-ahead dispatch: one linear programme over the next hours, within the ramp rates.

It says where each unit must be to meet a coming rise or fall at least cost. The five-minute
dispatch then keeps that position within reach.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from offerstream.market.calendar import INTERVALS_PER_HOUR
from offerstream.sources.reconstruction.output_limits import Interval, OutputLimits
from offerstream.sources.reconstruction.programme import Programme
from offerstream.sources.reconstruction.stack import Floats, Ints

# The intervals that the programme has: all of the next hour's, and then fewer, up to three hours.
_STEPS = (*range(INTERVALS_PER_HOUR + 1), 15, 18, 24, 30, 36)
# The share of each ramp rate that is planned on. The rest is kept for the five-minute dispatch.
_PLANNED_RAMP_SHARE = 0.9
# $/MWh, above any offer.
_IMBALANCE_PENALTY, _OVERLOAD_PENALTY = 5_000.0, 2_500.0
_BLOCKS_PER_SLOPE = 3
# The programme takes too long for a larger fleet. PJM has about 1,220 units.
_MAX_UNITS = 3_000


class _Step(NamedTuple):
    """An interval of the programme. The arrays are by unit."""

    ahead: int
    interval: Interval
    low_mw: Floats
    high_mw: Floats
    # The output of a unit that moves only when its limits make it. That move is always allowed.
    idle_mw: Floats


class _Blocks(NamedTuple):
    unit: Ints
    column: Ints


def look_ahead(limits: OutputLimits, first: int, last_mw: Floats) -> list[Floats]:
    """Each unit's planned MW, for an hour of intervals from `first` and for one more if known."""
    if len(last_mw) > _MAX_UNITS:
        return []
    steps, programme = list(_steps(limits, first, last_mw)), Programme()
    lengths = np.diff([step.ahead for step in steps], prepend=-1)
    blocks = [_add_step(programme, *each) for each in zip(steps, lengths.tolist(), strict=True)]
    for earlier, later in pairwise(zip(steps, blocks, strict=True)):
        _add_ramps(programme, earlier, later)
    if (solution := programme.solve()) is None:
        return []
    return [
        step.low_mw + np.bincount(unit, solution.values[column], len(last_mw))
        for step, (unit, column) in zip(steps, blocks, strict=True)
        if step.ahead <= INTERVALS_PER_HOUR
    ]


def _steps(limits: OutputLimits, first: int, last_mw: Floats) -> Iterator[_Step]:
    low_mw = high_mw = idle_mw = last_mw
    for ahead in range(min(_STEPS[-1] + 1, limits.horizon - first)):
        interval = limits.at(first + ahead)
        low_mw, high_mw = interval.reach(low_mw, high_mw)
        high_mw = interval.stoppable_mw.clip(low_mw, high_mw)
        idle_mw = np.fmin(np.fmax(idle_mw, low_mw), high_mw)
        if ahead in _STEPS:
            yield _Step(ahead, interval, low_mw, high_mw, idle_mw)


def _add_step(programme: Programme, step: _Step, length: int) -> _Blocks:
    """The offers in reach, the load and any transmission limits, weighted by the time covered."""
    segments = step.interval.segments.within(step.low_mw, step.high_mw)
    owner, width_mw, price = segments.blocks(_BLOCKS_PER_SLOPE)
    unit, columns = segments.unit[owner], programme.columns(length * price, width_mw)
    wanted_mw = step.interval.load_mw - step.low_mw.sum()
    balance = programme.rows(wanted_mw, wanted_mw)
    programme.enter(balance, columns, 1.0)
    for sign in (1, -1):
        programme.soften(balance, sign, length * _IMBALANCE_PENALTY)
    if lines := step.interval.lines:
        lines.constrain(programme, columns, unit, step.low_mw, length * _OVERLOAD_PENALTY)
    return _Blocks(unit, columns)


def _add_ramps(
    programme: Programme, earlier: tuple[_Step, _Blocks], later: tuple[_Step, _Blocks]
) -> None:
    """A row for each unit that runs in both steps, and whose ramp rate could hold it back."""
    (old, old_blocks), (new, new_blocks) = earlier, later
    ramp_mw = _PLANNED_RAMP_SHARE * (new.ahead - old.ahead) * new.interval.ramp_mw
    forced_mw = new.idle_mw - old.idle_mw
    down_mw, up_mw = np.minimum(-ramp_mw, forced_mw), np.maximum(ramp_mw, forced_mw)
    limited = (new.high_mw - old.low_mw > up_mw) | (new.low_mw - old.high_mw < down_mw)
    limited &= (old.high_mw > old.low_mw) & (new.interval.ceiling_mw > 0)
    shift_mw = new.low_mw - old.low_mw
    row = np.zeros(len(limited), np.intp)
    row[limited] = programme.rows((down_mw - shift_mw)[limited], (up_mw - shift_mw)[limited])
    for (unit, column), sign in ((old_blocks, -1.0), (new_blocks, 1.0)):
        programme.enter(row[unit[limited[unit]]], column[limited[unit]], sign)
