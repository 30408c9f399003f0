"""The table of hubs and zones. A row is one bus of one hub."""

from offerstream.events import AggregateDefined
from offerstream.events.fields import Name, Quantity
from offerstream.sources.importers.own_tables import columns
from offerstream.sources.importers.own_tables.building import (
    Described,
    Descriptions,
    Numbered,
    built,
)
from offerstream.sources.importers.own_tables.buses import Buses
from offerstream.sources.importers.own_tables.context import Context
from offerstream.sources.importers.own_tables.resources import UNDATED
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Table

_NAME = columns.reader_for(Name)
_FIELDS = {"hub": _NAME, "bus": _NAME, "weight": columns.reader_for(Quantity), "at": Row.exact_time}
LAYOUT = Layout(
    "a table of hubs",
    tuple(_FIELDS),
    names=("hub", "bus"),
    aliases=dict.fromkeys(("name", "zone", "aggregate"), "hub"),
    others="refuse",
)


def hub_rows(table: Table, context: Context, buses: Buses) -> list[Numbered[AggregateDefined]]:
    """A hub without `at` is dated `UNDATED`."""
    table.require_all("hub", "bus")
    members = Descriptions("gives this bus another weight in the same hub")

    def take(row: Row) -> None:
        fields = {"at": UNDATED} | columns.filled(row, _FIELDS, needed=("hub", "bus"))
        context.spellings.check(row, "hub", row.text("hub"), among="hub")
        buses.check(row, "bus", row.needed(row.text, "bus"))
        members.add((fields["hub"], fields["at"], fields["bus"]), row, fields)

    context.for_each_row(table, take)
    context.note_repeats(table, members.repeats)
    buses.note_new(table.name)
    hubs: dict[object, list[Described]] = {}
    for member in members.by_key.values():
        hubs.setdefault((member.fields["hub"], member.fields["at"]), []).append(member)
    return list(context.errors.each(hubs.values(), _definition))


def _definition(members: list[Described]) -> Numbered[AggregateDefined]:
    if any("weight" in each.fields for each in members):
        for member in members:
            if "weight" not in member.fields:
                raise member.row.error("weight", "blank, but the hub's other buses have weights")
    weights = sorted((each.fields["bus"], each.fields.get("weight", 1.0)) for each in members)
    first = members[0]
    fields = {"name": first.fields["hub"], "at": first.fields["at"], "weights": dict(weights)}
    return built(AggregateDefined, "hub", first.row, fields)
