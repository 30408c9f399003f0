"""The twelve tables, and what happens when one is absent."""

from pathlib import Path

from offerstream.events import InputError
from offerstream.sources.importers.own_tables import (
    case_tables,
    commitments,
    dispatch,
    hubs,
    limits,
    offers,
    pivotal_tests,
    resources,
    telemetry,
)
from offerstream.sources.importers.own_tables.context import Context
from offerstream.sources.importers.own_tables.folder import find_tables
from offerstream.sources.tables.opening import find_table
from offerstream.sources.tables.table import Table

LAYOUTS = {
    "resources": resources.LAYOUT,
    "offers": offers.LAYOUT,
    "limits": limits.LAYOUT,
    "commitments": commitments.LAYOUT,
    "telemetry": telemetry.LAYOUT,
    "dispatch": dispatch.LAYOUT,
    "constraints": case_tables.CONSTRAINTS,
    "dfax": case_tables.DFAX,
    "loss_factors": case_tables.LOSS_FACTORS,
    "reserves": case_tables.RESERVES,
    "pivotal_tests": pivotal_tests.LAYOUT,
    "hubs": hubs.LAYOUT,
}
_NEEDED = ("resources", "offers")
_WITHOUT = {
    "commitments": "every resource that runs counts as self-scheduled",
    "telemetry": "only resources with `online_since` are online and can set price",
    "dispatch": "a replay decides on the offers and prices no interval",
}


def open_tables(source: Path, context: Context) -> dict[str, Table]:
    """Each table that is there and has a good header."""
    grids, tables = find_tables(source, LAYOUTS, context), {}
    for name, layout in LAYOUTS.items():
        with context.errors.caught():
            if grids.get(name):
                tables[name] = find_table(grids[name], layout, context.reading)
            elif name not in grids and name in _NEEDED:
                raise InputError(
                    f"{source} has no table of {name}: neither {name}.csv, {name}.xlsx nor a "
                    "sheet of that name. `offerstream template DIR` writes an example"
                )
            elif name not in grids and name in _WITHOUT:
                context.reading.note(f"There is no table of {name}, so {_WITHOUT[name]}.")
    context.unreadable = grids.keys() - tables.keys()
    return tables
