"""System load: two plain columns, `inst_load`, `hrl_load_metered`, or a gridstatus frame."""

from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from offerstream.events import InputError
from offerstream.events.fields import MAX_MW
from offerstream.market.calendar import (
    HOUR,
    day_end,
    day_start,
    show_time,
    target_at_or_before,
)
from offerstream.replay.trouble import counted
from offerstream.sources.importers.feeds import (
    TIME_ALIASES,
    TIME_COLUMNS,
    PeriodStarts,
    listed,
    period_length,
)
from offerstream.sources.importers.set_aside import SetAside, readable
from offerstream.sources.tables.errors import DoubtError, RowError
from offerstream.sources.tables.grid import column_key
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.opening import open_table
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Reading, Table

_VALUES = ("mw", "instantaneous_load", "load", "load_mw")
_AREAS = ("area", "load_area", "zone")
_LAYOUT = Layout(
    "a table of load",
    (TIME_COLUMNS[0], *_VALUES, *TIME_COLUMNS[1:], *_AREAS),
    names=_AREAS,
    aliases=TIME_ALIASES,
    series=True,
)
_WHOLE_SYSTEM = ("pjmrto", "rto")
# `inst_load` stamps some readings a second or two late.
_MAX_STAMP_ERROR = timedelta(minutes=1)
_MINUTE = timedelta(minutes=1)
MAX_GAP_MIN = 30
_MAX_SUGGESTED_GAP = 6 * HOUR


class _Value(NamedTuple):
    mw: float
    file: str
    row_number: int


class Load:
    """The load in one or more files, by the start of its hour or of its five minutes.

    Missing values are interpolated between readings that are at most `max_gap_min` apart.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        area: str | None,
        span: tuple[datetime, datetime],
        reading: Reading,
        max_gap_min: int = MAX_GAP_MIN,
    ) -> None:
        self._names = ", ".join(map(str, paths))
        self._reading, self._set_aside = reading, SetAside(reading)
        self._days, self._max_gap = span, max_gap_min * _MINUTE
        self._found: dict[datetime, _Value] = {}
        self._blanks: dict[datetime, RowError] = {}
        self._bad: set[datetime] = set()
        self._disputed: set[datetime] = set()
        self._extent: list[datetime] = []
        self._repeats = 0
        # A sentence for each day that needed it, to be recorded in the log.
        self.interpolated: dict[date, str] = {}
        for path in paths:
            with open_table(path, _LAYOUT, reading) as table:
                self._add(table, area)
        self._set_aside.report("A missing load is interpolated from its neighbours.")
        if self._repeats:
            reading.note(f"{self._names}: skipped {counted(self._repeats, 'repeated row')}.")
        self._mw = {at: each.mw for at, each in self._found.items() if at not in self._disputed}
        self._starts = sorted(self._mw)

    def _add(self, table: Table, area: str | None) -> None:
        (first, end), margin = self._days, max(self._max_gap, HOUR)
        start_of = PeriodStarts(table, (first, end - _MINUTE))
        column, area_column = table.require(*_VALUES), table.first_of(*_AREAS)
        chosen = self._chosen_area(table, area_column, area)

        def take(row: Row) -> None:
            if area_column and row.text(area_column) not in chosen:
                return
            stamp = start_of(row)
            start = target_at_or_before(stamp + _MAX_STAMP_ERROR)
            self._extent = [min([start, *self._extent]), max([start, *self._extent])]
            if first <= start < end:
                if abs(stamp - start) > _MAX_STAMP_ERROR:
                    cause = f"{show_time(stamp)} is off the five-minute marks"
                    raise row.error(start_of.column, cause)
                self._take(row, column, start)
            elif first - margin <= start <= end + margin:
                with suppress(RowError):  # It is only a neighbour to interpolate from.
                    if abs(start_of.exactly(row) - start) <= _MAX_STAMP_ERROR:
                        self._take(row, column, start)

        self._set_aside.read(table, take)

    def _take(self, row: Row, column: str, start: datetime) -> None:
        try:
            mw = row.number(column)
            if mw is not None and not 0 <= mw <= MAX_MW:
                raise row.error(column, f"{mw:g} is not from 0 to {MAX_MW:,.0f} MW")
        except RowError:
            self._bad.add(start)
            raise
        if mw is None:
            self._blanks[start] = row.error(column, f"blank, so no load for {show_time(start)}")
            return
        first = self._found.setdefault(start, new := _Value(mw, row.table.name, row.number_in_file))
        if first.mw != mw:
            self._bad.add(start)
            self._disputed.add(start)
            cause = f"{first.file}, row {first.row_number} has another load for {show_time(start)}"
            # The user can choose between two downloads.
            raise row.error(column, cause, RowError if first.file == new.file else DoubtError)
        self._repeats += first is not new

    def _chosen_area(self, table: Table, column: str | None, wanted: str | None) -> list[str]:
        """The area's name, in each way that the file spells it."""
        if not column:
            if wanted:
                table.require(*_AREAS)
            return []
        areas = sorted(set(filter(None, readable(table, lambda row: row.text(column)))))
        keys = (column_key(wanted),) if wanted else _WHOLE_SYSTEM
        matching = [each for each in areas if column_key(each) in keys]
        if not matching and not wanted and len(areas) <= 1:
            matching = areas or [""]
            self._reading.note(f"{table.name} has no PJM RTO rows, so its only area is used.")
        if not matching:
            raise InputError(
                f"{table.name}, column `{column}`: there is no area called "
                f"{wanted or 'PJM RTO'}; choose with --area from {listed(areas, 40)}"
            )
        return matching

    def on(self, day: date) -> list[float]:
        """A value for each hour of the day or, if the files have more, for each five minutes."""
        start, end = day_start(day), day_end(day)
        within = self._starts[bisect_left(self._starts, start) : bisect_left(self._starts, end)]
        step = period_length(within)
        starts = [start + index * step for index in range((end - start) // step)]
        if strays := sorted({*within} - {*starts}):
            self._reading.note(
                f"{self._names}: the load of {day} is hourly, so {counted(len(strays), 'row')} "
                f"within an hour went unused; the first is {show_time(strays[0])}."
            )
        missing = [each for each in starts if each not in self._mw]
        values = [self._mw[at] if at in self._mw else self._bridged(at, step) for at in starts]
        if missing:
            kind = "hourly" if step == HOUR else "five-minute"
            loads = counted(len(missing), f"missing {kind} load")
            self.interpolated[day] = (
                f"Interpolated {loads} of {day}. The first is {show_time(missing[0])}."
            )
            self._reading.note(self.interpolated[day])
        return values

    def _bridged(self, moment: datetime, step: timedelta) -> float:
        """On the line between the readings on each side, or level with the file's first or last."""
        position = bisect_left(self._starts, moment)
        near = self._starts[max(position - 1, 0) : position + 1]
        if not near:
            raise self._gap(moment)
        before, after = near[0], near[-1]
        gap = max(after, moment) - min(before, moment)
        is_one_bad_row = moment in self._bad and all(abs(each - moment) == step for each in near)
        if gap > self._max_gap and not is_one_bad_row:
            raise self._gap(moment, gap)
        if before == after:
            return self._mw[before]
        share = (moment - before) / (after - before)
        return self._mw[before] + share * (self._mw[after] - self._mw[before])

    def _gap(self, moment: datetime, gap: timedelta | None = None) -> InputError:
        extent = " to ".join(map(show_time, self._extent)) or "nothing"
        cause = self._blanks.get(moment) or (
            f"{self._names}: no load for {show_time(moment)}, though there are offers for that "
            f"day (the load covers {extent})"
        )
        advice = "add it, or choose other days with --from and --to"
        if gap and gap <= _MAX_SUGGESTED_GAP:
            advice += f", or fill the gap with --max-load-gap {gap // _MINUTE}"
        return self._set_aside.explaining(f"{cause}; {advice}")
