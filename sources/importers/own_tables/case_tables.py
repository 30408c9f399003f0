"""The tables that add to a SCED case: constraints, their dfax, loss factors and reserves."""

from collections.abc import Collection

from offerstream.events import Constraint, InputError, ReserveRequirement
from offerstream.events.fields import MAX_NAME_CHARS, Dfax, LossFactor, Name
from offerstream.sources.importers.own_tables import columns
from offerstream.sources.importers.own_tables.buses import Buses
from offerstream.sources.importers.own_tables.case_values import SCOPE, CaseValues
from offerstream.sources.importers.own_tables.context import Context
from offerstream.sources.importers.own_tables.keyed_rows import KeyedRows
from offerstream.sources.tables.grid import shown
from offerstream.sources.tables.header import Layout, is_ignored
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Table

_NAME = columns.reader_for(Name)
_CONSTRAINT = columns.plain_fields(Constraint, without=["name"])
_RESERVE = columns.plain_fields(ReserveRequirement)
_DFAX, _LOSS_FACTOR = columns.reader_for(Dfax), columns.reader_for(LossFactor)
_NAMES = ("case", "constraint", "bus", "zone")

CONSTRAINTS = Layout(
    "a table of constraints",
    ("constraint", *_CONSTRAINT, *SCOPE),
    names=_NAMES,
    aliases={"name": "constraint"},
    others="refuse",
)
DFAX = Layout("a table of dfax", ("constraint", "bus", "dfax", *SCOPE), _NAMES, others="keep")
LOSS_FACTORS = Layout(
    "a table of loss factors", ("bus", "loss_factor", *SCOPE), _NAMES, others="keep"
)
RESERVES = Layout(
    "a table of reserves",
    (*_RESERVE, *SCOPE),
    names=_NAMES,
    aliases={"reserve_zone": "zone"},
    others="refuse",
)


def read_constraints(table: Table, context: Context, values: CaseValues) -> None:
    """Each value's key is the constraint and the column."""
    table.require_all("constraint", "flow_mw", "limit_mw")
    read = KeyedRows(table, _CONSTRAINT, {"constraint": _NAME, **SCOPE}, optional=SCOPE)

    def take(row: Row) -> None:
        if given := read(row):
            context.spellings.check(row, "constraint", name := given["constraint"], "constraint")
            values.add(row, given, (((name, it), given[it]) for it in _CONSTRAINT if it in given))
        else:
            values.skip_blank(row)

    context.for_each_row(table, take)


def read_reserves(
    table: Table, context: Context, values: CaseValues, zones: Collection[str]
) -> None:
    """Each value's key is the product and the zone, which is empty for the whole system."""
    table.require_all("product", "requirement_mw")
    amount = {"requirement_mw": _RESERVE["requirement_mw"]}
    keys = {"product": _RESERVE["product"], "zone": _NAME, **SCOPE}
    read = KeyedRows(table, amount, keys, optional=("zone", *SCOPE))

    def take(row: Row) -> None:
        if not (given := read(row)):
            values.skip_blank(row)
            return
        context.spellings.check(row, "zone", zone := given.get("zone"), "reserve_zone")
        if zone and zone not in zones:
            context.reading.note(
                f"{table.name}: no resource has the `reserve_zone` {zone!r}, so that zone will be "
                "short. Leave `zone` blank for the whole system."
            )
        values.add(row, given, [((given["product"], zone or ""), given["requirement_mw"])])

    context.for_each_row(table, take)


def read_factors(table: Table, context: Context, values: CaseValues, buses: Buses) -> None:
    """Reads dfax or loss factors. Each value's key is the constraint, if any, and the bus.

    A wide table lacks one of those columns, and has a column for each constraint or each bus.
    """
    is_dfax = table.layout is DFAX
    factor, read = ("dfax", _DFAX) if is_dfax else ("loss_factor", _LOSS_FACTOR)
    key_columns = ("constraint", "bus") if is_dfax else ("bus",)
    across, headed = _wide_columns(table, key_columns, factor)
    keys = {each: _NAME for each in key_columns if each != across} | SCOPE
    read_row = KeyedRows(table, dict.fromkeys(headed, read), keys, optional=SCOPE)

    def take(row: Row) -> None:
        given, found = read_row(row), []
        for column in filter(given.__contains__, headed):
            names = {each: column if each == across else given[each] for each in key_columns}
            buses.check(row, column if across == "bus" else "bus", names["bus"])
            at_fault = column if across == "constraint" else "constraint"
            context.spellings.check(row, at_fault, names.get("constraint"), "constraint")
            found.append(((names.get("constraint", ""), names["bus"]), given[column]))
        if found:
            values.add(row, given, found)
        else:
            values.skip_blank(row)

    context.for_each_row(table, take)
    buses.note_new(table.name)


def _wide_columns(
    table: Table, key_columns: tuple[str, ...], factor: str
) -> tuple[str | None, list[str]]:
    """The key that runs across the table if it is wide, and the columns that hold factors."""
    place = f"{table.name}, row {table.header.number}"
    others = [each for each in table.header.kept if not is_ignored(each)]
    missing = [each for each in key_columns if each not in table]
    if factor in table or len(missing) != 1 or not others:
        table.require_all(*key_columns, factor)
        if others:
            raise InputError(
                f"{place}: {shown(others[0])} is not a column of {table.layout.what}; "
                "to have a column ignored, name it `note`"
            )
        return None, [factor]
    for heading in others:
        if len(heading) > MAX_NAME_CHARS:
            raise InputError(f"{place}: a name is over the limit of {MAX_NAME_CHARS} characters")
        if "%" in heading:
            raise InputError(f"{place}: {shown(heading)} is in percent; write 0.03 for 3%")
    return missing[0], others
