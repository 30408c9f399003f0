"""What telemetry and dispatch share: values by time and resource, in a long or a wide table.

A long table has a `resource` column. A wide table has a column for each resource.
"""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from offerstream.events import InputError
from offerstream.events.fields import Mw
from offerstream.sources.importers.own_tables import columns
from offerstream.sources.importers.own_tables.context import Context
from offerstream.sources.importers.own_tables.names import ResourceNames
from offerstream.sources.importers.spool import DaySpool
from offerstream.sources.tables.errors import Errors, RowError
from offerstream.sources.tables.grid import CellError, shown, trimmed
from offerstream.sources.tables.header import is_ignored
from offerstream.sources.tables.table import Table
from offerstream.sources.tables.units import checked_zone, split_unit

read_mw = columns.reader_for(Mw)
_DAYS_IN_MEMORY = 2
_CONFLICTS = {"mw": "other MW", "range_mw": "another range", "breaker_closed": "another status"}


class Value(NamedTuple):
    """One row's values for one resource. `event` numbers the reading or case that they are in."""

    row_number: int
    event: int
    resource: str
    mw: float | None = None
    range_mw: tuple[float, float] | None = None
    breaker_closed: bool | None = None


class FleetValues:
    """Keeps the values on disk by day, and gives each event's with its repeated rows merged."""

    def __init__(self, table: Table, context: Context) -> None:
        self._table, self._context = table, context
        self._spool = DaySpool(list[Value], context.scratch_file())
        self._repeats: dict[date, int] = {}
        self.add = self._spool.add
        self._of_day = lru_cache(_DAYS_IN_MEMORY)(self._load)

    def of_event(self, day: date, event: int) -> list[Value]:
        """In order of resource."""
        return [value for _, value in sorted(self._of_day(day)[event].items())]

    def note_repeats(self) -> None:
        self._context.note_repeats(self._table, sum(self._repeats.values()), "value")

    def _load(self, day: date) -> dict[int, dict[str, Value]]:
        events: defaultdict[int, dict[str, Value]] = defaultdict(dict)
        self._repeats[day] = 0
        for value in self._spool.items(day):
            first = events[value.event].setdefault(value.resource, value)
            if first is not value:
                self._repeats[day] += 1
                with self._context.errors.caught():
                    events[value.event][value.resource] = self._merged(first, value)
        return events

    def _merged(self, first: Value, second: Value) -> Value:
        for field, what in _CONFLICTS.items():
            old, new = getattr(first, field), getattr(second, field)
            if old is None:
                first = first._replace(**{field: new})
            elif new not in (None, old):
                raise RowError(
                    f"{self._table.name}, row {second.row_number}: gives {second.resource!r} "
                    f"{what} than row {first.row_number} does for the same time",
                    self._table.name,
                )
        return first


def resource_columns(
    table: Table, resources: ResourceNames, long_only: tuple[str, ...], taken: Collection[str] = ()
) -> dict[str, str]:
    """The resource of each column of MW if the table is wide, and nothing if it is long.

    `long_only` are the value columns of a long table. The caller reads the columns in `taken`.
    """
    place, errors = f"{table.name}, row {table.header.number}", Errors()
    kept = [each for each in table.header.kept if each not in taken]
    others = [each for each in kept if each in resources or not is_ignored(each)]
    if "resource" in table or not (others or taken):
        table.require("resource")
        for heading in [*others, *taken]:
            cause = f"is not a column of this table, whose MW go in `{long_only[0]}`"
            advice = "to have a column ignored, name it `note`"
            errors.add(InputError(f"{place}: {shown(heading)} {cause}; {advice}"))
        errors.raise_any()
        table.require(*long_only)
        return {}
    if column := table.first_of(*long_only):
        raise InputError(f"{place}: `{column}` needs a `resource` column beside it")
    for column, position in table.header.positions.items():
        if (heading := trimmed(table.header.cells[position])) in resources and column not in kept:
            cause = "is both a resource and a column's name: use `resource` and `mw` columns"
            raise InputError(f"{place}: {heading!r} {cause}")
    found = dict(errors.each(others, lambda each: (each, _resource_headed(each, resources, place))))
    errors.raise_any()
    return found


def _resource_headed(heading: str, resources: ResourceNames, place: str) -> str:
    if resource := resources.headed(heading):
        return resource
    name, unit = split_unit(heading)
    if not (unit and (resource := resources.headed(name))):
        raise InputError(f"{place}: column {resources.not_registered(heading)}")
    try:
        checked_zone("mw", unit)
    except CellError as error:
        raise InputError(f"{place}: the heading {shown(heading)} {error}") from None
    return resource
