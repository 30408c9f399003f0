"""Parses dates and times in the forms that spreadsheets write."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Literal, TypeAlias

from offerstream.events.fields import FIRST_YEAR, LAST_YEAR
from offerstream.market.calendar import EASTERN
from offerstream.sources.tables.grid import CellDoubtError, CellError, shown

DateOrder: TypeAlias = Literal["month-first", "day-first"]

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_CLOCK = (
    r"(?:(?:(?P<iso>T)|,? |:)(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)"
    r"(?:[.,](?P<fraction>\d{1,9}))?)?|(?= ?[AP]))(?: ?(?P<half>[AP])\.?M\.?)?"
    r" ?(?P<zone>Z|UTC|GMT|E[SDP]?T|[-+]\d\d(?::?[0-5]\d)?)?)?"
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
_FORMS = [
    re.compile(day + _CLOCK, re.IGNORECASE | re.ASCII)
    for day in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<first>\d\d?)/(?P<middle>\d\d?)/{_YEAR}",
        r"(?P<first>\d\d?)-(?P<middle>\d\d?)-(?P<year>\d{4})",  # 23-02-28 may begin with its year.
        rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}",
        rf"(?P<day>\d\d?)[- ]?(?P<month>[a-z]{{3,9}})\.?[- ]?{_YEAR}",
        rf"(?:[a-z]+, )?(?P<month>[a-z]{{3,9}})\.? (?P<day>\d\d?),? {_YEAR}",
    )
]
NAMED_ZONES: dict[str, tzinfo] = {
    **dict.fromkeys(("Z", "UTC", "GMT"), UTC),
    **dict.fromkeys(("ET", "EPT"), EASTERN),
    "EST": timezone(timedelta(hours=-5), "EST"),
    "EDT": timezone(timedelta(hours=-4), "EDT"),
}
# In minutes: the whole hours, and the others that some place has kept since 1990.
_REAL_OFFSETS = {
    *range(-12 * 60, 14 * 60 + 1, 60),
    *(-60 * hours - 30 for hours in (2, 3, 4, 8, 9)),
    *(60 * hours + 30 for hours in (3, 4, 5, 6, 8, 9, 10, 11)),
    *(60 * hours + 45 for hours in (5, 8, 9, 12, 13)),
}
_RANGE_END = re.compile(r"-\d\d(?::\d\d)?")
_EXCEL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 - a serial has no zone


def written_time(text: str, order: Callable[[], DateOrder | None]) -> datetime | None:
    """The time that the text spells, with a zone only if it has one. None if it spells no time."""
    spaced = " ".join(text.split())
    match = next(filter(None, (form.fullmatch(spaced) for form in _FORMS)), None)
    if not match:
        return None
    parts = match.groupdict()
    if "first" in parts:
        first, middle = parts["first"], parts["middle"]
        chosen = order() if int(first) != int(middle) else "month-first"
        if not chosen:
            raise CellDoubtError(
                f"{shown(text)} may have its month or its day first, and the table's dates do "
                "not show which: give --dates month-first or --dates day-first"
            )
        parts["month"], parts["day"] = (middle, first) if chosen == "day-first" else (first, middle)
    try:
        midnight = datetime(
            full_year(parts["year"]),
            _month(parts["month"]),
            int(parts["day"]),
            tzinfo=_zone(parts["zone"], text),
        )
        written = _in_range(midnight, text) + _time_of_day(parts)
    except CellError:
        raise
    except ValueError as error:
        read_as = f", read {order()} like the table's other dates" if "first" in parts else ""
        swapped = "first" in parts and int(parts["day"]) <= 12 < int(parts["month"]) <= 31
        kind = CellDoubtError if swapped else CellError
        raise kind(f"{shown(text)} is not a real date and time{read_as}: {error}") from None
    if _may_be_range(written, parts):
        raise CellDoubtError(
            f"{shown(text)} may be a range of hours or a time with a UTC offset: give one time, "
            f"or if {parts['zone']} is an offset write {written.isoformat()}"
        )
    return written


def serial_time(days: float) -> datetime:
    """An Excel date that has lost its format, to the nearest second."""
    if not 0 < days < 2e5:
        raise CellError(f"{shown(days)} is not a date or a time, such as 2026-07-15 14:05")
    return _in_range(_EXCEL_EPOCH + timedelta(seconds=round(days * 86_400)), days)


def full_year(digits: str) -> int:
    if len(digits) == 4:
        return int(digits)
    return FIRST_YEAR + (int(digits) - FIRST_YEAR) % 100


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    for number, name in enumerate(_MONTHS, 1):
        if name.startswith(text.lower()):
            return number
    raise ValueError(f"{text!r} is not a month in English")


def _zone(zone: str | None, cell: str) -> tzinfo | None:
    if not zone or zone.upper() in NAMED_ZONES:
        return NAMED_ZONES[zone.upper()] if zone else None
    digits = zone[1:].replace(":", "")
    minutes = (int(digits[:2]) * 60 + int(digits[2:] or 0)) * (-1 if zone[0] == "-" else 1)
    if minutes not in _REAL_OFFSETS:
        advice = "; give one time, not a range of hours" if minutes < 0 else ""
        raise CellError(f"{shown(cell)} ends in {zone}, which is no place's UTC offset{advice}")
    return timezone(timedelta(minutes=minutes))


def _may_be_range(written: datetime, parts: dict[str, str]) -> bool:
    """Whether the offset could as well end a range, as in `07:00-08:00` or `23:00-07:00`."""
    # Only programs write a `T`, seconds or `-0400`, and they do not write ranges.
    if parts["iso"] or parts["second"] or not _RANGE_END.fullmatch(parts["zone"] or ""):
        return False
    first, second = (written.replace(tzinfo=EASTERN, fold=fold) for fold in (0, 1))
    offset = written.utcoffset()
    if offset is None or offset not in (first.utcoffset(), second.utcoffset()):
        return True
    # The Eastern offset is accepted in the repeated hour, or if it is earlier than the time.
    is_repeated = first.astimezone(UTC) < second.astimezone(UTC)
    hour = int(parts["hour"]) % 12 if parts["half"] else int(parts["hour"])
    return not is_repeated and timedelta(hours=hour, minutes=written.minute) < -offset


def _time_of_day(parts: dict[str, str]) -> timedelta:
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if parts["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("with AM or PM the hour must be 1 to 12")
        hour = hour % 12 + (12 if parts["half"].upper() == "P" else 0)
    microsecond = int((parts["fraction"] or "").ljust(6, "0")[:6])
    elapsed = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microsecond)
    if max(minute, second) > 59 or elapsed > timedelta(days=1):  # 24:00 ends the day.
        raise ValueError("the clock has no such time")
    return elapsed


def _in_range(moment: datetime, cell: str | float) -> datetime:
    # A year short at each end: events made from a row may be dated a little before or after it.
    if not FIRST_YEAR < moment.year < LAST_YEAR:
        raise CellError(f"{shown(cell)} is not a date from {FIRST_YEAR + 1} to {LAST_YEAR - 1}")
    return moment
