"""Works out whether a table's dates put the month or the day first."""

import re
from collections.abc import Iterable
from datetime import date

from offerstream.sources.tables.times import DateOrder, full_year

_NUMERIC_DATE = re.compile(r"(\d\d?)[-/](\d\d?)[-/](\d{4}|\d\d)(?!\d)", re.ASCII)
_DATA_MINER = re.compile(r"[1-9]\d?/[1-9]\d?/\d{4} [1-9]\d?:\d\d:\d\d [AP]M", re.ASCII)


def shown_order(texts: Iterable[str], *, series: bool) -> DateOrder | None:
    """Which of month and day the table's dates put first, if they show it.

    A number above 12 shows the order. In one of PJM's time `series`, it is also shown by days that
    are consecutive in only one order, or by Data Miner's own format.
    """
    dates: set[tuple[int, int, int]] = set()
    as_exported = True
    for text in texts:
        if match := _NUMERIC_DATE.match(text):
            first, middle = int(match[1]), int(match[2])
            if min(first, middle) > 12 or max(first, middle) > 31:  # No date in either order.
                continue
            if max(first, middle) > 12:
                return "day-first" if first > 12 else "month-first"
            if first and middle:
                dates.add((full_year(match[3]) or 1, first, middle))
            as_exported = as_exported and bool(_DATA_MINER.fullmatch(text))
    if not series or not dates:
        return None
    month_first = _consecutive({date(year, month, day) for year, month, day in dates})
    day_first = _consecutive({date(year, month, day) for year, day, month in dates})
    if day_first and not month_first:
        return None if as_exported else "day-first"
    return "month-first" if as_exported or (month_first and not day_first) else None


def _consecutive(days: set[date]) -> bool:
    return (max(days) - min(days)).days == len(days) - 1
