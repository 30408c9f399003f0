"""The load of each five-minute interval of a day."""

import numpy as np

from offerstream.events import InputError
from offerstream.events.fields import MAX_MW
from offerstream.market.calendar import (
    HOUR,
    INTERVAL,
    INTERVALS_PER_HOUR,
    day_start,
    hours_of,
    show_time,
)
from offerstream.sources.reconstruction.inputs import Day
from offerstream.sources.reconstruction.stack import Floats

_SMOOTHING_PASSES = 8


def interval_load(day: Day) -> Floats:
    """By hour and interval. Hourly means become a smooth line that keeps each of them."""
    hours = len(hours_of(day.day))
    given = np.array(day.load_mw, float)
    if len(given) not in (hours, hours * INTERVALS_PER_HOUR):
        raise InputError(
            f"{day.day} has {hours} hours, so its load needs {hours} or "
            f"{hours * INTERVALS_PER_HOUR} values, and {len(given)} were given"
        )
    in_range = (given >= 0) & (given <= MAX_MW)
    if not in_range.all():
        position = int(in_range.argmin())
        step = HOUR if len(given) == hours else INTERVAL
        raise InputError(
            f"the load from {show_time(day_start(day.day) + position * step)} is "
            f"{given[position]:,} MW, and must be from 0 to {MAX_MW:,.0f}"
        )
    return _smoothed(given) if len(given) == hours else given.reshape(hours, -1)


def _smoothed(means: Floats) -> Floats:
    middles = np.arange(len(means)) + 0.5
    moments = (np.arange(len(means) * INTERVALS_PER_HOUR) + 0.5) / INTERVALS_PER_HOUR
    knots = means.copy()
    for _ in range(_SMOOTHING_PASSES):
        line = np.interp(moments, middles, knots).reshape(len(means), -1)
        knots = np.maximum(knots + means - line.mean(axis=1), 0.0)
    reached = line.mean(axis=1)
    scale = np.divide(means, reached, out=np.zeros_like(means), where=reached > 0)
    by_interval: Floats = line * scale[:, None]
    return by_interval
