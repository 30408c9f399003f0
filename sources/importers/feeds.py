"""What PJM's feeds share, from Data Miner or through gridstatus: how a row says when it is."""

from datetime import UTC, datetime, timedelta

from offerstream.market.calendar import EASTERN, show_time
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


class PeriodStarts:
    """Reads each row's start: by its UTC column if it has one, checked against the Eastern."""

    def __init__(self, table: Table) -> None:
        self.column = table.require(*TIME_COLUMNS)
        self._eastern = table.first_of(*TIME_COLUMNS[1:])
        self._cells_of = table.picker(TIME_COLUMNS)
        self._last: tuple[object, datetime] | None = None

    def __call__(self, row: Row) -> datetime:
        cells = self._cells_of(row.cells)
        if not self._last or self._last[0] != cells:  # Rows of one time mostly come together.
            self._last = cells, self._read(row)
        return self._last[1]

    def _read(self, row: Row) -> datetime:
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
                )
        return start


def listed(names: list[str], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
