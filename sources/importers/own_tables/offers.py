"""The table of offers: a row is a daily offer or, with hours, an override of it."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date, datetime
from typing import Any

from msgspec import UNSET

from offerstream.events import InputError, OfferSubmitted
from offerstream.events.fields import TEMPERATURES
from offerstream.market.calendar import DAY, eastern, hours_of
from offerstream.sources.importers.curves import CurveColumns, curve_columns
from offerstream.sources.importers.own_tables import columns
from offerstream.sources.reconstruction.recording import OFFERED
from offerstream.sources.tables.grid import shown
from offerstream.sources.tables.header import Layout
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Table

_FIELDS = columns.plain_fields(OfferSubmitted)
_BY_TEMPERATURE = ("startup_cost", "notification_h", "startup_h")
_SOAK: dict[str, columns.Reader] = {
    "soak_time_h": Row.number,
    "soak_cost": Row.number,
    "soak_profile_mwh": columns.numbers_in,
}
LAYOUT = Layout(
    "a table of offers",
    (
        *_FIELDS,
        *("at", "hours", "first_hour", "last_hour"),
        *curve_columns("price"),
        *_SOAK,
        *(f"{name}_{state}" for name in (*_BY_TEMPERATURE, *_SOAK) for state in TEMPERATURES),
    ),
    names=(*columns.text_fields(_FIELDS), "hours"),
    aliases={"hour": "hours"},
    others="refuse",
)
_SPAN = re.compile(r"(\d{1,3})(?:-(\d{1,3}))?", re.ASCII)
_NOT_TERMS = ("id", "hours")


def offer_rows(table: Table, resources: Collection[str]) -> Iterator[tuple[int, OfferSubmitted]]:
    table.require("resource")
    table.require("day")
    curve_of = CurveColumns(table, "price")
    spellings = columns.Spellings()
    row = None
    for row in table:
        resource = columns.known_resource(row, resources)
        fields = columns.filled(row, _FIELDS)
        day = row.needed(row.day, "day")
        if "schedule" not in fields and "basis" not in fields:
            raise row.error("schedule", "give the schedule's name, or a `basis` to name it after")
        fields.setdefault("schedule", fields.get("basis"))
        for column in ("schedule", "reference_schedule"):
            spellings.check(row, column, fields.get(column), among=resource)
        composed = {
            "at": row.time("at") or eastern(day - DAY, OFFERED),
            "hours": _hours(row, day),
            "curve": [(point.mw, point.price) for point in curve_of(row)] or None,
            "soak": _soak(row),
            **{name: _by_temperature(row, name, Row.number) for name in _BY_TEMPERATURE},
        }
        fields |= {name: value for name, value in composed.items() if value is not None}
        yield row.number_in_file, columns.built(OfferSubmitted, "offer", row, fields)
    if row is None:
        raise InputError(f"{table.name} has a header and no offers")


def in_order(rows: list[tuple[int, OfferSubmitted]], name: str) -> list[OfferSubmitted]:
    """Offers by time, whatever the row order. Refuses two that only row order could part."""
    together: defaultdict[object, list[tuple[int, OfferSubmitted]]] = defaultdict(list)
    for number, offer in rows:
        for hour in offer.hours or [None]:
            key = (offer.receipt, offer.resource, offer.schedule, offer.day, hour)
            together[key].append((number, offer))
    for rivals in together.values():
        _check_agreement(rivals, name)
    return sorted((offer for _, offer in rows), key=_order)


def _check_agreement(rivals: list[tuple[int, OfferSubmitted]], name: str) -> None:
    given: dict[str, tuple[int, object]] = {}
    for number, offer in rivals if len(rivals) > 1 else ():
        for field in offer.__struct_fields__:
            value = getattr(offer, field)
            if field in _NOT_TERMS or value is UNSET:
                continue
            first_number, first_value = given.setdefault(field, (number, value))
            if value != first_value:
                raise InputError(
                    f"{name}, row {number}, column `{field}`: row {first_number} gives another "
                    "value for the same resource, schedule and hours; say which came later in `at`"
                )


def _order(offer: OfferSubmitted) -> tuple[datetime, str, date, bool, bool, bool, str]:
    # What others build on goes first: daily offers, whole ones, and the cost schedules.
    return (
        offer.receipt,
        offer.resource,
        offer.day,
        offer.hours is not None,
        offer.curve is UNSET,
        offer.basis != "cost",
        offer.id,
    )


def _hours(row: Row, day: date) -> list[int] | None:
    first, last = row.whole_number("first_hour"), row.whole_number("last_hour")
    text = row.text("hours")
    if first is None and last is None:
        if text is None:
            return None
        column, spans = "hours", _spans(row, text)
    elif text is not None:
        raise row.error("hours", "give this, or `first_hour` and `last_hour`, not both")
    else:
        first = row.needed(row.whole_number, "first_hour")
        column, spans = "last_hour", [(first, row.needed(row.whole_number, "last_hour"))]
    count = len(hours_of(day))
    for low, high in spans:
        if not 1 <= low <= high <= count:
            raise row.error(column, f"the hours of {day} run upward from 1 to {count}")
    return sorted({hour for low, high in spans for hour in range(low, high + 1)})


def _spans(row: Row, text: str) -> list[tuple[int, int]]:
    # pandas saves whole numbers as 7.0 in a column that has blanks.
    tidy = re.sub(r"\s*(?:-|\u2013|to)\s*", "-", text.removesuffix(".0"))
    spans = [_SPAN.fullmatch(part) for part in re.split(r"[\s,;]+", tidy)]
    if not all(spans):
        raise row.error(
            "hours",
            f"{shown(text)} is not hours such as `7`, `7-22` or `1-6, 23`; where a spreadsheet "
            "makes dates of them, use `first_hour` and `last_hour`",
        )
    return [(int(span[1]), int(span[2] or span[1])) for span in spans if span]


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


def _soak(row: Row) -> dict[str, Any] | None:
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
