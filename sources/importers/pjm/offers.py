"""Files of `energy_market_offers`, in any order, read once and then given a day at a time."""

from collections import Counter, defaultdict
from datetime import date
from functools import cache
from pathlib import Path
from typing import IO, NamedTuple, TypeAlias

import msgspec

from offerstream.events import InputError, Offer
from offerstream.market.calendar import (
    EPOCH,
    HOUR,
    Hour,
    day_of,
    hour_of,
    hours_of,
    show_hours,
    show_time,
)
from offerstream.market.rules.rulebook import Rulebook
from offerstream.sources.importers.curves import CurveColumns, curve_columns
from offerstream.sources.importers.feeds import TIME_ALIASES, TIME_COLUMNS, PeriodStarts, listed
from offerstream.sources.importers.pjm.terms import SLOPED, TERMS, Adjustment, Terms, read_terms
from offerstream.sources.importers.spool import DaySpool
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.opening import open_table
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

# The hour, the unit, its encoded terms, and the file and row that they came from.
_Item: TypeAlias = tuple[Hour, str, bytes, int, int]
_terms_decoder = msgspec.msgpack.Decoder(Terms)


class DayRange(NamedTuple):
    first: date | None = None
    last: date | None = None

    def holds(self, day: date) -> bool:
        return (self.first or day) <= day <= (self.last or day)


class OfferFiles:
    """Add each file, then ask for each day. The counts are of the days asked for."""

    def __init__(
        self, wanted: DayRange, rules: Rulebook, reading: Reading, scratch: IO[bytes]
    ) -> None:
        self._wanted, self._rules, self._reading = wanted, rules, reading
        self._spool = DaySpool(list[_Item], scratch)
        self._names: list[str] = []
        self._first_adjusted: dict[Adjustment, str] = {}
        self._adjusted: Counter[Adjustment] = Counter()
        self._units: set[str] = set()
        self._taken = self._repeated = self._absent = 0
        self.hours: set[Hour] = set()
        self.outside: Counter[date] = Counter()

    @property
    def names(self) -> str:
        return listed(self._names)

    def add(self, path: Path) -> None:
        with open_table(path, _LAYOUT, self._reading) as table:
            for column in (_UNIT, SLOPED, "mw1"):
                table.require(column)
            for term in TERMS:
                if not table.first_of(*term):
                    self._reading.note(f"{table.name} has no `{term[0]}`: it is taken as blank.")
            self._names.append(table.name)
            if not self._add_rows(table):
                raise InputError(f"{table.name} has a header and no offers")

    def _add_rows(self, table: Table) -> bool:
        start_of, curve_of = PeriodStarts(table), CurveColumns(table, "bid")
        cells_of = table.picker(_TERM_COLUMNS)
        # A unit mostly offers the same for hours on end, so each set of cells is read once.
        known: dict[object, bytes] = {}
        row = None
        for row in table:
            start = start_of(row)
            if (start - EPOCH) % HOUR:
                raise row.error(start_of.column, f"{show_time(start)} is not the start of an hour")
            hour = hour_of(start)
            if not self._wanted.holds(day := day_of(hour)):
                self.outside[day] += 1
                continue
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
            self._spool.add(day, (hour, unit, terms, len(self._names) - 1, row.number_in_file))
        return row is not None

    def offers_on(self, day: date) -> dict[str, list[Offer | None]]:
        """Each unit's offer for each clock hour, in order of name. None is no row."""
        hours = hours_of(day)
        decode = cache(_terms_decoder.decode)
        rows: defaultdict[str, dict[Hour, _Item]] = defaultdict(dict)
        for item in self._spool.items(day):
            hour, unit, terms, *_ = item
            first = rows[unit].setdefault(hour, item)
            if first is item:
                self._count(item, decode(terms).adjustments)
            elif decode(first[2]).offer == decode(terms).offer:
                self._repeated += 1
            else:
                raise InputError(
                    f"{self._place(item)}, column `{_UNIT}`: {unit!r} already has another offer "
                    f"for {show_hours([hour])}, in {self._place(first)}"
                )
        self._units.update(rows)
        self._absent += sum(len(hours) - len(by_hour) for by_hour in rows.values())
        return {
            unit: [decode(by_hour[hour][2]).offer if hour in by_hour else None for hour in hours]
            for unit, by_hour in sorted(rows.items())
        }

    def lines(self) -> list[str]:
        """What became of every row."""
        lines = [f"Read {self._taken:,} hourly offers of {len(self._units):,} units."]
        lines += [
            f"  {self._adjusted[each]:,} row(s) {each.value} (first: {self._first_adjusted[each]})."
            for each in Adjustment
            if self._adjusted[each]
        ]
        others = {
            "more row(s) repeat another, and were taken once": self._repeated,
            "more row(s) are outside the days asked for": self.outside.total(),
            "hour(s) of a unit have no row: the unit is unavailable in them": self._absent,
        }
        return lines + [f"  {count:,} {what}." for what, count in others.items() if count]

    def _count(self, item: _Item, adjustments: list[Adjustment]) -> None:
        self._taken += 1
        for adjustment in adjustments:
            self._adjusted[adjustment] += 1
            if adjustment not in self._first_adjusted:
                self._first_adjusted[adjustment] = self._place(item)

    def _place(self, item: _Item) -> str:
        return f"{self._names[item[3]]}, row {item[4]}"
