"""The table of three pivotal supplier tests. A row is one resource's supply in one test."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any

from offerstream.events import ConstraintTested, IncrementalSupply, ResourceRegistered
from offerstream.sources.importers.own_tables import columns
from offerstream.sources.importers.own_tables.building import (
    Described,
    Descriptions,
    Numbered,
    built,
)
from offerstream.sources.importers.own_tables.context import Context
from offerstream.sources.importers.own_tables.names import ResourceNames
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Table

_TEST = columns.plain_fields(ConstraintTested)
_SUPPLY = columns.plain_fields(IncrementalSupply)
LAYOUT = Layout(
    "a table of pivotal tests",
    (*_SUPPLY, *_TEST),
    names=columns.text_fields(_SUPPLY | _TEST),
    others="refuse",
)


def pivotal_test_rows(
    table: Table, context: Context, registered: Mapping[str, ResourceRegistered]
) -> list[Numbered[ConstraintTested]]:
    table.require_all("at", "constraint", "relief_mw", "resource", "dfax", "mw", "cost")
    tests = Descriptions("gives this test another value")
    offers = Descriptions("gives this resource another value in the same test")
    supply: defaultdict[Hashable, list[dict[str, Any]]] = defaultdict(list)

    def take(row: Row) -> None:
        fields = columns.filled(row, _TEST | _SUPPLY, needed=("at", "constraint"))
        for column in ("constraint", "supplier"):
            context.spellings.check(row, column, fields.get(column), among=column)
        key = fields["constraint"], fields["at"]
        tests.add(key, row, {name: fields[name] for name in _TEST if name in fields})
        if fields.keys() & {"dfax", "mw", "cost"}:
            # Supply from outside the log counts in a test too, if its supplier is given.
            names = ResourceNames() if "supplier" in fields else context.resources
            name = names.read(row)
            offers.add((key, name), row, fields)

    def add_supply(offer: Described) -> None:
        offer.needs("dfax", "mw", "cost")
        fields, known = offer.fields, registered.get(offer.fields["resource"])
        supplier = known.supplier if known else fields.get("supplier", fields["resource"])
        if fields.setdefault("supplier", supplier) != supplier:
            raise offer.row.error("supplier", f"the table of resources gives {supplier!r}")
        supply[fields["constraint"], fields["at"]].append({name: fields[name] for name in _SUPPLY})

    def event(test: Described) -> Numbered[ConstraintTested]:
        test.needs("relief_mw")
        stack = supply[test.fields["constraint"], test.fields["at"]]
        stack.sort(key=lambda each: each["resource"])
        return built(ConstraintTested, "test", test.row, {**test.fields, "supply": stack})

    context.for_each_row(table, take)
    context.note_repeats(table, offers.repeats)
    list(context.errors.each(offers.by_key.values(), add_supply))
    return list(context.errors.each(tests.by_key.values(), event))
