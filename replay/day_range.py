"""A range of Operating Days, and the result rows that belong to it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from offerstream.events import (
    AdvanceInterval,
    Credit,
    Decision,
    HourlyPrice,
    InputError,
    Notice,
    PivotalTest,
    Record,
    ResourceHour,
)
from offerstream.market.calendar import day_at, day_ending
from offerstream.market.folds.fold import Rows


@dataclass(frozen=True)
class DayRange:
    """Both days are included. None leaves that end open."""

    first: date | None = None
    last: date | None = None

    def __post_init__(self) -> None:
        if self.first and self.last and self.first > self.last:
            raise InputError(f"the first day, {self.first}, is after the last day, {self.last}")

    def __contains__(self, day: date) -> bool:
        return (self.first or day) <= day <= (self.last or day)

    def select(self, batches: Iterable[Rows]) -> Iterator[Rows]:
        if self.first is None and self.last is None:
            yield from batches
            return
        for table, rows in batches:
            # A batch of these tables has one target time, and it can be large.
            if table in ("resources", "prices"):
                kept = rows if rows and day_of_row(rows[0]) in self else ()
            else:
                kept = [row for row in rows if day_of_row(row) in self]
            if kept:
                yield table, kept


def day_of_row(row: Record) -> date:
    """A row is never published before the start of its day, or after the end of it."""
    match row:
        case ResourceHour() | HourlyPrice() | Credit():
            return row.day
        case Decision() | PivotalTest():
            return day_at(row.received)
        case Notice():
            return day_at(row.at)
        case AdvanceInterval():
            return day_at(row.approved)
    return day_ending(row.target)
