"""Values that apply to some SCED cases: to one case, one target time, a span of time, or all."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from offerstream.events.fields import Name
from offerstream.market.calendar import EPOCH, INTERVAL, NEVER, day_ending, show_time
from offerstream.replay.trouble import counted
from offerstream.sources.importers.own_tables import columns
from offerstream.sources.importers.own_tables.context import Context
from offerstream.sources.importers.own_tables.dispatch import Case, read_target
from offerstream.sources.importers.spool import DaySpool
from offerstream.sources.tables.errors import RowError
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Table

SCOPE: dict[str, columns.Reader] = {
    "case": columns.reader_for(Name),
    "target": read_target,
    "start": Row.time,
    "end": Row.time,
}
# What a value is of, such as a constraint and a bus.
Key: TypeAlias = tuple[str, str]
_ALWAYS = EPOCH, NEVER
_DAYS_IN_MEMORY = 2


class Given(NamedTuple):
    key: Key
    value: float
    row_number: int


class _ForOne(NamedTuple):
    """A value for one target time, and for only one of its cases if `case` names it."""

    target: datetime
    case: str | None
    given: Given


class CaseValues:
    """One table's values. A narrower scope overrides a wider one, and equal scopes must agree."""

    def __init__(self, table: Table, context: Context, cases: Sequence[Case]) -> None:
        self.table_name, self._context = table.name, context
        self._target_of = {case.name: case.target for case in cases}
        self._targets = sorted(set(self._target_of.values()))
        self._by_span: defaultdict[tuple[datetime, datetime], list[Given]] = defaultdict(list)
        self._spool = DaySpool(list[_ForOne], context.scratch_file())
        self._of_day = lru_cache(_DAYS_IN_MEMORY)(self._load)
        self._of_spans = lru_cache(_DAYS_IN_MEMORY)(self._merge_spans)
        self._unused = self._first_unused = self._blank = self._first_blank = 0

    def add(self, row: Row, scope: dict[str, Any], values: Iterable[tuple[Key, float]]) -> None:
        """`scope` has the row's values for the columns in `SCOPE`."""
        given = [Given(key, value, row.number_in_file) for key, value in values]
        name, target = scope.get("case"), scope.get("target")
        span = scope.get("start", EPOCH), scope.get("end", NEVER)
        if span != _ALWAYS and (name or target):
            raise row.error(
                "case" if name else "target", "give this, or `start` and `end`, not both"
            )
        if span[1] <= span[0]:
            raise row.error("end", "this is not after `start`")
        if name:
            own = self._target_of.get(name)
            if own and target not in (None, own):
                raise row.error("target", f"case {name!r} is for {show_time(own)}")
            target = own or EPOCH
        if not self._has_case(*((target - INTERVAL, target) if target else span)):
            self._unused += 1
            self._first_unused = self._first_unused or row.number_in_file
        elif target:
            for each in given:
                self._spool.add(day_ending(target), _ForOne(target, name, each))
        else:
            self._by_span[span] += given

    def skip_blank(self, row: Row) -> None:
        self._blank += 1
        self._first_blank = self._first_blank or row.number_in_file

    def note_unused(self) -> None:
        if self._blank:
            rows = counted(self._blank, "row has no value and was", "rows have no value and were")
            self._context.reading.note(
                f"{self.table_name}: {rows} skipped; the first is row {self._first_blank}."
            )
        if self._unused:
            rows = counted(self._unused, "row applies", "rows apply")
            self._context.reading.note(
                f"{self.table_name}: {rows} to no case in the table of dispatch; "
                f"the first is row {self._first_unused}."
            )

    def of_case(self, name: str, target: datetime) -> dict[Key, Given]:
        spans = tuple(each for each in self._by_span if each[0] < target <= each[1])
        own = self._of_day(day_ending(target))
        of_target, of_case = self._merged(own[target, None]), self._merged(own[target, name])
        return self._of_spans(spans) | of_target | of_case

    def error(self, row_number: int, cause: str) -> RowError:
        return RowError(f"{self.table_name}, row {row_number}: {cause}", self.table_name)

    def _has_case(self, start: datetime, end: datetime) -> bool:
        return bisect(self._targets, start) < bisect(self._targets, end)

    def _load(self, day: date) -> defaultdict[tuple[datetime, str | None], list[Given]]:
        found: defaultdict[tuple[datetime, str | None], list[Given]] = defaultdict(list)
        for each in self._spool.items(day):
            found[each.target, each.case].append(each.given)
        return found

    def _merge_spans(self, spans: tuple[tuple[datetime, datetime], ...]) -> dict[Key, Given]:
        timed = (each for span in spans if span != _ALWAYS for each in self._by_span[span])
        return self._merged(self._by_span.get(_ALWAYS, ())) | self._merged(timed)

    def _merged(self, values: Iterable[Given]) -> dict[Key, Given]:
        merged: dict[Key, Given] = {}
        for each in values:
            if (first := merged.setdefault(each.key, each)).value != each.value:
                what = " and ".join(repr(part) for part in each.key if part)
                cause = f"row {first.row_number} gives another value for {what} at the same time"
                self._context.errors.add(self.error(each.row_number, cause))
        return merged
