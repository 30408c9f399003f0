"""A day's conditions: the shape of the load, the wind, the sun and the price of gas."""

from datetime import date
from math import cos, pi, tau
from random import Random
from typing import NamedTuple

import numpy as np

from offerstream.market.calendar import (
    EASTERN,
    INTERVAL,
    INTERVALS_PER_HOUR,
    day_end,
    day_start,
    hour_start,
    hours_of,
)
from offerstream.sources.reconstruction.stack import Floats

# Shares of the peak at every second hour of the Eastern clock, from midnight to midnight.
_SUMMER = (0.70, 0.64, 0.62, 0.65, 0.73, 0.83, 0.92, 0.97, 1.00, 0.99, 0.92, 0.82, 0.70)
_WINTER = (0.74, 0.70, 0.71, 0.84, 0.96, 0.91, 0.86, 0.84, 0.89, 1.00, 0.96, 0.85, 0.74)
_WARMEST_DAY, _LONGEST_DAY = 200, 172
_SMOOTHING = 13
_LOAD_NOISE, _NOISE_MEMORY = 0.0008, 0.85


class Weather(NamedTuple):
    # By five-minute interval: 1 at the peak of a heavy day.
    load: Floats
    # By clock hour, as shares of what the plants could make.
    wind: list[float]
    sun: list[float]
    gas_price: float

    @property
    def peak_hour(self) -> int:
        return int(self.load.argmax()) // INTERVALS_PER_HOUR


def weather(day: date, dice: Random) -> Weather:
    number = day.timetuple().tm_yday
    summer = (1 + cos(tau * (number - _WARMEST_DAY) / 365)) / 2
    clock = [hour_start(hour).astimezone(EASTERN).hour + 0.5 for hour in hours_of(day)]
    daylight_h = 12 + 2.9 * cos(tau * (number - _LONGEST_DAY) / 365)
    clearness, breeze = dice.uniform(0.6, 0.9), dice.uniform(-0.12, 0.2)
    # The wind is the same at every midnight, so that one day runs into the next.
    wind = [0.33 + breeze * (1 - cos(tau * each / 24)) / 2 for each in clock]
    sun = [clearness * max(cos(pi * min(abs(each - 12.8) / daylight_h, 1)), 0) for each in clock]
    gas_price = round((3.6 - 0.6 * summer) * dice.uniform(0.92, 1.08), 2)
    return Weather(_load(day, summer, dice), wind, sun, gas_price)


def _load(day: date, summer: float, dice: Random) -> Floats:
    count = (day_end(day) - day_start(day)) // INTERVAL
    shape = summer * np.array(_SUMMER) + (1 - summer) * np.array(_WINTER)
    # By elapsed time, so that the load makes no jump when the clocks change.
    elapsed = (np.arange(count) + 0.5) / count
    line = np.interp(elapsed, np.linspace(0, 1, len(shape)), shape / shape.max())
    padded = np.pad(line, _SMOOTHING // 2, mode="wrap")
    smooth = sum(padded[shift : shift + count] for shift in range(_SMOOTHING)) / _SMOOTHING
    noise = [0.0]
    while len(noise) < count:
        noise.append(_NOISE_MEMORY * noise[-1] + dice.gauss(0, _LOAD_NOISE))
    # A mild day has a lower peak, and the same midnight.
    mildness = dice.uniform(0, 0.025) * 4 * elapsed * (1 - elapsed)
    load: Floats = smooth * (1 - mildness + np.array(noise))
    return load
