"""Merges the user's tables into one log in time order. Nothing is reconstructed."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from datetime import date
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias

from msgspec.structs import replace

from offerstream.events import (
    ClockTicked,
    Event,
    LimitsUpdated,
    OfferSubmitted,
    ResourceCommitted,
    ResourceReleased,
    ScedSolved,
    encode_event,
)
from offerstream.market.calendar import day_at, day_end, day_of, hour_ending
from offerstream.sources.importers.own_tables import (
    commitments,
    dispatch,
    hubs,
    limits,
    offers,
    pivotal_tests,
    resources,
    telemetry,
)
from offerstream.sources.importers.own_tables.building import Numbered
from offerstream.sources.importers.own_tables.buses import Buses
from offerstream.sources.importers.own_tables.case_inputs import CaseInputs
from offerstream.sources.importers.own_tables.context import Context
from offerstream.sources.importers.own_tables.layouts import open_tables
from offerstream.sources.importers.spool import DaySpool
from offerstream.sources.tables.errors import RowError
from offerstream.sources.tables.table import Reading, Table

_RowsOf: TypeAlias = Callable[[Table, Context], Iterable[Numbered[Any]]]


def events_from_tables(source: Path, reading: Reading) -> Iterator[Event]:
    """The log of a folder of tables, or of a workbook with a sheet for each.

    After the first error it gives no more events, but reads on and raises all the errors together.
    """
    with ExitStack() as stack:
        context = Context(reading, stack)
        with context.errors.caught():
            for event in _Tables(source, context).events():
                if not context.errors.count:
                    yield event
        context.errors.raise_any()


class _Tables:
    def __init__(self, source: Path, context: Context) -> None:
        self._context, self._tables = context, open_tables(source, context)
        self._ids: dict[str, tuple[str, int, int]] = {}
        registrations = self._read("resources", resources.resource_rows)
        self._registered = {each.resource: each for each in registrations}
        self._buses = Buses(self._registered, context)

    def events(self) -> Iterator[Event]:
        # Events with the same time go in this order, so that each follows those that it needs.
        streams: list[Iterable[Event]] = [
            self._offers(),
            self._read("limits", limits.limits_rows),
            self._read(
                "pivotal_tests",
                partial(pivotal_tests.pivotal_test_rows, registered=self._registered),
            ),
            self._read("commitments", commitments.commitment_rows),
            self._readings(),
            self._cases(),
        ]
        defined = self._read("hubs", partial(hubs.hub_rows, buses=self._buses))
        undated = [each for each in defined if each.at == resources.UNDATED]
        dated = [each for each in defined if each.at != resources.UNDATED]
        merged = heapq.merge(dated, *streams, key=lambda event: event.receipt)
        if not (first := next(merged, None)):
            return
        standing = [*(self._registered[name] for name in sorted(self._registered)), *undated]
        yield from (replace(each, at=first.receipt) for each in standing)
        last_day = date.min
        for event in chain([first], merged):
            last_day = max(last_day, _operating_day(event))
            yield event
        yield ClockTicked(id=f"end-of-{last_day}", at=day_end(last_day))

    def _read(self, name: str, rows_of: _RowsOf) -> list[Any]:
        """A table's events in time order. A release follows a commitment of the same time."""
        events = [row.event for row in self._rows(name, rows_of)]
        return sorted(events, key=lambda e: (e.receipt, isinstance(e, ResourceReleased), e.id))

    def _rows(self, name: str, rows_of: _RowsOf) -> Iterator[Numbered[Any]]:
        """Takes an exact repeat of a row once. Different rows may not share an id."""
        if not (table := self._tables.get(name)):
            return
        repeats = 0
        with self._context.errors.caught():
            for row in rows_of(table, self._context):
                this = table.name, row.row_number, hash(encode_event(row.event))
                first_table, first_row, contents = first = self._ids.setdefault(row.event.id, this)
                if first is this:
                    yield row
                elif contents == this[-1]:
                    repeats += 1
                else:
                    cause = f"{first_table}, row {first_row} has the same id and other contents"
                    place = f"{table.name}, row {row.row_number}, column `id`"
                    self._context.errors.add(RowError(f"{place}: {cause}", f"{table.name} id"))
        self._context.note_repeats(table, repeats)

    def _offers(self) -> Iterator[OfferSubmitted]:
        spool = DaySpool(list[Numbered[OfferSubmitted]], self._context.scratch_file())
        for row in self._rows("offers", offers.offer_rows):
            spool.add(day_at(row.event.receipt), row)
        return chain.from_iterable(
            offers.in_order(spool.items(day), self._tables["offers"].name, self._context.errors)
            for day in spool.days()
        )

    def _readings(self) -> Iterable[Event]:
        with self._context.errors.caught():
            if table := self._tables.get("telemetry"):
                return telemetry.Telemetry(table, self._context).events()
        return ()

    def _cases(self) -> Iterable[Event]:
        solved = None
        with self._context.errors.caught():
            if table := self._tables.get("dispatch"):
                solved = dispatch.Dispatch(table, self._context)
        zones = {each.reserve_zone for each in self._registered.values() if each.reserve_zone}
        cases = solved.cases if solved else ()
        inputs = CaseInputs(self._tables, self._context, cases, self._buses, zones)
        return inputs.added_to(solved.events() if solved else ())


def _operating_day(event: Event) -> date:
    # Midnight, as a target or as the time of a reading, is the end of the day before.
    received = day_of(hour_ending(event.receipt))
    match event:
        case OfferSubmitted() | LimitsUpdated():
            return max(received, event.day)
        case ResourceCommitted():
            return max(received, day_at(event.start))
        case ScedSolved():
            return max(received, day_of(hour_ending(event.target)))
        case _:
            return received
