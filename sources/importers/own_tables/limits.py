"""The table of limits updates: a unit's limits for some hours, such as a derating or an outage."""

from offerstream.events import LimitsUpdated
from offerstream.market.calendar import DAY, eastern, hours_of
from offerstream.sources.importers.own_tables import columns
from offerstream.sources.importers.own_tables.building import (
    Numbered,
    built,
    check_agreement,
)
from offerstream.sources.importers.own_tables.context import Context
from offerstream.sources.importers.own_tables.hours import HOUR_COLUMNS, read_hours
from offerstream.sources.reconstruction.recording import OFFERED
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Table

_FIELDS = columns.plain_fields(LimitsUpdated)
_LIMITS = _FIELDS.keys() - {"id", "at", "received", "submitted", "sender", "resource", "day"}
LAYOUT = Layout(
    "a table of limits",
    (*_FIELDS, *HOUR_COLUMNS),
    names=(*columns.text_fields(_FIELDS), "hours"),
    aliases={"hour": "hours"},
    others="refuse",
)


def limits_rows(table: Table, context: Context) -> list[Numbered[LimitsUpdated]]:
    table.require_all("resource", "day")
    readers = _FIELDS | {"resource": context.resources.read, "hours": read_hours}

    def read(row: Row) -> Numbered[LimitsUpdated] | None:
        fields = columns.filled(row, readers, needed=["day"])
        if not _LIMITS & fields.keys():
            return None
        fields.setdefault("hours", list(range(1, len(hours_of(fields["day"])) + 1)))
        fields.setdefault("at", eastern(fields["day"] - DAY, OFFERED))
        return built(LimitsUpdated, "limits", row, fields)

    rows = list(filter(None, context.rows(table, read)))
    check_agreement(rows, table.name, context.errors)
    return rows
