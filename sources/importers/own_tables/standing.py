"""The tables of resources and of commitments."""

from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from typing import Any

from offerstream.events import InputError, ResourceCommitted, ResourceRegistered, ResourceReleased
from offerstream.market.calendar import DAY, NEVER, day_at, eastern, hours_between
from offerstream.sources.importers.own_tables import columns
from offerstream.sources.reconstruction.recording import RESULTS_POSTED
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Table

_RESOURCE_FIELDS = columns.plain_fields(ResourceRegistered)
del _RESOURCE_FIELDS["received"]
RESOURCES = Layout(
    "a table of resources",
    (*_RESOURCE_FIELDS, "components"),
    names=(*columns.text_fields(_RESOURCE_FIELDS), "components"),
    others="refuse",
)

_COMMITMENT_FIELDS = columns.plain_fields(ResourceCommitted)
COMMITMENTS = Layout(
    "a table of commitments",
    (*_COMMITMENT_FIELDS, "at", "released", "award_mw", "award_price"),
    names=columns.text_fields(_COMMITMENT_FIELDS),
    others="refuse",
)
# Stands in until the other tables have shown when the log begins.
_UNDATED = datetime(2000, 1, 1, tzinfo=UTC)


def resource_rows(table: Table) -> Iterator[tuple[int, ResourceRegistered]]:
    table.require("resource")
    table.require("kind")
    seen: dict[str, tuple[int, dict[str, Any]]] = {}
    spellings = columns.Spellings()
    for row in table:
        fields = columns.filled(row, _RESOURCE_FIELDS)
        for column in ("supplier", "bus", "reserve_zone"):
            spellings.check(row, column, fields.get(column), among=column)
        columns.needs(row, fields, "resource", "kind")
        fields.setdefault("supplier", fields["resource"])
        if components := row.text("components"):
            fields["components"] = [each.strip() for each in components.split(";")]
        number, first = seen.setdefault(fields["resource"], (row.number_in_file, fields))
        if first != fields:
            raise row.error("resource", f"row {number} describes this resource differently")
        event = columns.built(ResourceRegistered, "resource", row, {**fields, "at": _UNDATED})
        yield row.number_in_file, event
    if not seen:
        raise InputError(f"{table.name} has a header and no resources")


def commitment_rows(
    table: Table, resources: Collection[str]
) -> Iterator[tuple[int, ResourceCommitted | ResourceReleased]]:
    for column in ("resource", "market", "start"):
        table.require(column)
    seen: dict[object, tuple[int, ResourceCommitted, datetime | None]] = {}
    for row in table:
        resource = columns.known_resource(row, resources)
        event, released = _commitment(row), row.time("released")
        key = (resource, event.market, event.start, event.receipt)
        number, *first = seen.setdefault(key, (row.number_in_file, event, released))
        if first != [event, released]:
            cause = f"row {number} commits this resource from the same time, on other terms"
            raise row.error("start", f"{cause}; say which came later in `at`")
        yield row.number_in_file, event
        if released:
            if released < event.receipt:
                raise row.error("released", "this is before the commitment was made")
            fields = {"resource": resource, "commitment": event.id, "at": released}
            yield row.number_in_file, columns.built(ResourceReleased, "release", row, fields)


def _commitment(row: Row) -> ResourceCommitted:
    fields = columns.filled(row, _COMMITMENT_FIELDS)
    columns.needs(row, fields, "market", "start")
    start, end = fields["start"], fields.get("end")
    if (end or NEVER) <= start:
        raise row.error("end", "this is not after `start`")
    day_ahead = eastern(day_at(start) - DAY, RESULTS_POSTED)
    fields["at"] = row.time("at") or (day_ahead if fields["market"] == "day_ahead" else start)
    if row.text("award_mw") or row.text("award_price"):
        hours = len(hours_between(start, row.needed(row.time, "end")))
        mw, prices = (_hourly(row, column, hours) for column in ("award_mw", "award_price"))
        fields["award"] = list(zip(mw, prices, strict=True))
    return columns.built(ResourceCommitted, "commitment", row, fields)


def _hourly(row: Row, column: str, hours: int) -> list[float]:
    values = row.needed(lambda name: columns.numbers_in(row, name), column)
    if len(values) not in (1, hours):
        cause = f"has {len(values)} values for {hours} hours; give one for each, or one for all"
        raise row.error(column, cause)
    return values * (hours // len(values))
