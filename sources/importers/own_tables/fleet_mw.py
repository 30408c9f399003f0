"""The tables of telemetry and of dispatch: MW by time and resource.

Either is long, with `resource` and `mw` columns, or wide, with a column for each resource.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date, datetime
from typing import IO, NamedTuple, TypeAlias

from offerstream.events import InputError, ScedSolved, StateEstimated
from offerstream.events.fields import MAX_MW, MAX_NAME_CHARS
from offerstream.market.calendar import EPOCH, INTERVAL, day_at, show_time
from offerstream.sources.importers.own_tables import columns
from offerstream.sources.importers.spool import DaySpool
from offerstream.sources.tables.grid import column_key, shown, trimmed
from offerstream.sources.tables.header import REMARKS, Layout
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Reading, Table

TELEMETRY = Layout(
    "a table of telemetry",
    ("at", "resource", "mw"),
    names=("resource",),
    aliases={"time": "at"},
    others="keep",
)
DISPATCH = Layout(
    "a table of dispatch",
    ("target", "resource", "dispatch_mw", "case", "at", "approved", "low_mw", "high_mw"),
    names=("resource", "case"),
    aliases={"mw": "dispatch_mw"},
    others="keep",
)

_Range: TypeAlias = tuple[float, float] | None
# The row, the group that the value belongs to, the resource, its MW and its range.
_Value: TypeAlias = tuple[int, int, str, float, _Range]


class _Group(NamedTuple):
    """What the values of one event share. Telemetry has only `at`."""

    at: datetime
    target: datetime | None = None
    case: str = ""
    approved: bool = True


class FleetTable:
    """Reads a table through once, then gives its events in time order, a day at a time."""

    def __init__(
        self, table: Table, resources: Collection[str], scratch: IO[bytes], reading: Reading
    ) -> None:
        self._name, self._reading = table.name, reading
        self._dispatch = table.layout is DISPATCH
        self._mw = "dispatch_mw" if self._dispatch else "mw"
        self._spool = DaySpool(list[_Value], scratch)
        self._cases: dict[str, tuple[int, _Group]] = {}
        self._rivals: dict[tuple[datetime, datetime | None], str] = {}
        table.require("target" if self._dispatch else "at")
        wide = self._resource_columns(table, resources)
        indexes: dict[_Group, int] = {}
        cells_of = table.picker(_Group._fields if self._dispatch else ["at"])
        known: dict[object, tuple[int, date]] = {}
        self._has_ranges = bool(table.first_of("low_mw", "high_mw"))
        for row in table:
            if (cells := cells_of(row.cells)) not in known:
                group = self._case(row) if self._dispatch else _Group(row.needed(row.time, "at"))
                known[cells] = indexes.setdefault(group, len(indexes)), day_at(group.at)
            index, day = known[cells]
            values = list(self._values(row, wide, resources))
            if not values and self._dispatch:
                raise row.error(next(iter(wide)), "blank, and no resource has MW in this case")
            for resource, mw, limits in values:
                self._spool.add(day, (row.number_in_file, index, resource, mw, limits))
        self._groups = list(indexes)
        if late := sum(each.at >= each.target for each in indexes if each.target):
            reading.note(f"{table.name}: {late:,} case(s) come too late to price their own target.")

    def events(self) -> Iterator[StateEstimated | ScedSolved]:
        repeats = 0
        for day in self._spool.days():
            groups: defaultdict[int, dict[str, _Value]] = defaultdict(dict)
            for value in self._spool.items(day):
                first = groups[value[1]].setdefault(value[2], value)
                if first[3:] != value[3:]:
                    raise self._conflict(first, value)
                repeats += first is not value
            for index in sorted(groups, key=self._groups.__getitem__):
                yield _event(self._groups[index], groups[index])
        if repeats:
            self._reading.note(f"{self._name}: {repeats:,} repeated values were taken once.")

    def _resource_columns(self, table: Table, resources: Collection[str]) -> dict[str, str]:
        """The resource of each column, if the table is wide."""
        place = f"{table.name}, row {table.header.number}"
        named = {heading: _resource_named(heading, resources) for heading in table.header.kept}
        others = [each for each in named if named[each] or column_key(each) not in REMARKS]
        if "resource" in table or not others:
            table.require("resource")
            if others:
                raise InputError(
                    f"{place}: {shown(others[0])} is not a column of this table, whose MW go in "
                    f"`{self._mw}`; to have a column ignored, head it `note`"
                )
            table.require(self._mw)
            return {}
        if long_only := table.first_of(self._mw, "low_mw", "high_mw"):
            raise InputError(f"{place}: `{long_only}` needs a `resource` column beside it")
        for column, position in table.header.positions.items():
            heading = trimmed(table.header.cells[position])
            if column in others and not named[column]:
                raise InputError(f"{place}: column {columns.not_registered(heading, resources)}")
            if heading in resources and column not in others:
                cause = "is a resource and a column's name: use `resource` and `mw` columns"
                raise InputError(f"{place}: {heading!r} {cause}")
        return {heading: resource for heading, resource in named.items() if resource}

    def _values(
        self, row: Row, wide: dict[str, str], resources: Collection[str]
    ) -> Iterator[tuple[str, float, _Range]]:
        for heading, resource in wide.items():
            if row.number(heading) is not None:
                yield resource, _megawatts(row, heading), None
        if not wide:
            resource, mw = columns.known_resource(row, resources), _megawatts(row, self._mw)
            yield resource, mw, _range(row) if self._has_ranges else None

    def _case(self, row: Row) -> _Group:
        target = row.needed(row.time, "target")
        if (target - EPOCH) % INTERVAL:
            raise row.error("target", f"{show_time(target)} is not on a five-minute mark")
        at = row.time("at") or target - INTERVAL
        name = row.text("case") or _case_name(target, at)
        group = _Group(at, target, name, row.flag("approved") is not False)
        number, first = self._cases.setdefault(name, (row.number_in_file, group))
        if first != group:
            cause = f"row {number} gives this case another `target`, `at` or `approved`"
            raise row.error("case" if row.text("case") else "approved", cause)
        if len(name) > MAX_NAME_CHARS:
            raise row.error("case", f"over the limit of {MAX_NAME_CHARS} characters")
        if group.approved and (rival := self._rivals.setdefault((at, target), name)) != name:
            cause = f"case {rival!r} is approved for the same target; say which came later in `at`"
            raise row.error("case", cause)
        return group

    def _conflict(self, first: _Value, second: _Value) -> InputError:
        return InputError(
            f"{self._name}, row {second[0]}: gives {second[2]!r} other MW than row {first[0]} "
            "does for the same time"
        )


def _resource_named(heading: str, resources: Collection[str]) -> str | None:
    """A heading may be in any case, as long as only one resource fits it."""
    if heading in resources:
        return heading
    wanted = columns.folded(heading)
    fitting = [each for each in resources if columns.folded(each) == wanted]
    return fitting[0] if len(fitting) == 1 else None


def _case_name(target: datetime, at: datetime) -> str:
    solved = "" if at == target - INTERVAL else f"-at-{at.isoformat().replace('+00:00', 'Z')}"
    return f"case-{target:%Y%m%dT%H%MZ}{solved}"


def _megawatts(row: Row, column: str) -> float:
    mw = row.needed(row.number, column)
    if abs(mw) > MAX_MW:
        raise row.error(column, f"{mw:g} is beyond the limit of {MAX_MW:,.0f} MW")
    return mw


def _range(row: Row) -> _Range:
    if row.number("low_mw") is None and row.number("high_mw") is None:
        return None
    low, high = _megawatts(row, "low_mw"), _megawatts(row, "high_mw")
    if low > high:
        raise row.error("low_mw", "this is above `high_mw`")
    return low, high


def _event(group: _Group, values: dict[str, _Value]) -> StateEstimated | ScedSolved:
    ordered = [values[resource] for resource in sorted(values)]
    mw = {value[2]: value[3] for value in ordered}
    if group.target is None:
        return StateEstimated(id=f"reading:{columns.digest((group.at, mw))}", at=group.at, mw=mw)
    ranges = {value[2]: value[4] for value in ordered if value[4]}
    return ScedSolved(
        id=f"case:{columns.digest((group, mw, ranges))}",
        at=group.at,
        case=group.case,
        target=group.target,
        approved=group.approved,
        dispatch_mw=mw,
        range_mw=ranges,
    )
