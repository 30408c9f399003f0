"""Published real-time prices: Data Miner's hourly and five-minute LMPs, or a gridstatus frame."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from offerstream.events.fields import MAX_DOLLARS
from offerstream.market.calendar import EPOCH, INTERVAL, show_time
from offerstream.replay.trouble import counted
from offerstream.sources.importers.feeds import (
    TIME_ALIASES,
    TIME_COLUMNS,
    PeriodStarts,
    period_length,
)
from offerstream.sources.importers.pricing_nodes import NODE_COLUMNS, NodeChoice
from offerstream.sources.importers.set_aside import SetAside
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.opening import open_table
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Reading, Table

_ENERGY, _TOTAL = "system_energy_price_rt", "total_lmp_rt"
_CONGESTION, _LOSS = "congestion_price_rt", "marginal_loss_price_rt"
_GRIDSTATUS = {"lmp": _TOTAL, "energy": _ENERGY, "congestion": _CONGESTION, "loss": _LOSS}
_LAYOUT = Layout(
    "a file of real-time LMPs",
    (
        _TOTAL,
        _ENERGY,
        *TIME_COLUMNS,
        *NODE_COLUMNS,
        _CONGESTION,
        _LOSS,
        "row_is_current",
        "version_nbr",
    ),
    names=NODE_COLUMNS,
    aliases=TIME_ALIASES | _GRIDSTATUS,
    series=True,
)


class PublishedPrice(NamedTuple):
    """$/MWh over [start, end), in UTC. It holds the target times in (start, end]."""

    start: datetime
    end: datetime
    energy_price: float
    lmp: float


class PublishedPrices(NamedTuple):
    """One pricing node's periods in time order. A period that the file lacks is left out."""

    pnode: str
    periods: list[PublishedPrice]


class _Version(NamedTuple):
    number: int
    energy_price: float
    lmp: float
    row_number: int


def read_published_prices(
    path: Path, pnode: str | None = None, reading: Reading | None = None
) -> PublishedPrices:
    """The current prices of one node, by name or id. `NodeChoice` gives the default.

    Gaps, superseded rows and bad rows are reported in `reading.notes`.
    """
    reading = reading or Reading()
    with open_table(path, _LAYOUT, reading) as table:
        if _ENERGY not in table:
            table.require_all(_TOTAL, _CONGESTION, _LOSS)
        choice = NodeChoice(table, pnode)
        current = _CurrentPrices(table, choice, reading)
    length = period_length(current.by_start)
    periods = [
        PublishedPrice(start, start + length, each.energy_price, each.lmp)
        for start, each in sorted(current.by_start.items())
        if not (start - EPOCH) % length
    ]
    if not periods:
        raise current.set_aside.explaining(f"{path} has no current price for {choice.name}")
    if unused := current.rows - len(periods):
        rows = counted(unused, "superseded, repeated or blank row")
        reading.note(f"{table.name}: skipped {rows}.")
    _note_gaps(periods, length, table.name, reading)
    return PublishedPrices(choice.name, periods)


class _CurrentPrices:
    """Reads the latest version of each period's price."""

    def __init__(self, table: Table, choice: NodeChoice, reading: Reading) -> None:
        self._choice, self._start_of = choice, PeriodStarts(table)
        self._disputed: dict[datetime, int] = {}
        self.by_start: dict[datetime, _Version] = {}
        self.rows, self.set_aside = 0, SetAside(reading)
        self.set_aside.read(table, self._take)
        self.set_aside.report("A period without a price is not compared.")
        for start, number in self._disputed.items():
            if self.by_start[start].number == number:
                del self.by_start[start]

    def _take(self, row: Row) -> None:
        if not self._choice.holds(row):
            return
        new = _version(row, energy_only=self._choice.is_every_node)
        if not new:
            self.rows += not self._choice.is_every_node
            return
        if self._start_of.is_in_repeated_hour(row):
            cause = "this Eastern time came twice, as the clocks went back, and has no UTC offset"
            raise row.error(self._start_of.column, cause)
        start = self._start_of(row)
        if (start - EPOCH) % INTERVAL:
            cause = f"{show_time(start)} is off the five-minute marks"
            raise row.error(self._start_of.column, cause)
        held = self.by_start.setdefault(start, new)
        if new.number > held.number:
            self.by_start[start] = new
        elif new.number == held.number and new._replace(row_number=held.row_number) != held:
            if self._choice.is_every_node:
                raise self._choice.no_default()
            self._disputed[start] = new.number
            cause = f"row {held.row_number} has another current price for {show_time(start)}"
            raise row.error(row.table.require(_TOTAL, _ENERGY), cause)
        self.rows += held is new or not self._choice.is_every_node


def _version(row: Row, *, energy_only: bool) -> _Version | None:
    """None for a row that is superseded, or whose energy price is blank."""
    if row.flag("row_is_current") is False:
        return None
    energy, lmp = _price(row, _ENERGY), _price(row, _TOTAL)
    if energy is None and lmp is not None:
        # Some five-minute exports give only the other two parts. Data Miner keeps six decimals.
        congestion, loss = _price(row, _CONGESTION), _price(row, _LOSS)
        energy = None if congestion is None or loss is None else round(lmp - congestion - loss, 6)
    if energy is None:
        return None
    if energy_only or _TOTAL not in row.table:
        lmp = energy
    elif lmp is None:
        return None
    return _Version(row.whole_number("version_nbr") or 0, energy, lmp, row.number_in_file)


def _price(row: Row, column: str) -> float | None:
    price = row.number(column)
    if price is not None and abs(price) > MAX_DOLLARS:
        raise row.error(column, f"{price:g} is beyond the limit of ${MAX_DOLLARS:,.0f}")
    return price


def _note_gaps(
    periods: list[PublishedPrice], length: timedelta, name: str, reading: Reading
) -> None:
    if missing := (periods[-1].end - periods[0].start) // length - len(periods):
        starts = {period.start for period in periods}
        first = next(period.end for period in periods if period.end not in starts)
        reading.note(
            f"{name} lacks {counted(missing, 'period')}, the first from {show_time(first)}."
        )
