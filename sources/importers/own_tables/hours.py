"""The hours that a row is for: `first_hour` and `last_hour`, or a list in `hours`."""

import re

from offerstream.market.calendar import hours_of
from offerstream.sources.tables.grid import shown
from offerstream.sources.tables.row import Row

HOUR_COLUMNS = ("hours", "first_hour", "last_hour")
_SPAN = re.compile(r"(\d{1,3})(?:-(\d{1,3}))?", re.ASCII)


def read_hours(row: Row, column: str = "hours") -> list[int] | None:
    first, last = row.whole_number("first_hour"), row.whole_number("last_hour")
    text = row.optional_text(column)
    if first is None and last is None:
        if text is None:
            return None
        column, spans = "hours", _spans(row, text)
    elif text is not None:
        raise row.error("hours", "give this, or `first_hour` and `last_hour`, not both")
    else:
        first = row.needed(row.whole_number, "first_hour")
        column, spans = "last_hour", [(first, row.needed(row.whole_number, "last_hour"))]
    day = row.needed(row.day, "day")
    count = len(hours_of(day))
    for low, high in spans:
        if not 1 <= low <= high <= count:
            raise row.error(column, f"the hours of {day} run upward from 1 to {count}")
    return sorted({hour for low, high in spans for hour in range(low, high + 1)})


def _spans(row: Row, text: str) -> list[tuple[int, int]]:
    # pandas saves whole numbers as 7.0 in a column that has blanks.
    tidy = re.sub(r"\s*(?:-|\u2013|to)\s*", "-", re.sub(r"^(\d+)[.,]0+$", r"\1", text))
    spans = [_SPAN.fullmatch(part) for part in re.split(r"[\s,;]+", tidy)]
    if not all(spans):
        raise row.error(
            "hours",
            f"{shown(text)} is not hours such as `7`, `7-22` or `1-6, 23`; where a spreadsheet "
            "makes dates of them, use `first_hour` and `last_hour`",
        )
    return [(int(span[1]), int(span[2] or span[1])) for span in spans if span]
