"""Generation by fuel: Data Miner's `gen_by_fuel`, or gridstatus's fuel mix."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from offerstream.events import InputError
from offerstream.events.fields import MAX_MW
from offerstream.market.calendar import Hour, hour_of, hours_of, show_hours, show_time
from offerstream.replay.trouble import counted
from offerstream.sources.importers.feeds import TIME_ALIASES, TIME_COLUMNS, PeriodStarts, listed
from offerstream.sources.importers.set_aside import SetAside
from offerstream.sources.reconstruction.stack import Floats
from offerstream.sources.tables.errors import DoubtError
from offerstream.sources.tables.grid import column_key
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.opening import open_table
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Reading, Table

_FOSSIL = ("coal", "gas", "oil", "multiple_fuels", "other")
_NON_FOSSIL = ("nuclear", "hydro", "wind", "solar", "other_renewables", "storage")
_FUELS = {fuel: fuel for fuel in (*_FOSSIL, *_NON_FOSSIL)} | {
    "natural_gas": "gas",
    "petroleum": "oil",
    "battery": "storage",
}
_FUEL_BY_KEY = {column_key(name): fuel for name, fuel in _FUELS.items()}
_FUEL_COLUMNS = ("fuel_type", "fuel")
# A long table has a row for each fuel, and a wide one has a column for each.
_LAYOUT = Layout(
    "a table of generation by fuel",
    (*TIME_COLUMNS, *_FUEL_COLUMNS, "mw", *(f"{fuel}_mw" for fuel in (*_FOSSIL, *_NON_FOSSIL))),
    names=_FUEL_COLUMNS,
    aliases=TIME_ALIASES | {name: f"{fuel}_mw" for name, fuel in _FUELS.items()},
    series=True,
)
# A fuel may lack this many hours of a day, or any number if they come to this share of the total.
_MAX_MISSING_HOURS, _NEGLIGIBLE_SHARE = 3, 0.01


class FuelMix(NamedTuple):
    """A day's generation, by hour."""

    fossil_mw: Floats
    non_fossil_mw: Floats
    # What had to be interpolated, in sentences.
    gaps: list[str]


class Generation:
    """The generation in one or more files. Rows outside `span` are not read."""

    def __init__(
        self, paths: Sequence[Path], span: tuple[datetime, datetime], reading: Reading
    ) -> None:
        self.names = listed(list(map(str, paths)))
        self._span, self._set_aside = span, SetAside(reading)
        # By fuel, hour and time: the MW, and the row that gave it.
        self._found: dict[str, dict[Hour, dict[datetime, tuple[float, str]]]] = defaultdict(dict)
        for path in paths:
            with open_table(path, _LAYOUT, reading) as table:
                self._add(table)
        self._set_aside.report("Their generation counts as missing.")

    def _add(self, table: Table) -> None:
        first, end = self._span
        start_of = PeriodStarts(table, (first, end - timedelta(minutes=1)))
        table.require(*_FUEL_COLUMNS, "gas_mw", "coal_mw")
        if table.first_of(*_FUEL_COLUMNS):
            table.require("mw")

        def take(row: Row) -> None:
            if first <= (start := start_of(row)) < end:
                for fuel, column in _fuel_columns(table, row):
                    self._take(row, column, fuel, start)

        self._set_aside.read(table, take)

    def _take(self, row: Row, column: str, fuel: str, start: datetime) -> None:
        if (mw := row.number(column)) is None:
            return
        if abs(mw) > MAX_MW:
            raise row.error(column, f"{mw:g} MW is beyond the limit of {MAX_MW:,.0f} MW")
        in_hour = self._found[fuel].setdefault(hour_of(start), {})
        first_mw, place = in_hour.setdefault(start, (mw, row.place))
        if first_mw != mw:
            cause = f"{place} has another value for that fuel at {show_time(start)}"
            raise row.error(column, cause, DoubtError)

    def on(self, day: date) -> FuelMix:
        """Raises `InputError` if an hour has no rows, or a fuel that matters has too few."""
        hours = hours_of(day)
        known = {
            fuel: {hour: fmean(mw for mw, _ in found[hour].values()) for hour in present}
            for fuel, found in sorted(self._found.items())
            if (present := [hour for hour in hours if hour in found])
        }
        if lacking := set(hours).difference(*known.values()):
            raise self._gap("generation", lacking)
        hourly_mw = {
            fuel: np.interp(hours, list(means), list(means.values()))
            for fuel, means in known.items()
        }
        total_mw, gaps = sum(hourly_mw.values(), np.zeros(len(hours))), []
        for fuel, means in known.items():
            name, missing = fuel.replace("_", " "), set(hours).difference(means)
            filled = [hour in missing for hour in hours]
            if (np.abs(hourly_mw[fuel]) > _NEGLIGIBLE_SHARE * total_mw)[filled].any():
                if len(missing) > _MAX_MISSING_HOURS:
                    raise self._gap(f"{name} generation", missing)
                hours_filled = counted(len(missing), "hour")
                gaps.append(f"The {name} generation of {hours_filled} on {day} was interpolated.")
        fossil_mw = sum((hourly_mw[fuel] for fuel in _FOSSIL if fuel in known), 0 * total_mw)
        return FuelMix(fossil_mw, total_mw - fossil_mw, gaps)

    def _gap(self, what: str, hours: set[Hour]) -> InputError:
        return self._set_aside.explaining(
            f"{self.names}: there is no {what} for {show_hours(hours)}; "
            "add it, or choose days with --from and --to"
        )


def _fuel_columns(table: Table, row: Row) -> Iterator[tuple[str, str]]:
    """Each fuel that a row gives, and the column with its MW."""
    if column := table.first_of(*_FUEL_COLUMNS):
        name = row.needed(row.text, column)
        if fuel := _FUEL_BY_KEY.get(column_key(name)):
            yield fuel, "mw"
        elif column_key(name) != "total":
            raise row.error(column, f"{name[:100]!r} is not one of PJM's fuel types")
    else:
        yield from ((fuel, f"{fuel}_mw") for fuel in (*_FOSSIL, *_NON_FOSSIL))
