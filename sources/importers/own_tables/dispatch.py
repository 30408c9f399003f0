"""The table of dispatch: each SCED case's MW, by resource."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any, NamedTuple

from offerstream.events import ScedSolved
from offerstream.events.fields import Name
from offerstream.market.calendar import EPOCH, INTERVAL, day_ending, show_time
from offerstream.replay.trouble import counted
from offerstream.sources.importers.own_tables import columns
from offerstream.sources.importers.own_tables.building import (
    Described,
    Descriptions,
    digest,
)
from offerstream.sources.importers.own_tables.context import Context
from offerstream.sources.importers.own_tables.fleet_values import (
    FleetValues,
    Value,
    read_mw,
    resource_columns,
)
from offerstream.sources.importers.own_tables.keyed_rows import KeyedRows
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Table

_LONG = ("dispatch_mw", "low_mw", "high_mw")
LAYOUT = Layout(
    "a table of dispatch",
    ("target", "resource", *_LONG, "case", "at", "approved"),
    names=("resource", "case"),
    aliases={"mw": "dispatch_mw"},
    others="keep",
)
_CASE_COLUMNS = ("target", "case", "at", "approved")


class Case(NamedTuple):
    at: datetime
    target: datetime
    name: str
    approved: bool


def read_target(row: Row, column: str) -> datetime | None:
    target = row.time(column)
    if target and (target - EPOCH) % INTERVAL:
        raise row.error(column, f"{show_time(target)} is not on a five-minute mark")
    return target


class Dispatch:
    """Reads the table once, and then gives its cases in the order in which they were solved."""

    def __init__(self, table: Table, context: Context) -> None:
        table.require("target")
        self._context, self._values = context, FleetValues(table, context)
        self._wide = resource_columns(table, context.resources, _LONG)
        values = dict.fromkeys(self._wide or _LONG, read_mw)
        keys: dict[str, columns.Reader] = {
            "target": read_target,
            "case": columns.reader_for(Name),
            "at": Row.exact_time,
            "approved": Row.flag,
            "resource": context.resources.read,
        }
        self._read = KeyedRows(table, values, keys, optional=_CASE_COLUMNS[1:])
        self._last: tuple[object, date, int] | None = None
        if not self._wide:
            table.require("dispatch_mw")
        self._described = Descriptions("gives this case another value")
        self._numbers: dict[str, int] = {}
        context.for_each_row(table, self._take)
        self._rivals: dict[tuple[datetime, datetime], str] = {}
        self.cases = sorted(context.errors.each(self._described.by_key.values(), self._case))
        if late := sum(each.at >= each.target for each in self.cases):
            cases = counted(late, "case was", "cases were")
            context.reading.note(f"{table.name}: {cases} solved at or after the target time.")

    def events(self) -> Iterator[ScedSolved]:
        for case in self.cases:
            values = self._values.of_event(day_ending(case.target), self._numbers[case.name])
            mw = {each.resource: each.mw for each in values if each.mw is not None}
            ranges = {v.resource: v.range_mw for v in values if v.range_mw and v.resource in mw}
            if mw:
                yield ScedSolved(
                    id=f"case:{digest((case, mw, ranges))}",
                    at=case.at,
                    case=case.name,
                    target=case.target,
                    approved=case.approved,
                    dispatch_mw=mw,
                    range_mw=ranges,
                )
        self._values.note_repeats()

    def _take(self, row: Row) -> None:
        given = self._read(row)
        if not given:
            return
        shared = {column: given[column] for column in _CASE_COLUMNS if column in given}
        if not self._last or self._last[0] != shared:  # A case's rows mostly come together.
            name = given.get("case") or _case_name(given["target"], given.get("at"))
            self._described.add(name, row, shared)
            event = self._numbers.setdefault(name, len(self._numbers))
            self._last = shared, day_ending(given["target"]), event
        _, day, event = self._last
        number = row.number_in_file
        for heading, resource in self._wide.items():
            if heading in given:
                self._values.add(day, Value(number, event, resource, given[heading]))
        if not self._wide:
            mw = given.get("dispatch_mw")
            self._values.add(day, Value(number, event, given["resource"], mw, _range(row, given)))

    def _case(self, described: Described) -> Case:
        fields, target = described.fields, described.fields["target"]
        name = fields.get("case") or _case_name(target, fields.get("at"))
        case = Case(fields.get("at", target - INTERVAL), target, name, fields.get("approved", True))
        if case.approved and (rival := self._rivals.setdefault((case.at, target), name)) != name:
            cause = f"case {rival!r} is approved for the same target; say which came later in `at`"
            raise described.row.error("case", cause)
        return case


def _case_name(target: datetime, at: datetime | None) -> str:
    if at is None or at == target - INTERVAL:
        return f"case-{target:%Y%m%dT%H%MZ}"
    return f"{_case_name(target, None)}-at-{at.isoformat().replace('+00:00', 'Z')}"


def _range(row: Row, given: dict[str, Any]) -> tuple[float, float] | None:
    if "low_mw" not in given and "high_mw" not in given:
        return None
    low, high = row.needed(given.get, "low_mw"), row.needed(given.get, "high_mw")
    if low > high:
        raise row.error("low_mw", "this is above `high_mw`")
    return low, high
