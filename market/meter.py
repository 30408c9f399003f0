"""Each resource's output and dispatch in the intervals of the present hour.

State Estimator readings stand in for meter data. Each is held until the next.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field, msgpack
from numpy.typing import NDArray

from offerstream.market.amounts import MW_TOLERANCE, sign_of
from offerstream.market.calendar import EPOCH, INTERVAL, INTERVALS_PER_HOUR
from offerstream.market.columns import Columns

_INTERVAL_US = INTERVAL // timedelta.resolution
_FLOATS, _TIMES = np.dtype("<f8"), np.dtype("<i8")
_NEVER_US = 2**62


class MeterState(Struct, frozen=True):
    """A meter as it is stored. The arrays are little-endian bytes."""

    names: tuple[str, ...] = ()
    interval: int = 0
    mw: bytes = b""
    held_since_us: bytes = b""
    energy_mw_us: bytes = b""
    first_read_us: bytes = b""
    dispatch_mw: bytes = b""
    breaker_closed: dict[str, bool] = field(default_factory=dict)


class Output(Struct, frozen=True, gc=False):
    """One resource's MW in each interval of an hour."""

    metered_mw: list[float]
    # The dispatch MW, or the metered MW where the case did not name the resource.
    dispatch_mw: list[float]
    is_named: list[bool]


class Meter:
    """A resource's sums change only at its own readings and at the ends of intervals, so they do
    not depend on which other resources share the meter."""

    def __init__(self, state: MeterState) -> None:
        size = len(state.names)
        self.columns = Columns(state.names)
        self._interval = state.interval
        self._breaker_closed = dict(state.breaker_closed)
        # NaN until the first reading.
        self._mw = np.frombuffer(state.mw, _FLOATS).copy()
        self._held_since_us = np.frombuffer(state.held_since_us, _TIMES).copy()
        energy = np.frombuffer(state.energy_mw_us, _FLOATS)
        self._energy_mw_us = energy.reshape(INTERVALS_PER_HOUR, size).copy()
        self._first_read_us = np.zeros(size, _TIMES)
        # A row for each interval, and one for the last target time. NaN where it is not named.
        self._dispatch_mw = np.full((INTERVALS_PER_HOUR + 1, size), np.nan)
        if state.first_read_us:  # State format 1 has neither.
            self._first_read_us[:] = np.frombuffer(state.first_read_us, _TIMES)
            self._dispatch_mw.flat[:] = np.frombuffer(state.dispatch_mw, _FLOATS)
        # A feed names the same fleet in the same order each time.
        self._read_packed = b""
        self._read_names: list[str] = []
        self._read_columns = self._columns_of([])

    def state(self) -> MeterState:
        size = len(self.columns)
        return MeterState(
            names=tuple(self.columns),
            interval=self._interval,
            mw=self._mw[:size].tobytes(),
            held_since_us=self._held_since_us[:size].tobytes(),
            energy_mw_us=self._energy_mw_us[:, :size].tobytes(),
            first_read_us=self._first_read_us[:size].tobytes(),
            dispatch_mw=self._dispatch_mw[:, :size].tobytes(),
            breaker_closed=self._breaker_closed,
        )

    def read(
        self, resources: bytes, mw: bytes, breakers: Mapping[str, bool], at: datetime, now: datetime
    ) -> list[str]:
        """Takes packed readings from the time `at`. Gives the resources that are new, or whose
        MW have changed sign, or whose breaker status has changed."""
        now_us, at_us = self.advance(now), _microseconds(at)
        if resources != self._read_packed:
            self._read_packed, self._read_names = resources, msgpack.decode(resources)
            self._read_columns = self._columns_of(self._read_names)
        names, columns = self._read_names, self._read_columns
        old, new = self._mw[columns], np.frombuffer(mw, _FLOATS)
        unread = np.isnan(old)
        if unread.any():
            old = np.where(unread, 0.0, old)
            self._first_read_us[columns[unread]] = at_us
        held = old * (now_us - self._held_since_us[columns])
        self._energy_mw_us[self._interval % INTERVALS_PER_HOUR, columns] += held
        if at_us < now_us:
            self._backdate(columns, new - old, at_us, now_us)
        self._mw[columns], self._held_since_us[columns] = new, now_us
        crossed = ((old > MW_TOLERANCE) != (new > MW_TOLERANCE)) | (
            (old < -MW_TOLERANCE) != (new < -MW_TOLERANCE)
        )
        changed = [names[index] for index in (unread | crossed).nonzero()[0].tolist()]
        if breakers or self._breaker_closed:
            changed = list(dict.fromkeys([*changed, *self._take_breakers(names, breakers)]))
        return changed

    def dispatch(self, target: datetime, names: Sequence[str], mw: Sequence[float]) -> None:
        """Takes the case that prices a target time. With no case, both lists are empty."""
        columns = self._columns_of(names)
        last = self._dispatch_mw[-1]
        last[:] = np.nan
        last[columns] = mw
        self._dispatch_mw[(_microseconds(target) // _INTERVAL_US - 1) % INTERVALS_PER_HOUR] = last

    def cancel_dispatch(self, target: datetime, name: str) -> None:
        """The resource could not follow its dispatch, so that does not stand for a reading."""
        row = (_microseconds(target) // _INTERVAL_US - 1) % INTERVALS_PER_HOUR
        self._dispatch_mw[row, self.columns[name]] = np.nan

    def sign(self, name: str) -> int:
        column = self.columns.get(name)
        return 0 if column is None else sign_of(self._mw[column])

    def breaker_closed(self, name: str) -> bool | None:
        """The status in the resource's latest reading, if that had one."""
        return self._breaker_closed.get(name)

    def last_dispatch_mw(self, name: str) -> float | None:
        column = self.columns.get(name)
        mw = np.nan if column is None else float(self._dispatch_mw[-1, column])
        return None if mw != mw else mw

    def advance(self, now: datetime) -> int:
        """Closes the intervals that have ended. `take_hour` must be called at each hour's end."""
        now_us = _microseconds(now)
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

    def take_hour(
        self, opens: datetime, intervals: int, followers: Collection[str]
    ) -> "HourOutput":
        """The first `intervals` of the hour that `opens`. The next hour starts from nothing.

        The dispatch of the `followers` stands for their readings until they have one.
        """
        metered, dispatch = (
            self._energy_mw_us[:intervals] / _INTERVAL_US,
            self._dispatch_mw[:intervals],
        )
        known = self._first_read_us < _NEVER_US
        columns = [self.columns[name] for name in followers if name in self.columns]
        begins_us = _microseconds(opens) + _INTERVAL_US * np.arange(intervals)[:, None]
        unread = np.clip((self._first_read_us[columns] - begins_us) / _INTERVAL_US, 0.0, 1.0)
        metered[:, columns] += unread * np.nan_to_num(dispatch[:, columns])
        known[columns] = True
        metered = _rounded(metered)
        is_named = ~np.isnan(dispatch)
        dispatch = np.where(is_named, _rounded(dispatch), metered)
        self._energy_mw_us[:] = 0.0
        self._dispatch_mw[:-1] = np.nan
        return HourOutput(self.columns, known.tolist(), metered.T, dispatch.T, is_named.T)

    def _backdate(
        self, columns: NDArray[np.intp], change_mw: NDArray[np.float64], at_us: int, now_us: int
    ) -> None:
        """A delayed reading counts from its own time, as far back as the present hour reaches."""
        first = self._interval - self._interval % INTERVALS_PER_HOUR
        for interval in range(max(first, at_us // _INTERVAL_US), self._interval + 1):
            begins_us = interval * _INTERVAL_US
            held_us = min(now_us, begins_us + _INTERVAL_US) - max(at_us, begins_us)
            self._energy_mw_us[interval % INTERVALS_PER_HOUR, columns] += change_mw * held_us

    def _take_breakers(self, names: list[str], breakers: Mapping[str, bool]) -> list[str]:
        """A reading with no status ends the status of the reading before it."""
        known = self._breaker_closed
        if breakers == known:
            return []
        changed = sorted((known.keys() - breakers.keys()).intersection(names))
        for name in changed:
            del known[name]
        changed += [name for name, closed in breakers.items() if known.get(name) is not closed]
        known.update(breakers)
        return changed

    def _columns_of(self, names: Sequence[str]) -> NDArray[np.intp]:
        columns, fitted = self.columns.of(names), self.columns.fitted
        if len(self.columns) > len(self._mw):
            self._mw = fitted(self._mw, np.nan)
            self._held_since_us = fitted(self._held_since_us, 0)
            self._first_read_us = fitted(self._first_read_us, _NEVER_US)
            self._energy_mw_us = fitted(self._energy_mw_us, 0.0)
            self._dispatch_mw = fitted(self._dispatch_mw, np.nan)
        return columns


class HourOutput(NamedTuple):
    """A row of each array for each resource."""

    rows: Mapping[str, int]
    known: list[bool]
    metered_mw: NDArray[np.float64]
    dispatch_mw: NDArray[np.float64]
    is_named: NDArray[np.bool_]

    def of(self, resource: str) -> Output | None:
        """None for a generator that has never had a reading."""
        row = self.rows.get(resource)
        if row is None or not self.known[row]:
            return None
        return Output(
            self.metered_mw[row].tolist(),
            self.dispatch_mw[row].tolist(),
            self.is_named[row].tolist(),
        )


def _rounded(mw: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(np.abs(mw) <= MW_TOLERANCE, 0.0, np.round(mw, 6))


def _microseconds(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta.resolution
