"""The five tables merged into one log in time order. Nothing is reconstructed."""

import heapq
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from datetime import date
from itertools import chain
from pathlib import Path
from typing import IO, TypeVar

from msgspec.structs import replace

from offerstream.events import (
    ClockTicked,
    Event,
    InputError,
    OfferSubmitted,
    ResourceCommitted,
    ResourceReleased,
    ScedSolved,
)
from offerstream.market.calendar import day_at, day_end, day_of, hour_ending
from offerstream.sources.importers.own_tables import fleet_mw, offers, standing
from offerstream.sources.importers.own_tables.folder import find_tables
from offerstream.sources.importers.spool import DaySpool
from offerstream.sources.tables.opening import find_table
from offerstream.sources.tables.table import Reading, Table

_E = TypeVar("_E", bound=Event)

LAYOUTS = {
    "resources": standing.RESOURCES,
    "offers": offers.LAYOUT,
    "commitments": standing.COMMITMENTS,
    "telemetry": fleet_mw.TELEMETRY,
    "dispatch": fleet_mw.DISPATCH,
}
_WITHOUT = {
    "commitments": "every resource that runs counts as self-scheduled",
    "telemetry": "only resources with `online_since` are online and can set price",
    "dispatch": "a replay decides on the offers and prices no interval",
}


def events_from_tables(source: Path, reading: Reading) -> Iterator[Event]:
    """The log of a folder of tables, or of a workbook with a sheet for each."""
    with ExitStack() as stack:
        tables = _tables(source, reading, stack)
        once = _Repeats(reading).without
        rows = once(standing.resource_rows(tables["resources"]), tables["resources"])
        registered = {each.resource: each for _, each in rows}
        names = registered.keys()

        # At one time, in this order: a commitment follows its offer, and a case its readings.
        submitted = once(offers.offer_rows(tables["offers"], names), tables["offers"])
        streams: list[Iterable[Event]] = [
            _offers(submitted, tables["offers"].name, _scratch(stack))
        ]
        if table := tables.get("commitments"):
            made = [each for _, each in once(standing.commitment_rows(table, names), table)]
            made.sort(key=lambda each: (each.receipt, isinstance(each, ResourceReleased), each.id))
            streams.append(made)
        for name in ("telemetry", "dispatch"):
            if table := tables.get(name):
                streams.append(fleet_mw.FleetTable(table, names, _scratch(stack), reading).events())

        merged = heapq.merge(*streams, key=lambda event: event.receipt)
        first = next(merged)
        yield from (replace(registered[name], at=first.receipt) for name in sorted(names))
        last_day = date.min
        for event in chain([first], merged):
            last_day = max(last_day, _operating_day(event))
            yield event
        yield ClockTicked(id=f"end-of-{last_day}", at=day_end(last_day))


def _tables(source: Path, reading: Reading, stack: ExitStack) -> dict[str, Table]:
    grids = find_tables(source, LAYOUTS, reading, stack)
    for name in LAYOUTS:
        if name in grids:
            continue
        if name not in _WITHOUT:
            raise InputError(
                f"{source} has no table of {name}: neither {name}.csv, {name}.xlsx nor a sheet "
                "of that name. `offerstream template DIR` writes an example"
            )
        reading.note(f"There is no table of {name}, so {_WITHOUT[name]}.")
    return {name: find_table(each, LAYOUTS[name], reading) for name, each in grids.items()}


def _scratch(stack: ExitStack) -> IO[bytes]:
    return stack.enter_context(tempfile.TemporaryFile())


class _Repeats:
    """Takes an exact repeat of a row once, and tells. Different rows may not share an id."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._seen: dict[str, tuple[str, int, int]] = {}

    def without(self, rows: Iterable[tuple[int, _E]], table: Table) -> Iterator[tuple[int, _E]]:
        repeats = set()
        for number, event in rows:
            this = table.name, number, hash(event)
            first = self._seen.setdefault(event.id, this)
            if first is this:
                yield number, event
            elif first[2] == this[2]:
                repeats.add(number)
            else:
                cause = f"{first[0]}, row {first[1]} has the same id and other contents"
                raise InputError(f"{table.name}, row {number}, column `id`: {cause}")
        if repeats:
            self._reading.note(
                f"{table.name}: {len(repeats):,} repeated rows were taken once, "
                f"the first in row {min(repeats)}."
            )


def _offers(
    rows: Iterable[tuple[int, OfferSubmitted]], name: str, scratch: IO[bytes]
) -> Iterator[OfferSubmitted]:
    spool = DaySpool(list[tuple[int, OfferSubmitted]], scratch)
    for row in rows:
        spool.add(day_at(row[1].receipt), row)
    for day in spool.days():
        yield from offers.in_order(list(spool.items(day)), name)


def _operating_day(event: Event) -> date:
    # Midnight, as a target or as the time of a reading, is the end of the day before.
    received = day_of(hour_ending(event.receipt))
    match event:
        case OfferSubmitted():
            return max(received, event.day)
        case ResourceCommitted():
            return max(received, day_at(event.start))
        case ScedSolved():
            return max(received, day_of(hour_ending(event.target)))
        case _:
            return received
