"""System load: two plain columns, `inst_load`, `hrl_load_metered`, or a gridstatus frame."""

from bisect import bisect
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from offerstream.events import InputError
from offerstream.events.fields import MAX_MW
from offerstream.market.calendar import (
    EPOCH,
    HOUR,
    INTERVAL,
    day_end,
    day_start,
    show_time,
    target_at_or_before,
)
from offerstream.sources.importers.feeds import TIME_ALIASES, TIME_COLUMNS, PeriodStarts, listed
from offerstream.sources.tables.grid import column_key
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.opening import open_table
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
_MAX_BRIDGED = timedelta(minutes=30)


class _Value(NamedTuple):
    mw: float | None
    place: str
    column: str


class Load:
    """The load in one or more files, by the start of its hour or of its five minutes."""

    def __init__(
        self,
        paths: Sequence[Path],
        area: str | None,
        span: tuple[datetime, datetime],
        reading: Reading,
    ) -> None:
        self._names = ", ".join(map(str, paths))
        self._reading = reading
        self._span = span[0] - _MAX_BRIDGED, span[1] + _MAX_BRIDGED
        self._found: dict[datetime, _Value] = {}
        self._extent: list[datetime] = []
        for path in paths:
            with open_table(path, _LAYOUT, reading) as table:
                self._add(table, area)
        self._mw = {start: each.mw for start, each in self._found.items() if each.mw is not None}
        self._starts = sorted(self._mw)

    def _add(self, table: Table, area: str | None) -> None:
        start_of, column = PeriodStarts(table), table.require(*_VALUES)
        area_column = table.first_of(*_AREAS)
        chosen = self._chosen_area(table, area_column, area)
        repeats = 0
        for row in table:
            if area_column and row.text(area_column) != chosen:
                continue
            stamp = start_of(row)
            start = target_at_or_before(stamp + _MAX_STAMP_ERROR)
            self._extent = [min([start, *self._extent]), max([start, *self._extent])]
            if not self._span[0] <= start <= self._span[1]:
                continue
            if abs(stamp - start) > _MAX_STAMP_ERROR:
                raise row.error(start_of.column, f"{show_time(stamp)} is off the five-minute marks")
            new = _Value(row.number(column), row.place, column)
            if new.mw is not None and not 0 <= new.mw <= MAX_MW:
                raise row.error(column, f"{new.mw:g} is not from 0 to {MAX_MW:,.0f} MW")
            first = self._found.setdefault(start, new)
            if first.mw != new.mw:
                cause = f"{first.place} has another load for that time"
                raise row.error(column, f"{cause}, {show_time(start)}")
            repeats += first is not new
        if repeats:
            self._reading.note(f"{table.name}: {repeats:,} repeated rows were taken once.")

    def _chosen_area(self, table: Table, column: str | None, wanted: str | None) -> str | None:
        if not column:
            if wanted:
                table.require(*_AREAS)
            return None
        areas = sorted({row.needed(row.text, column) for row in table})
        keys = (column_key(wanted),) if wanted else _WHOLE_SYSTEM
        matching = [each for each in areas if column_key(each) in keys]
        if not matching and not wanted and len(areas) <= 1:
            matching = areas or [""]
            self._reading.note(f"{table.name} has no PJM RTO rows: its one area is the load.")
        if len(matching) != 1:
            raise InputError(
                f"{table.name}, column `{column}`: no one area is {wanted or 'PJM RTO'}; "
                f"choose with --area from {listed(areas, 40)}"
            )
        return matching[0]

    def on(self, day: date) -> list[float]:
        """A value for each hour of the day or, if the files have more, for each five minutes."""
        start, end = day_start(day), day_end(day)
        within = self._starts[bisect(self._starts, start) : bisect(self._starts, end)]
        step = INTERVAL if any((each - EPOCH) % HOUR for each in within) else HOUR
        starts = [start + index * step for index in range((end - start) // step)]
        missing = [each for each in starts if each not in self._mw]
        if missing and step == HOUR:
            raise self._gap(missing[0])
        values = [self._mw[each] if each in self._mw else self._bridged(each) for each in starts]
        if missing:
            self._reading.note(
                f"{self._names}: {len(missing):,} five-minute loads of {day} are missing, and were "
                f"filled in from their neighbours; the first is {show_time(missing[0])}."
            )
        return values

    def _bridged(self, moment: datetime) -> float:
        """On the line between the readings on each side, or level with the file's first or last."""
        position = bisect(self._starts, moment)
        near = self._starts[max(position - 1, 0) : position + 1]
        before, after = near[0], near[-1]
        if max(after, moment) - min(before, moment) > _MAX_BRIDGED:
            raise self._gap(moment)
        if before == after:
            return self._mw[before]
        share = (moment - before) / (after - before)
        return self._mw[before] + share * (self._mw[after] - self._mw[before])

    def _gap(self, moment: datetime) -> InputError:
        lacks = f"no load for {show_time(moment)}"
        if blank := self._found.get(moment):
            return InputError(f"{blank.place}, column `{blank.column}`: blank, so {lacks}")
        extent = " to ".join(map(show_time, self._extent)) or "nothing"
        return InputError(
            f"{self._names}: {lacks}, though there are offers for that day (the load covers "
            f"{extent}); add it, or choose days with --from and --to"
        )
