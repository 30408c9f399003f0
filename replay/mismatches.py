"""Finds resources that the cases keep dispatching, but that are offline or have no offer.

Such a resource cannot set the price. The usual cause is a log that lacks its readings or its
offers, and the prices are then wrong although no event is rejected.
"""

from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import NamedTuple

from offerstream.events import ResourceInterval
from offerstream.market.amounts import MW_TOLERANCE, number
from offerstream.market.calendar import INTERVAL, day_ending
from offerstream.market.row_batches import ResourceRows

# A case is solved ahead of time, so a late start or a trip gives a short mismatch in any real log.
_TOLERATED = timedelta(minutes=15)


class Mismatch(NamedTuple):
    """`target` is the first target time of the mismatch. `cause` is a sentence."""

    target: datetime
    resource: str
    cause: str


class MismatchFinder:
    """Give it the `resources` table in order. It reports a resource at most once a day."""

    def __init__(self) -> None:
        self._day: date | None = None
        # By resource: the first row of its latest mismatch, and the last target time of it.
        self._latest: dict[str, tuple[ResourceInterval, datetime]] = {}
        self._reported: set[str] = set()

    def found_in(self, rows: Iterable[ResourceInterval]) -> list[Mismatch]:
        mismatched: Iterable[ResourceInterval]
        if isinstance(rows, ResourceRows):  # Only the rows that are kept need their target time.
            mismatched = ResourceRows(rows.target, _mismatched(rows.untimed))
        else:
            mismatched = _mismatched(rows)
        return list(filter(None, map(self._extend, mismatched)))

    def _extend(self, row: ResourceInterval) -> Mismatch | None:
        if (day := day_ending(row.target)) != self._day:
            self._day, self._latest, self._reported = day, {}, set()
        first, last = self._latest.get(row.resource, (row, row.target))
        first = first if row.target - last <= INTERVAL else row
        self._latest[row.resource] = first, row.target
        if row.resource in self._reported or row.target - first.target < _TOLERATED:
            return None
        self._reported.add(row.resource)
        state = "had no available offer" if first.schedule is None else "was offline"
        cause = f"It was dispatched at {number(first.dispatch_mw)} MW, but it {state}."
        return Mismatch(first.target, row.resource, cause)


def _mismatched(rows: Iterable[ResourceInterval]) -> list[ResourceInterval]:
    return [
        row
        for row in rows
        if not row.eligible
        and (row.phase == "offline" or row.schedule is None)
        and abs(row.dispatch_mw) > MW_TOLERANCE
    ]
