"""Chooses the pricing node and the market whose rows are read from a file of LMPs."""

from typing import NamedTuple

from offerstream.events import InputError
from offerstream.sources.importers.feeds import listed
from offerstream.sources.importers.set_aside import readable
from offerstream.sources.tables.grid import column_key
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Table

_IDS, _NAMES = ("pnode_id", "location_id"), ("pnode_name", "location_name", "location")
NODE_COLUMNS = (*_IDS, *_NAMES, "market")
_WHOLE_SYSTEM = "PJM-RTO"


class _Node(NamedTuple):
    key: str
    name: str

    def __str__(self) -> str:
        return self.key if self.name in ("", self.key) else f"{self.name} ({self.key})"

    def is_called(self, wanted: str) -> bool:
        return wanted.strip().casefold() in (self.key.casefold(), self.name.casefold())


class NodeChoice:
    """The node that the user names, or else the file's only node, or else PJM-RTO.

    Failing those it is every node, whose rows must then agree on the system's energy price.
    """

    def __init__(self, table: Table, wanted: str | None) -> None:
        # A node is known by its id if the file has ids: names are shared, and sometimes change.
        self._table, self._key = table, table.first_of(*_IDS, *_NAMES)
        self._name_column = table.first_of(*_NAMES) or ""
        found = set(readable(table, lambda row: (self._node_of(row), row.text("market") or "")))
        self._market = self._real_time_market({market for _, market in found})
        named = sorted({node for node, market in found if market == self._market})
        self._nodes = list({node.key: node for node in named}.values())
        called = list({n.key: n for n in named if n.is_called(wanted or _WHOLE_SYSTEM)}.values())
        if wanted is None and len(self._nodes) == 1:
            called = self._nodes
        if len(called) > 1 or (wanted and not called):
            count = len(called) or "no"
            raise self._error(f"{count} nodes called {wanted or _WHOLE_SYSTEM!r}", called)
        self._node = called[0] if called else None
        self.is_every_node = not called
        self.name = (self._node and (self._node.name or self._node.key)) or "system"

    def holds(self, row: Row) -> bool:
        if (row.text("market") or "") != self._market:
            return False
        return not self._node or self._node_of(row).key == self._node.key

    def no_default(self) -> InputError:
        return self._error(f"{len(self._nodes):,} nodes, with different energy prices", [])

    def _error(self, found: str, candidates: list[_Node]) -> InputError:
        return InputError(
            f"{self._table.name} has {found}; choose one by name or id with --pnode: "
            f"{listed([str(node) for node in candidates or self._nodes])}"
        )

    def _node_of(self, row: Row) -> _Node:
        key = row.needed(row.text, self._key) if self._key else ""
        return _Node(key, row.text(self._name_column) or "")

    def _real_time_market(self, markets: set[str]) -> str:
        """gridstatus names each row's market. REAL_TIME_5_MIN sorts before REAL_TIME_HOURLY."""
        real_time = sorted(each for each in markets if column_key(each).startswith(("real", "rt")))
        if not real_time and (others := sorted(markets - {""})):
            raise InputError(
                f"{self._table.name} has prices of {listed(others)}, not real-time prices"
            )
        return real_time[0] if real_time else ""
