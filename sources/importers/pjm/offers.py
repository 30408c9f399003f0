"""Files of `energy_market_offers`, in any order, read once and then given a day at a time."""

from collections import Counter, defaultdict
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import IO, NamedTuple

import msgspec

from offerstream.events import InputError, Offer
from offerstream.market.calendar import (
    EPOCH,
    HOUR,
    NEVER,
    Hour,
    day_end,
    day_of,
    day_start,
    hour_of,
    hours_of,
    show_hours,
    show_time,
)
from offerstream.market.rules.rulebook import Rulebook
from offerstream.replay.day_range import DayRange
from offerstream.replay.trouble import counted
from offerstream.sources.importers.curves import CurveColumns, curve_columns
from offerstream.sources.importers.feeds import TIME_ALIASES, TIME_COLUMNS, PeriodStarts, listed
from offerstream.sources.importers.pjm.terms import SLOPED, TERMS, Adjustment, Terms, read_terms
from offerstream.sources.importers.set_aside import SetAside
from offerstream.sources.importers.spool import DaySpool
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.opening import open_table
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Reading, Table

_UNIT = "unit_code"
_TERM_COLUMNS = (SLOPED, *curve_columns("bid"), *(name for term in TERMS for name in term))
_LAYOUT = Layout(
    "Data Miner's energy_market_offers",
    (_UNIT, *_TERM_COLUMNS, *TIME_COLUMNS),
    names=(_UNIT,),
    aliases=TIME_ALIASES,
    series=True,
)
_MAX_UNIT_CHARS = 100
_MAX_REMEMBERED = 20_000
_EFFECT = "A unit is unavailable in an hour for which it has no offer."

_terms_decoder = msgspec.msgpack.Decoder(Terms)


class _Item(NamedTuple):
    hour: Hour
    unit: str
    encoded_terms: bytes
    file_index: int
    row_number: int


class OfferFiles:
    """Add each file, then ask for each day. The counts are of the days asked for."""

    def __init__(
        self, wanted: DayRange, rules: Rulebook, reading: Reading, scratch: IO[bytes]
    ) -> None:
        self._wanted, self._rules, self.reading = wanted, rules, reading
        self._spool = DaySpool(list[_Item], scratch)
        self._names: list[str] = []
        self._first_adjusted: dict[Adjustment, str] = {}
        self._adjusted: Counter[Adjustment] = Counter()
        self._units: set[str] = set()
        self._taken = self._repeated = self._absent = 0
        self.hours: set[Hour] = set()
        self.outside: Counter[date] = Counter()
        self.set_aside = SetAside(reading)

    @property
    def names(self) -> str:
        return listed(self._names)

    def add(self, path: Path) -> None:
        with open_table(path, _LAYOUT, self.reading) as table:
            table.require_all(_UNIT, SLOPED, "mw1")
            for term in TERMS:
                if not table.first_of(*term):
                    self.reading.note(f"{table.name} has no `{term[0]}`: it is taken as blank.")
            self._names.append(table.name)
            if not self._add_rows(table):
                raise InputError(f"{table.name} has a header and no offers")
        self.set_aside.report(_EFFECT)

    def _add_rows(self, table: Table) -> int:
        start_of, curve_of = PeriodStarts(table, _span(self._wanted)), CurveColumns(table, "bid")
        cells_of = table.picker(_TERM_COLUMNS)
        # A unit mostly offers the same for hours on end, so each set of cells is read once.
        known: dict[object, bytes] = {}

        def take(row: Row) -> None:
            start = start_of(row)
            hour = hour_of(start)
            if (day := day_of(hour)) not in self._wanted:
                self.outside[day] += 1
                return
            if (start - EPOCH) % HOUR:
                raise row.error(start_of.column, f"{show_time(start)} is not the start of an hour")
            unit = row.needed(row.text, _UNIT)
            if len(unit) > _MAX_UNIT_CHARS:
                raise row.error(_UNIT, f"over the limit of {_MAX_UNIT_CHARS} characters")
            terms = known.get(cells := cells_of(row.cells))
            if terms is None:
                if len(known) >= _MAX_REMEMBERED:
                    known.clear()
                terms = known[cells] = msgspec.msgpack.encode(
                    read_terms(row, curve_of, self._rules)
                )
            self.hours.add(hour)
            self._spool.add(day, _Item(hour, unit, terms, len(self._names) - 1, row.number_in_file))

        return self.set_aside.read(table, take)

    def offers_on(self, day: date) -> dict[str, list[Offer | None]]:
        """Each unit's offer for each clock hour, in order of name. None is no row."""
        hours = hours_of(day)
        decode = cache(_terms_decoder.decode)
        rivals: defaultdict[tuple[str, Hour], list[_Item]] = defaultdict(list)
        for item in self._spool.items(day):
            rivals[item.unit, item.hour].append(item)
        rows: defaultdict[str, dict[Hour, _Item]] = defaultdict(dict)
        for (unit, hour), items in rivals.items():
            if chosen := self._one_of(items) if len(items) > 1 else items[0]:
                rows[unit][hour] = chosen
                self._count(chosen, decode(chosen.encoded_terms).adjustments)
        self.set_aside.report(_EFFECT)
        self._units.update(rows)
        self._absent += sum(len(hours) - len(by_hour) for by_hour in rows.values())
        return {
            unit: [
                decode(by_hour[hour].encoded_terms).offer if hour in by_hour else None
                for hour in hours
            ]
            for unit, by_hour in sorted(rows.items())
        }

    def lines(self) -> list[str]:
        """What became of every row."""
        offers, units = counted(self._taken, "hourly offer"), counted(len(self._units), "unit")
        lines = [f"Read {offers} of {units}."]
        lines += [
            f"  {counted(count, 'row')} with {each.value} (first: {self._first_adjusted[each]})."
            for each in Adjustment
            if (count := self._adjusted[each])
        ]
        others = {
            "Rows skipped because they repeat another": self._repeated,
            "Rows skipped because they are outside the days asked for": self.outside.total(),
            "Hours in which a unit has no row, and is unavailable": self._absent,
        }
        return lines + [f"  {what}: {count:,}." for what, count in others.items() if count]

    def _one_of(self, items: list[_Item]) -> _Item | None:
        """The offer that a unit's rows for one hour agree on. A row with no curve is a blank."""
        offers = {item: _terms_decoder.decode(item.encoded_terms).offer for item in items}
        first, *rest = [item for item in items if offers[item].available] or items[:1]
        rival = next((item for item in rest if offers[item] != offers[first]), None)
        if not rival:
            self._repeated += len(items) - 1
            return first
        error = InputError(
            f"{self._place(rival)}, column `{_UNIT}`: {rival.unit!r} already has another offer "
            f"for {show_hours([rival.hour])}, in {self._place(first)}"
        )
        if rival.file_index != first.file_index:  # The user can choose between two downloads.
            raise error
        self.set_aside.add(error, len(items))
        return None

    def _count(self, item: _Item, adjustments: list[Adjustment]) -> None:
        self._taken += 1
        for adjustment in adjustments:
            self._adjusted[adjustment] += 1
            if adjustment not in self._first_adjusted:
                self._first_adjusted[adjustment] = self._place(item)

    def _place(self, item: _Item) -> str:
        return f"{self._names[item.file_index]}, row {item.row_number}"


def _span(days: DayRange) -> tuple[datetime, datetime]:
    """The first and the last moment of the days."""
    return (
        day_start(days.first) if days.first else EPOCH,
        day_end(days.last) - datetime.resolution if days.last else NEVER,
    )
