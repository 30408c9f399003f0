"""Operating Days, clock hours and target times.

Eastern time is a whole number of hours from UTC, so a clock hour is named by its count of hours
since 1970. That count runs straight through midnight and both clock changes.
"""

from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from itertools import groupby
from typing import TypeAlias
from zoneinfo import ZoneInfo

Hour: TypeAlias = int

EASTERN = ZoneInfo("America/New_York")
INTERVAL = timedelta(minutes=5)
INTERVALS_PER_HOUR = 12
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
NEVER = datetime(9000, 1, 1, tzinfo=UTC)


@lru_cache(maxsize=4096)
def hour_of(moment: datetime) -> Hour:
    """The clock hour that holds `moment`; a boundary belongs to the hour that it begins."""
    return (moment - EPOCH) // HOUR


@lru_cache(maxsize=4096)
def hour_ending(moment: datetime) -> Hour:
    """The clock hour that holds the time up to `moment`, as a target time's interval."""
    return -((EPOCH - moment) // HOUR) - 1


@lru_cache(maxsize=4096)
def hour_start(hour: Hour) -> datetime:
    return EPOCH + hour * HOUR


def hours_between(start: datetime, end: datetime) -> range:
    """Every clock hour of which some part lies between the two times."""
    return range(hour_of(start), hour_ending(end) + 1)


def target_at_or_before(moment: datetime) -> datetime:
    return moment - (moment - EPOCH) % INTERVAL


def eastern(day: date, clock: time) -> datetime:
    """A time on the Eastern wall clock, in UTC."""
    return datetime.combine(day, clock, EASTERN).astimezone(UTC)


@lru_cache(maxsize=4096)
def hours_of(day: date) -> range:
    """The 23, 24 or 25 clock hours of an Operating Day."""
    return range(hour_of(eastern(day, time())), hour_of(eastern(day + DAY, time())))


def day_start(day: date) -> datetime:
    return hour_start(hours_of(day).start)


def day_end(day: date) -> datetime:
    return hour_start(hours_of(day).stop)


@lru_cache(maxsize=4096)
def day_of(hour: Hour) -> date:
    return hour_start(hour).astimezone(EASTERN).date()


def day_at(moment: datetime) -> date:
    return day_of(hour_of(moment))


def day_ending(target: datetime) -> date:
    """The Operating Day of a target time: midnight ends the day before."""
    return day_of(hour_ending(target))


@lru_cache(maxsize=4096)
def hour_number(hour: Hour) -> int:
    """The hour's number in its Operating Day, from 1, in elapsed hours."""
    return hour - hours_of(day_of(hour)).start + 1


def show_time(moment: datetime) -> str:
    return f"{moment.astimezone(EASTERN):%Y-%m-%d %H:%M:%S %Z}"


def show_hours(hours: Iterable[Hour]) -> str:
    """Clock hours for a sentence: `hours 3-5, 9 of 2026-07-15`."""
    days = []
    for day, same_day in groupby(sorted(set(hours)), day_of):
        numbers = [hour_number(hour) for hour in same_day]
        spans = []
        for _, pairs in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
            first, *rest = (number for _, number in pairs)
            spans.append(f"{first}-{rest[-1]}" if rest else str(first))
        days.append(f"hour{'s' if len(numbers) > 1 else ''} {', '.join(spans)} of {day}")
    return " and ".join(days)
