"""PJM's published real-time prices: Data Miner's `rt_hrl_lmps` and `rt_fivemin_hrl_lmps`."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from offerstream.events import InputError
from offerstream.market.calendar import EPOCH, HOUR, INTERVAL, show_time
from offerstream.sources.importers.feeds import TIME_ALIASES, TIME_COLUMNS, PeriodStarts, listed
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.opening import open_table
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Reading, Table

_ENERGY, _TOTAL = "system_energy_price_rt", "total_lmp_rt"
_CONGESTION, _LOSS = "congestion_price_rt", "marginal_loss_price_rt"
_NODE = ("pnode_id", "pnode_name")
_LAYOUT = Layout(
    "a file of real-time LMPs",
    (_TOTAL, _ENERGY, *TIME_COLUMNS, *_NODE, _CONGESTION, _LOSS, "row_is_current", "version_nbr"),
    names=_NODE,
    aliases=TIME_ALIASES,
    series=True,
)
_WHOLE_SYSTEM = "PJM-RTO"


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


class _Node(NamedTuple):
    key: str
    name: str

    def __str__(self) -> str:
        return self.key if self.name in ("", self.key) else f"{self.name} ({self.key})"

    def is_called(self, wanted: str) -> bool:
        return wanted.strip().casefold() in (self.key.casefold(), self.name.casefold())


class _Version(NamedTuple):
    number: int
    prices: tuple[float, float]
    row_number: int


def read_published_prices(
    path: Path, pnode: str | None = None, reading: Reading | None = None
) -> PublishedPrices:
    """The current prices of one node, by name or id: by default the only one, or else PJM-RTO.

    Gaps and superseded rows are told in `reading.notes`.
    """
    reading = reading or Reading()
    with open_table(path, _LAYOUT, reading) as table:
        table.require(_TOTAL)
        if _CONGESTION not in table or _LOSS not in table:
            table.require(_ENERGY)
        node = _chosen_node(table, pnode)
        prices = _current_prices(table, node, reading)
    if not prices:
        raise InputError(f"{path} has no current row for {node}")
    length = INTERVAL if any((start - EPOCH) % HOUR for start in prices) else HOUR
    periods = [PublishedPrice(start, start + length, *prices[start]) for start in sorted(prices)]
    _note_gaps(periods, length, str(path), reading)
    return PublishedPrices(node.name or node.key, periods)


def _node(row: Row) -> _Node:
    """Known by its id where the file has ids: names are shared, and sometimes change."""
    key = row.table.first_of(*_NODE)
    return _Node(row.needed(row.text, key) if key else "", row.text("pnode_name") or "")


def _chosen_node(table: Table, pnode: str | None) -> _Node:
    named = sorted({_node(row) for row in table})
    nodes = list({node.key: node for node in named}.values())
    if not nodes:
        raise InputError(f"{table.name} has a header and no prices")
    if pnode is None and len(nodes) == 1:
        return nodes[0]
    called = list({n.key: n for n in named if n.is_called(pnode or _WHOLE_SYSTEM)}.values())
    if len(called) == 1:
        return called[0]
    found = f"{len(called) or 'no'} nodes called {pnode!r}" if pnode else f"{len(nodes):,} nodes"
    raise InputError(
        f"{table.name} has {found}; choose one by name or id with --pnode: "
        f"{listed([str(node) for node in called or nodes])}"
    )


def _current_prices(
    table: Table, node: _Node, reading: Reading
) -> dict[datetime, tuple[float, float]]:
    start_of = PeriodStarts(table)
    latest: dict[datetime, _Version] = {}
    rows = 0
    for row in table:
        if _node(row).key != node.key:
            continue
        rows += 1
        if "row_is_current" in table and not row.needed(row.flag, "row_is_current"):
            continue
        start = start_of(row)
        if (start - EPOCH) % INTERVAL:
            raise row.error(start_of.column, f"{show_time(start)} is off the five-minute marks")
        new = _Version(row.whole_number("version_nbr") or 0, _prices(row), row.number_in_file)
        held = latest.setdefault(start, new)
        if new.number > held.number:
            latest[start] = new
        elif new.number == held.number and new.prices != held.prices:
            cause = f"row {held.row_number} has another current price for {show_time(start)}"
            raise row.error(_TOTAL, cause)
    if rows > len(latest):
        reading.note(f"{table.name}: left out {rows - len(latest):,} superseded or repeated rows.")
    return {start: version.prices for start, version in latest.items()}


def _prices(row: Row) -> tuple[float, float]:
    lmp = row.needed(row.number, _TOTAL)
    if _ENERGY in row.table:
        return row.needed(row.number, _ENERGY), lmp
    # Some five-minute exports give only the other two parts. Data Miner keeps six decimals.
    energy = lmp - row.needed(row.number, _CONGESTION) - row.needed(row.number, _LOSS)
    return round(energy, 6), lmp


def _note_gaps(
    periods: list[PublishedPrice], length: timedelta, name: str, reading: Reading
) -> None:
    if missing := (periods[-1].end - periods[0].start) // length - len(periods):
        starts = {period.start for period in periods}
        first = next(period.end for period in periods if period.end not in starts)
        reading.note(f"{name} lacks {missing:,} periods, the first from {show_time(first)}.")
