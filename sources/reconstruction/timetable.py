"""From a plan in whole hours to the five-minute interval of each start and stop."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from offerstream.market.calendar import INTERVALS_PER_HOUR
from offerstream.sources.reconstruction.runs import Plan, Status
from offerstream.sources.reconstruction.stack import Floats, Ints, Stack, has_ramp_rates


class Run(NamedTuple):
    """A unit's unbroken time online within one day, counted from midnight."""

    unit: int
    # The hours that the plan gave it, and the intervals that it runs: those, and maybe more.
    hours: range
    intervals: range
    # How long it was off before. None if it was online already.
    offline_h: float | None


def timetable(
    plan: Plan, before: Sequence[Status], stacks: Sequence[Stack], down_h: Ints, load_mw: Floats
) -> list[Run]:
    """Every run, in order of unit and then of time."""
    units, edges = np.nonzero(np.diff(plan.online.T, prepend=False, append=False))
    spans = [
        (unit, range(*pair))
        for unit, pair in zip(units[::2].tolist(), edges.reshape(-1, 2).tolist(), strict=True)
    ]
    extra: dict[tuple[int, int], int] = {}
    if has_ramp_rates(stacks):
        extra = dict(_staggered(_movable(spans, plan, before, down_h), plan, stacks, load_mw))
    runs = []
    for unit, own in groupby(spans, key=lambda span: span[0]):
        was_online = plan.online_before[unit]
        stopped_h = 0.0 if was_online else -before[unit].for_h
        for _, hours in own:
            first = hours.start * INTERVALS_PER_HOUR - extra.get((unit, hours.start), 0)
            stop = hours.stop * INTERVALS_PER_HOUR + extra.get((unit, hours.stop), 0)
            offline_h = None if was_online and not first else first / INTERVALS_PER_HOUR - stopped_h
            runs.append(Run(unit, hours, range(first, stop), offline_h))
            stopped_h = stop / INTERVALS_PER_HOUR
    return runs


def _movable(
    spans: list[tuple[int, range]], plan: Plan, before: Sequence[Status], down_h: Ints
) -> dict[tuple[int, int], list[int]]:
    """By a change's hour and the hour that it could reach into, the units with the time to."""
    movable = defaultdict(list)
    for unit, own in groupby(spans, key=lambda span: span[0]):
        runs = [hours for _, hours in own]
        rested = [down_h[unit] if plan.online_before[unit] else max(before[unit].held_h, 0)]
        rested += [hours.stop + down_h[unit] for hours in runs]
        # Two hours to spare, since the runs on both sides may each take part of one.
        spare = [each.start - at >= 2 for each, at in zip(runs, rested[:-1], strict=True)]
        for hours, spare_before, spare_after in zip(runs, spare, [*spare[1:], True], strict=True):
            if spare_before:
                movable[hours.start, hours.start - 1].append(unit)
            if spare_after and hours.stop < len(plan.online):
                movable[hours.stop, hours.stop].append(unit)
    return movable


def _staggered(
    movable: dict[tuple[int, int], list[int]], plan: Plan, stacks: Sequence[Stack], load_mw: Floats
) -> Iterator[tuple[tuple[int, int], int]]:
    """Spreads each hour's starts over the hour before, and its stops over the hour after.

    Were they all on the hour, the other units could not ramp fast enough to make up for them.
    """
    room_mw = [
        load.min() - stack.low_mw[online].sum()
        for load, stack, online in zip(load_mw, stacks, plan.online, strict=True)
    ]
    for (edge, hour), units in sorted(movable.items()):
        stack = stacks[hour]
        offered = [unit for unit in units if stack.high_mw[unit] > 0]
        # The dearest run no longer than they must.
        offered.sort(key=lambda unit: -stack.minimum_cost[unit] / stack.high_mw[unit])
        for place, unit in enumerate(offered):
            if stack.low_mw[unit] <= room_mw[hour]:
                room_mw[hour] -= stack.low_mw[unit]
                yield (unit, edge), int((place + 0.5) * INTERVALS_PER_HOUR / len(offered))
