"""State Estimator readings as meter data: each is held until the next."""

from collections.abc import Mapping
from datetime import datetime, timedelta

import numpy as np
from msgspec import Struct, msgpack
from numpy.typing import NDArray

from offerstream.market.calendar import EPOCH, INTERVAL, INTERVALS_PER_HOUR

_INTERVAL_US = INTERVAL // timedelta.resolution
_FLOATS, _TIMES = np.dtype("<f8"), np.dtype("<i8")


class MeterState(Struct, frozen=True):
    """A meter as stored: its arrays as little-endian bytes."""

    names: tuple[str, ...] = ()
    interval: int = 0
    mw: bytes = b""
    held_since_us: bytes = b""
    energy_mw_us: bytes = b""


class Meter:
    """Keeps the time-weighted mean output of each resource, for the present hour's intervals.

    A resource's sums change only at its own readings and at the ends of intervals, so they do not
    depend on which others share the meter.
    """

    def __init__(self, state: MeterState) -> None:
        self._columns = {name: column for column, name in enumerate(state.names)}
        self._interval = state.interval
        # NaN until the first reading.
        self._mw = np.frombuffer(state.mw, _FLOATS).copy()
        self._held_since_us = np.frombuffer(state.held_since_us, _TIMES).copy()
        energy = np.frombuffer(state.energy_mw_us, _FLOATS)
        self._energy_mw_us = energy.reshape(INTERVALS_PER_HOUR, len(state.names)).copy()
        # A feed names the same fleet in the same order each time.
        self._last_packed = b""
        self._last_names: list[str] = []
        self._last_columns: NDArray[np.intp] = np.empty(0, np.intp)

    def state(self) -> MeterState:
        size = len(self._columns)
        arrays = (self._mw[:size], self._held_since_us[:size], self._energy_mw_us[:, :size])
        return MeterState(tuple(self._columns), self._interval, *(a.tobytes() for a in arrays))

    def read(self, resources: bytes, mw: bytes, now: datetime) -> list[tuple[str, bool]]:
        """Takes packed readings. Gives each resource that is new or has crossed 0 MW, and whether
        it is now above."""
        now_us = self.advance(now)
        if resources != self._last_packed:
            self._last_packed, self._last_names = resources, msgpack.decode(resources)
            self._last_columns = self._columns_of(self._last_names)
        names, columns = self._last_names, self._last_columns
        old, new = self._mw[columns], np.frombuffer(mw, _FLOATS)
        unread = np.isnan(old)
        held = np.where(unread, 0.0, old) * (now_us - self._held_since_us[columns])
        self._energy_mw_us[self._interval % INTERVALS_PER_HOUR, columns] += held
        self._mw[columns], self._held_since_us[columns] = new, now_us
        changed = np.flatnonzero(unread | ((old > 0) != (new > 0)))
        return [(names[index], bool(new[index] > 0)) for index in changed]

    def advance(self, now: datetime) -> int:
        """Closes the intervals that have ended. `take_hour` must come at each hour's end."""
        now_us = (now - EPOCH) // timedelta.resolution
        interval = now_us // _INTERVAL_US
        if interval - self._interval > INTERVALS_PER_HOUR:  # The clock has jumped.
            self._interval = interval - INTERVALS_PER_HOUR
            self._held_since_us[:] = self._interval * _INTERVAL_US
        while self._interval < interval:
            ends_us = (self._interval + 1) * _INTERVAL_US
            held = np.where(np.isnan(self._mw), 0.0, self._mw) * (ends_us - self._held_since_us)
            self._energy_mw_us[self._interval % INTERVALS_PER_HOUR] += held
            self._held_since_us[:] = ends_us
            self._interval += 1
        return now_us

    def take_hour(self) -> "HourOutput":
        """The means of the hour's intervals so far. The next hour starts from nothing."""
        means = np.round(self._energy_mw_us / _INTERVAL_US, 6).T
        self._energy_mw_us = np.zeros_like(self._energy_mw_us)
        return HourOutput(self._columns, means[: len(self._columns)].tolist())

    def _columns_of(self, names: list[str]) -> NDArray[np.intp]:
        known = self._columns
        columns = np.array([known.setdefault(name, len(known)) for name in names], np.intp)
        if len(known) > len(self._mw):
            more = max(len(known), 2 * len(self._mw)) - len(self._mw)
            self._mw = np.pad(self._mw, (0, more), constant_values=np.nan)
            self._held_since_us = np.pad(self._held_since_us, (0, more))
            self._energy_mw_us = np.pad(self._energy_mw_us, ((0, 0), (0, more)))
        return columns


class HourOutput:
    def __init__(self, columns: Mapping[str, int], means_mw: list[list[float]]) -> None:
        self._columns, self._means_mw = columns, means_mw

    def of(self, resource: str) -> list[float] | None:
        """A resource's mean MW in each of the twelve intervals, or None if it was never read."""
        column = self._columns.get(resource)
        return None if column is None else self._means_mw[column]
