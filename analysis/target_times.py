"""Reads times as a person types them, and reports a target time without a price."""

import re
from datetime import UTC, date, datetime, time

from offerstream.events import InputError
from offerstream.events.fields import FIRST_YEAR, LAST_YEAR
from offerstream.market.calendar import DAY, EASTERN, INTERVAL, target_at_or_before
from offerstream.replay.arguments import wrong_type

_FORM = re.compile(r"(\d{4}-\d\d-\d\d)(?:T| +)(\d\d?)(:\d\d.*?) *(E[DS]T)?")


def parse_time(given: str | datetime, what: str = "time") -> datetime:
    """The time in UTC. Without an offset it is Eastern, and may end in EDT or EST."""
    # NumPy's datetime64 is refused: it is usually in UTC, and would be read as Eastern.
    if not isinstance(given, str | datetime):
        raise wrong_type(f"a {what}", "a `datetime` or a string", given)
    text = given.isoformat() if isinstance(given, datetime) else given
    try:
        if not (found := _FORM.fullmatch(text.strip().upper())):
            raise ValueError
        day, hour, rest, zone = found.groups()
        ends_day = hour == "24"
        moment = datetime.fromisoformat(f"{day}T{0 if ends_day else hour:0>2}{rest}")
        if ends_day and moment.time() != time():
            raise ValueError
        if (zone and moment.tzinfo) or not FIRST_YEAR <= moment.year <= LAST_YEAR:
            raise ValueError
    except ValueError:
        raise InputError(
            f"{text!r} is not a {what}: write it as '2026-07-15 17:05' for Eastern time, "
            "or with an offset, as 2026-07-15T21:05Z"
        ) from None
    moment += ends_day * DAY
    return moment.astimezone(UTC) if moment.tzinfo else _from_eastern(moment, zone)


def parse_target(given: str | datetime) -> datetime:
    """As `parse_time`, for the end of a five-minute interval."""
    target = parse_time(given, "target time")
    if (before := target_at_or_before(target)) != target:
        raise InputError(
            f"{str(given)!r} is not on a five-minute mark: its interval has the "
            f"target time {show_target(before + INTERVAL)}"
        )
    return target


def show_target(moment: datetime) -> str:
    """In Eastern time, in a form that `parse_target` reads."""
    return f"{moment.astimezone(EASTERN):%Y-%m-%d %H:%M %Z}"


def show_clock(moment: datetime, day: date) -> str:
    """In Eastern time. It has a date only on another day, and a zone only in the repeated hour."""
    local = moment.astimezone(EASTERN)
    repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    parts = ("%Y-%m-%d " * (local.date() != day), "%H:%M", ":%S" * bool(local.second))
    return local.strftime("".join(parts) + " %Z" * repeated)


def not_priced(target: datetime, before: datetime | None, after: datetime | None) -> InputError:
    """`before` and `after` are the nearest target times that were priced."""
    if before and after:
        cause = f"no case could be used between {show_target(before)} and {show_target(after)}"
    elif before:
        cause = f"the last priced target time is {show_target(before)}"
    elif after:
        cause = f"the first priced target time is {show_target(after)}"
    else:
        cause = "the log has no approved SCED case"
    return InputError(f"{show_target(target)} is not priced: {cause}")


def _from_eastern(clock: datetime, zone: str | None) -> datetime:
    readings = {clock.replace(tzinfo=EASTERN, fold=fold).astimezone(UTC) for fold in (0, 1)}
    real = sorted(e for e in readings if e.astimezone(EASTERN).replace(tzinfo=None) == clock)
    meant = [each for each in real if zone in (None, each.astimezone(EASTERN).tzname())]
    if len(meant) == 1:
        return meant[0]
    shown = f"{clock:%Y-%m-%d %H:%M}"
    if not real:
        raise InputError(
            f"{shown} does not exist in Eastern time, because the clocks go forward then"
        )
    choices = " or ".join(repr(show_target(each)) for each in real)
    cause = "comes twice, because the clocks go back" if meant else f"is not in {zone}"
    raise InputError(f"{shown} {cause}: write {choices}")
