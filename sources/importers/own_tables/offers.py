"""The table of offers. A row is a daily offer or, if it has hours, an override of one."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any

from msgspec import UNSET

from offerstream.events import InputError, OfferSubmitted
from offerstream.events.fields import TEMPERATURES, Money, Mw
from offerstream.market.calendar import DAY, eastern
from offerstream.sources.importers.curves import CurveColumns, curve_columns
from offerstream.sources.importers.own_tables import columns
from offerstream.sources.importers.own_tables.building import Numbered, built, check_agreement
from offerstream.sources.importers.own_tables.context import Context
from offerstream.sources.importers.own_tables.hours import HOUR_COLUMNS, read_hours
from offerstream.sources.reconstruction.recording import OFFERED
from offerstream.sources.tables.errors import Errors
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.opening import open_table
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Reading, Table

_FIELDS = columns.plain_fields(OfferSubmitted)
_BY_TEMPERATURE = ("startup_cost", "notification_h", "startup_h")
_MW, _PRICE = columns.reader_for(Mw), columns.reader_for(Money)
_SOAK: dict[str, columns.Reader] = {
    "soak_time_h": Row.number,
    "soak_cost": _PRICE,
    "soak_profile_mwh": columns.numbers_in,
}
LAYOUT = Layout(
    "a table of offers",
    (
        *_FIELDS,
        *HOUR_COLUMNS,
        *curve_columns("price"),
        *_SOAK,
        *(f"{name}_{state}" for name in (*_BY_TEMPERATURE, *_SOAK) for state in TEMPERATURES),
    ),
    names=(*columns.text_fields(_FIELDS), "hours"),
    aliases={"hour": "hours"},
    others="refuse",
)


def read_offers(path: Path, reading: Reading, at: datetime | None = None) -> list[OfferSubmitted]:
    """A table of offers on its own, in time order. `at` is the time of the rows that give none."""
    with ExitStack() as stack:
        context = Context(reading, stack)
        table = stack.enter_context(open_table(path, LAYOUT, reading))
        rows = {row.event: row for row in offer_rows(table, context, at)}
        offers = in_order(rows.values(), table.name, context.errors)
    context.errors.raise_any()
    return offers


def offer_rows(
    table: Table, context: Context, at: datetime | None = None
) -> Iterator[Numbered[OfferSubmitted]]:
    table.require_all("resource", "day")
    readers: dict[str, columns.Reader] = {
        name: read for name, read in _FIELDS.items() if name in table
    }
    readers |= {
        "resource": context.resources.read,
        "hours": read_hours,
        "curve": partial(_curve, curve_of=CurveColumns(table, "price")),
        "soak": _soak,
        **{name: partial(_by_temperature, read=_FIELDS[name]) for name in _BY_TEMPERATURE},
    }

    def read(row: Row) -> Numbered[OfferSubmitted] | None:
        fields = columns.filled(row, readers, needed=["day"])
        if fields.keys() == {"resource", "day"}:
            return None
        if "schedule" not in fields and "basis" not in fields:
            raise row.error("schedule", "give the schedule's name, or a `basis` to name it after")
        fields.setdefault("schedule", fields.get("basis"))
        for column in ("schedule", "reference_schedule"):
            among = f"schedules of {fields['resource']}"
            context.spellings.check(row, column, fields.get(column), among)
        fields.setdefault("at", at or eastern(fields["day"] - DAY, OFFERED))
        return built(OfferSubmitted, "offer", row, fields)

    errors_before, offer = context.errors.count, None
    for offer in filter(None, context.rows(table, read)):
        yield offer
    if offer is None and context.errors.count == errors_before:
        raise InputError(f"{table.name} has a header and no offers")


def in_order(
    rows: Iterable[Numbered[OfferSubmitted]], table_name: str, errors: Errors
) -> list[OfferSubmitted]:
    """Offers by time, whatever the order of their rows."""
    rows = list(rows)
    check_agreement(rows, table_name, errors)
    return sorted((row.event for row in rows), key=_order)


def _curve(row: Row, _: str, curve_of: CurveColumns) -> list[tuple[float, float]] | None:
    cells = {mw: _MW for mw, _ in curve_of.pairs} | {price: _PRICE for _, price in curve_of.pairs}
    columns.filled(row, cells)  # Reports every bad cell, where `curve_of` stops at the first.
    return [(point.mw, point.price) for point in curve_of(row)] or None


def _order(offer: OfferSubmitted) -> tuple[datetime, str, date, bool, bool, bool, str]:
    # An offer goes before those that build on it: daily, complete and cost-based offers first.
    return (
        offer.receipt,
        offer.resource,
        offer.day,
        offer.hours is not None,
        offer.curve is UNSET,
        offer.basis != "cost",
        offer.id,
    )


def _by_temperature(row: Row, name: str, read: columns.Reader) -> Any:
    """One value for all three states, a dict of one for each, or None."""
    shared = read(row, name)
    states = {state: read(row, f"{name}_{state}") for state in TEMPERATURES}
    blank = [state for state, value in states.items() if value is None]
    if len(blank) == len(states):
        return shared
    if shared is not None:
        raise row.error(name, "give this, or its `_hot`, `_warm` and `_cold` columns, not both")
    if blank:
        raise row.error(f"{name}_{blank[0]}", "needed, since another temperature has a value")
    return states


def _soak(row: Row, _: str) -> dict[str, Any] | None:
    parts = {
        name.removeprefix("soak_"): value
        for name, read in _SOAK.items()
        if (value := _by_temperature(row, name, read)) is not None
    }
    if not any(isinstance(value, dict) for value in parts.values()):
        return parts or None
    return {
        state: {
            name: each[state] if isinstance(each, dict) else each for name, each in parts.items()
        }
        for state in TEMPERATURES
    }
