"""From a plan in whole hours to the five-minute interval of each start and stop."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from math import ceil
from typing import NamedTuple, TypeAlias

import numpy as np

from offerstream.market.calendar import INTERVALS_PER_HOUR
from offerstream.sources.reconstruction.runs import Plan, Status
from offerstream.sources.reconstruction.stack import Floats, Ints, Stack, has_ramp_rates

# A stopping unit sheds at most this share of what the others can ramp in an interval, if it can
# do so within `_LONGEST_SHUTDOWN` intervals.
_SHED_SHARE, _LONGEST_SHUTDOWN = 0.3, 6

# A unit and the hours of one of its runs.
_Span: TypeAlias = tuple[int, range]
# A unit and the hour at whose beginning it starts or stops.
_Change: TypeAlias = tuple[int, int]


class Run(NamedTuple):
    """A unit's unbroken time online within one day, counted from midnight."""

    unit: int
    # The hours that the plan gave it: none, if it is only finishing the day before's run.
    hours: range
    # The intervals in which it is committed: those hours, and maybe more.
    intervals: range
    # The intervals after those, in which it comes down from its minimum to 0 MW.
    shutdown: range
    # How long it was off before. None if it was online already.
    offline_h: float | None


class _Extension(NamedTuple):
    """The intervals added to one end of a run, and how many of them are its shutdown."""

    intervals: int = 0
    shutdown: int = 0


def timetable(
    plan: Plan, before: Sequence[Status], stacks: Sequence[Stack], down_h: Ints, load_mw: Floats
) -> list[Run]:
    """Every run, in order of unit and then of time."""
    spans = _spans(plan)
    extensions: dict[_Change, _Extension] = defaultdict(_Extension)
    if has_ramp_rates(stacks):
        extensions.update(_staggered(_movable(spans, plan, before, down_h), plan, stacks, load_mw))
    runs = []
    for unit, own in groupby(spans, key=lambda span: span[0]):
        was_online = plan.online_before[unit]
        stopped_h = 0.0 if was_online else -before[unit].for_h
        for _, hours in own:
            early = extensions[unit, hours.start].intervals if hours else 0
            late = extensions[unit, hours.stop]
            first = hours.start * INTERVALS_PER_HOUR - early
            stop = hours.stop * INTERVALS_PER_HOUR + late.intervals
            offline_h = None if was_online and not first else first / INTERVALS_PER_HOUR - stopped_h
            if stop > first:
                released = stop - late.shutdown
                runs.append(
                    Run(unit, hours, range(first, released), range(released, stop), offline_h)
                )
            stopped_h = stop / INTERVALS_PER_HOUR
    return runs


def _spans(plan: Plan) -> list[_Span]:
    """Each unit's runs. One that ended at the first midnight has no hours."""
    online = np.vstack([plan.online_before, plan.online])
    units, edges = np.nonzero(np.diff(online.T, prepend=False, append=False))
    pairs = (edges - 1).clip(min=0).reshape(-1, 2).tolist()
    return [(unit, range(*pair)) for unit, pair in zip(units[::2].tolist(), pairs, strict=True)]


def _movable(
    spans: list[_Span], plan: Plan, before: Sequence[Status], down_h: Ints
) -> dict[tuple[int, int], list[int]]:
    """The units whose minimum down time lets a change move, by its hour and the hour it enters."""
    movable = defaultdict(list)
    for unit, own in groupby(spans, key=lambda span: span[0]):
        runs = [hours for _, hours in own]
        rested = [len(plan.online) if plan.online_before[unit] else max(before[unit].held_h, 0)]
        rested += [hours.stop + down_h[unit] for hours in runs]
        spare_h = [each.start - at for each, at in zip(runs, rested[:-1], strict=True)]
        for hours, before_h, after_h in zip(runs, spare_h, [*spare_h[1:], 1], strict=True):
            # The stop before it has the first claim on a spare hour.
            if before_h >= (1 if hours is runs[0] else 2):
                movable[hours.start, hours.start - 1].append(unit)
            if after_h >= 1 and hours.stop < len(plan.online):
                movable[hours.stop, hours.stop].append(unit)
    return movable


def _staggered(
    movable: dict[tuple[int, int], list[int]], plan: Plan, stacks: Sequence[Stack], load_mw: Floats
) -> Iterator[tuple[_Change, _Extension]]:
    """Spreads the MW of each hour's starts over the hour before, and its stops over the hour after.

    If they all came on the hour, the other units could not ramp fast enough to make up for them.
    """
    room_mw = [
        load.min() - stack.low_mw[online].sum()
        for load, stack, online in zip(load_mw, stacks, plan.online, strict=True)
    ]
    for (edge, hour), units in sorted(movable.items()):
        stack, moved = stacks[hour], []
        offered = [unit for unit in units if stack.high_mw[unit] > 0]
        # The dearest run no longer than they must.
        offered.sort(key=lambda unit: -stack.minimum_cost[unit] / stack.high_mw[unit])
        for unit in offered:
            if stack.low_mw[unit] <= room_mw[hour]:
                room_mw[hour] -= stack.low_mw[unit]
                moved.append(unit)
        minimums_mw = np.maximum(stack.low_mw[moved], 1.0)
        shares = (minimums_mw.cumsum() - minimums_mw / 2) / max(minimums_mw.sum(), 1.0)
        others = plan.ready[hour] & np.isfinite(stack.ramp_mw)
        shed_mw = (
            _SHED_SHARE * np.minimum(stack.ramp_mw, stack.high_mw - stack.low_mw)[others].sum()
        )
        for unit, share in zip(moved, shares.tolist(), strict=True):
            steps = ceil(stack.low_mw[unit] / max(shed_mw, stack.ramp_mw[unit], 1e-3))
            shutdown = min(max(steps - 1, 0), _LONGEST_SHUTDOWN) if edge == hour else 0
            intervals = shutdown + int(share * (INTERVALS_PER_HOUR - shutdown))
            yield (unit, edge), _Extension(intervals, shutdown)
