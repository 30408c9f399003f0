"""The table of telemetry: State Estimator MW and breaker status, by time and resource."""

import re
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache

from offerstream.events import StateEstimated
from offerstream.market.calendar import day_at
from offerstream.sources.importers.own_tables import columns
from offerstream.sources.importers.own_tables.building import (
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

_BREAKER = "breaker_closed"
LAYOUT = Layout(
    "a table of telemetry",
    ("at", "resource", "mw", _BREAKER),
    names=("resource",),
    aliases={"time": "at", "breaker": _BREAKER, "breaker_status": _BREAKER},
    others="keep",
)
_BREAKER_HEADING = re.compile(r"(.+?)[ _]+\(?breaker(?:[ _](?:closed|status))?\)?", re.IGNORECASE)
_day_at = lru_cache(maxsize=1024)(day_at)
_STATUS = {"closed": True, "open": False}


class Telemetry:
    """Reads the table once, and then gives a reading for each time."""

    def __init__(self, table: Table, context: Context) -> None:
        table.require("at")
        self._context, self._values = context, FleetValues(table, context)
        self._times: dict[datetime, int] = {}
        self._breaker_columns = {
            heading: resource
            for heading in table.header.kept
            if heading not in context.resources and (match := _BREAKER_HEADING.fullmatch(heading))
            if (resource := context.resources.headed(match[1]))
        }
        self._mw_columns = resource_columns(
            table, context.resources, ("mw", _BREAKER), self._breaker_columns
        )
        readers: dict[str, columns.Reader] = (
            dict.fromkeys(self._mw_columns, read_mw) | dict.fromkeys(self._breaker_columns, _status)
        ) or {"mw": read_mw, _BREAKER: _status}
        keys: dict[str, columns.Reader] = {"at": Row.exact_time}
        if "resource" in table:
            keys["resource"] = context.resources.read
        self._read = KeyedRows(table, readers, keys)
        context.for_each_row(table, self._take)

    def events(self) -> Iterator[StateEstimated]:
        for at, number in sorted(self._times.items()):
            values = self._values.of_event(day_at(at), number)
            mw = {each.resource: each.mw for each in values if each.mw is not None}
            closed = {v.resource: v.breaker_closed for v in values if v.breaker_closed is not None}
            contents = (at, mw, closed) if closed else (at, mw)
            yield StateEstimated(
                id=f"reading:{digest(contents)}", at=at, mw=mw, breaker_closed=closed
            )
        self._values.note_repeats()

    def _take(self, row: Row) -> None:
        given = self._read(row)
        if not given:
            return
        at = given["at"]
        day, event = _day_at(at), self._times.setdefault(at, len(self._times))
        number, add = row.number_in_file, self._values.add
        if "resource" in given:
            value = Value(number, event, given["resource"], given.get("mw"))
            add(day, value._replace(breaker_closed=given[_BREAKER]) if _BREAKER in given else value)
            return
        mw = [(name, given[each]) for each, name in self._mw_columns.items() if each in given]
        closed = {name: given[it] for it, name in self._breaker_columns.items() if it in given}
        for name, output in mw:
            add(day, Value(number, event, name, output, breaker_closed=closed.pop(name, None)))
        for name, status in closed.items():
            add(day, Value(number, event, name, breaker_closed=status))


def _status(row: Row, column: str) -> bool | None:
    text = (row.text(column) or "").casefold()
    return _STATUS[text] if text in _STATUS else row.flag(column)
