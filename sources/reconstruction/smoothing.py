"""Hourly means as a smooth five-minute line: for the load, and for wind, sun and water."""

from collections.abc import Sequence
from typing import NamedTuple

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
from offerstream.sources.reconstruction.inputs import Day, Unit
from offerstream.sources.reconstruction.stack import Floats, Ints


class Neighbours(NamedTuple):
    """The day before and the day after, where the source has them. Lines run on into them."""

    before: Day | None = None
    after: Day | None = None


class Renewables(NamedTuple):
    """The units that follow the weather, and their limits by interval and then by such unit."""

    units: Ints
    low_mw: Floats
    high_mw: Floats


def interval_load(day: Day, neighbours: Neighbours) -> Floats:
    """The load by hour and interval. Five-minute load is used as it is."""
    hours, given = len(hours_of(day.day)), _checked_load(day)
    if len(given) > hours:
        return given.reshape(hours, -1)
    before, after = (
        _checked_load(each).reshape(len(hours_of(each.day)), -1).mean(axis=1) if each else given[:0]
        for each in neighbours
    )
    return _line(before[:, None], given[:, None], after[:, None], MAX_MW).reshape(hours, -1)


def line_through(means: Floats) -> Floats:
    """A value for each five minutes, on a smooth line that keeps each of these hourly means."""
    column = means[:, None]
    return _line(column[:0], column, column[:0], MAX_MW).ravel()


def renewables(day: Day, neighbours: Neighbours) -> Renewables:
    """Their hourly limits are means too. No line goes above the greatest of its hourly limits."""
    places = [place for place, unit in enumerate(day.units) if unit.follows_weather]
    units = [day.units[place] for place in places]
    limits = [_hourly_limits(each, units) for each in (neighbours.before, day, neighbours.after)]
    low_mw, high_mw = (
        np.round(_line(before, own, after, np.vstack([before, own, after]).max(axis=0)), 3)
        for before, own, after in zip(*limits, strict=True)
    )
    return Renewables(np.array(places, np.intp), np.minimum(low_mw, high_mw), high_mw)


def _hourly_limits(day: Day | None, units: Sequence[Unit]) -> Floats:
    """The minimums and the maximums of these units on a day, each by hour and unit."""
    limits = np.zeros((2, len(hours_of(day.day)) if day else 0, len(units)))
    offers = {unit.name: unit.offers for unit in day.units} if day and units else {}
    for place, unit in enumerate(units):
        for hour, offer in enumerate(offers.get(unit.name, ())[: limits.shape[1]]):
            if offer and offer.available:
                limits[:, hour, place] = max(offer.eco_min_mw, 0), max(offer.eco_max_mw, 0)
    return limits


def _line(before: Floats, own: Floats, after: Floats, most: float | Floats) -> Floats:
    """For each column of hourly means, a line from 0 to `most` that keeps those of `own`.

    Each hour is a parabola that meets its neighbours. A parabola stays within a bound if its ends
    are at most three times as far from the bound as its mean is (Fritsch and Carlson, 1980).
    """
    means = np.pad(np.vstack([before, own, after]), ((2, 2), (0, 0)), mode="edge")
    means = means[len(before) :][: len(own) + 4]
    lowest, highest = np.maximum(3 * means - 2 * most, 0), np.minimum(3 * means, most)
    on_the_hour = (7 * (means[1:-2] + means[2:-1]) - means[:-3] - means[3:]) / 12
    for side in (slice(1, -2), slice(2, -1)):
        on_the_hour = on_the_hour.clip(lowest[side], highest[side])
    first, last = on_the_hour[:-1], on_the_hour[1:].clip(lowest[2:-2], highest[2:-2])
    # The energy since the hour began, at the end of each interval.
    elapsed = np.linspace(0, 1, INTERVALS_PER_HOUR + 1)[:, None, None]
    energy = (
        own * elapsed**2 * (3 - 2 * elapsed)
        + first * elapsed * (1 - elapsed) ** 2
        - last * elapsed**2 * (1 - elapsed)
    )
    line: Floats = INTERVALS_PER_HOUR * np.diff(energy, axis=0).swapaxes(0, 1)
    return line.reshape(len(own) * INTERVALS_PER_HOUR, own.shape[1]).clip(min=0)


def _checked_load(day: Day) -> Floats:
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
    return given
