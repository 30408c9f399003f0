"""The time columns of PJM's feeds, as Data Miner or gridstatus writes them."""

from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from offerstream.market.calendar import EASTERN, EPOCH, HOUR, INTERVAL, show_time
from offerstream.sources.tables.errors import DoubtError, RowError
from offerstream.sources.tables.moments import eastern_readings
from offerstream.sources.tables.row import Row
from offerstream.sources.tables.table import Table

UTC_START, EASTERN_START = "datetime_beginning_utc", "datetime_beginning_ept"
# gridstatus's frames have `Interval Start`, and some have `Time` with the same value.
TIME_COLUMNS = (UTC_START, EASTERN_START, "interval_start", "time")
TIME_ALIASES = {
    "bid_datetime_beginning_utc": UTC_START,
    "bid_datetime_beginning_ept": EASTERN_START,
    "interval_start_utc": UTC_START,
    "interval_start_local": EASTERN_START,
}
# Saving through a spreadsheet may drop the seconds of one column and not the other's.
_AGREEMENT = timedelta(minutes=1)
# An hourly series may have a stray row. Five-minute data has eleven off the hour for each on it.
_MAX_STRAY_SHARE = 0.1


class PeriodStarts:
    """Reads each row's start from its UTC column if it has one, checked against the Eastern one.

    `needed` is the span of time that the caller uses. A time outside it raises no error, even if
    it is ambiguous, and is then only approximate.
    """

    def __init__(self, table: Table, needed: tuple[datetime, datetime] | None = None) -> None:
        self.column = table.require(*TIME_COLUMNS)
        self._eastern = table.first_of(*TIME_COLUMNS[1:])
        self._cells_of = table.picker(TIME_COLUMNS)
        self._needed = needed
        self._last: tuple[object, datetime] | None = None

    def __call__(self, row: Row) -> datetime:
        cells = self._cells_of(row.cells)
        if not self._last or self._last[0] != cells:  # Rows of one time mostly come together.
            try:
                self._last = cells, self.exactly(row)
            except RowError:
                span, possible = self._needed, self._possible(row)
                if not (span and possible) or any(span[0] <= each <= span[1] for each in possible):
                    raise
                self._last = cells, possible[0]
        return self._last[1]

    def is_in_repeated_hour(self, row: Row) -> bool:
        """Whether the row has only an Eastern time, which came twice as the clocks went back."""
        if not self._eastern or row.written_time(UTC_START):
            return False
        written = row.written_time(self._eastern)
        if not written or written.tzinfo not in (None, EASTERN):
            return False
        first, second = eastern_readings(written)
        return first < second

    def _possible(self, row: Row) -> list[datetime]:
        """Every moment that the row's readable times could mean."""
        possible: list[datetime] = []
        for column in filter(None, (UTC_START, self._eastern)):
            with suppress(RowError):
                if written := row.written_time(column):
                    if written.tzinfo or column == UTC_START:
                        possible.append(
                            written.replace(tzinfo=written.tzinfo or UTC).astimezone(UTC)
                        )
                    if column != UTC_START:
                        possible += eastern_readings(written)
        return possible

    def exactly(self, row: Row) -> datetime:
        """The row's start, or an error, whether or not the row is needed."""
        start = row.time(UTC_START, UTC)
        if start is None:
            return row.needed(row.time, self._eastern or UTC_START)
        if self._eastern and (written := row.written_time(self._eastern)):
            clock = start.astimezone(written.tzinfo or EASTERN).replace(tzinfo=None)
            if abs(clock - written.replace(tzinfo=None)) >= _AGREEMENT:
                raise row.error(
                    self._eastern,
                    f"{written:%Y-%m-%d %H:%M} disagrees with the UTC column, which gives "
                    f"{show_time(start)}; a spreadsheet may have swapped day and month",
                    DoubtError,
                )
        return start


def period_length(starts: Collection[datetime]) -> timedelta:
    """An hour or five minutes, whichever the series has."""
    off_the_hour = sum(bool((each - EPOCH) % HOUR) for each in starts)
    return INTERVAL if off_the_hour > _MAX_STRAY_SHARE * len(starts) else HOUR


def listed(names: list[str], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
