"""The table of resources."""

import re
from datetime import UTC, datetime

from offerstream.events import InputError, ResourceRegistered
from offerstream.events.fields import SENDER_PATTERN
from offerstream.sources.importers.own_tables import columns
from offerstream.sources.importers.own_tables.building import (
    Described,
    Descriptions,
    Numbered,
    built,
)
from offerstream.sources.importers.own_tables.context import Context
from offerstream.sources.importers.own_tables.names import ResourceNames
from offerstream.sources.tables.grid import shown
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Table

# Stands for the start of the log, which is known only when the other tables have been read.
UNDATED = datetime(2000, 1, 1, tzinfo=UTC)

_PLAIN = columns.plain_fields(ResourceRegistered, without=("at", "received", "submitted", "sender"))
_FIELDS = _PLAIN | {"components": columns.names_in, "agents": columns.names_in}
LAYOUT = Layout(
    "a table of resources",
    tuple(_FIELDS),
    names=(*columns.text_fields(_FIELDS), "components", "agents"),
    others="refuse",
)


def resource_rows(table: Table, context: Context) -> list[Numbered[ResourceRegistered]]:
    """Also gives `context` the names, even of rows with errors, so that no error is repeated."""
    table.require_all("resource", "kind")
    resources = Descriptions("describes this resource differently")
    names: set[str] = set()

    def take(row: Row) -> None:
        names.add(name := row.needed(row.text, "resource"))
        fields = columns.filled(row, _FIELDS)
        for column in ("supplier", "bus", "reserve_zone"):
            context.spellings.check(row, column, fields.get(column), among=column)
        for agent in fields.get("agents", ()):
            if not re.search(SENDER_PATTERN, agent):
                cause = "may only have letters, digits, `_` and `-`; put `;` between names"
                raise row.error("agents", f"{shown(agent)} {cause}")
        resources.add(name, row, fields)

    errors_before = context.errors.count
    context.for_each_row(table, take)
    if not names and context.errors.count == errors_before:
        raise InputError(f"{table.name} has a header and no resources")
    if names:
        context.resources = ResourceNames(names)
    context.note_repeats(table, resources.repeats)
    return list(context.errors.each(resources.by_key.values(), _registration))


def _registration(resource: Described) -> Numbered[ResourceRegistered]:
    resource.needs("kind")
    fields = {"supplier": resource.fields["resource"], **resource.fields, "at": UNDATED}
    return built(ResourceRegistered, "resource", resource.row, fields)
