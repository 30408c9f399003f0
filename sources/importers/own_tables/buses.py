"""The buses that the tables name, checked against the table of resources."""

from collections.abc import Mapping

from offerstream.events import ResourceRegistered
from offerstream.sources.importers.feeds import listed
from offerstream.sources.importers.own_tables.context import Context
from offerstream.sources.importers.own_tables.names import folded
from offerstream.sources.tables.row import Row

_TOTALS = ("total", "totals", "grand total", "sum", "average")


class Buses:
    """A bus without a resource gets a note: it may be a load bus, or a mistyped name."""

    def __init__(self, registered: Mapping[str, ResourceRegistered], context: Context) -> None:
        self._context = context
        # A resource without a `bus` is at a bus of its own name.
        self._of_resource = {name: each.bus or name for name, each in registered.items()}
        self._with_resources = set(self._of_resource.values())
        self._by_folded = {folded(bus): bus for bus in sorted(self._with_resources)}
        self._noted: set[str] = set()
        self._new: set[str] = set()

    def check(self, row: Row, column: str, bus: str) -> None:
        if bus in self._with_resources or bus in self._noted or bus in self._new:
            return
        if own := self._of_resource.get(bus):
            raise row.error(column, f"{bus!r} is a resource; give its bus, {own!r}")
        if known := self._by_folded.get(folded(bus)):
            cause = f"{bus!r} is {known!r} in the table of resources; spell them the same"
            raise row.error(column, cause)
        if folded(bus) in _TOTALS:
            raise row.error(column, f"{bus!r} looks like a total, not a bus; delete it")
        self._context.spellings.check(row, column, bus, among="bus")
        self._new.add(bus)

    def note_new(self, table_name: str) -> None:
        """Lists the buses without a resource that no earlier table named."""
        if self._new:
            buses = listed(sorted(self._new))
            self._context.reading.note(f"{table_name} names buses that have no resource: {buses}.")
        self._noted |= self._new
        self._new.clear()
