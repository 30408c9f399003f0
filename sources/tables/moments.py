"""Turns a time as it is written into a moment in UTC, without shifting it in silence."""

from datetime import UTC, datetime, timedelta, tzinfo

from offerstream.market.calendar import EASTERN
from offerstream.sources.tables.grid import CellDoubtError, CellError

# Spreadsheets keep times as fractions of a day, so 16:00 can come back as 15:59:59.997.
MAX_DRIFT = timedelta(milliseconds=10)
_HALF_SECOND = timedelta(milliseconds=500)


def nearest_second(written: datetime) -> datetime:
    return (written + _HALF_SECOND).replace(microsecond=0) if written.microsecond else written


def without_drift(written: datetime) -> datetime:
    """The nearest second if the time is within `MAX_DRIFT` of it, or else the time itself."""
    rounded = nearest_second(written)
    return rounded if abs(rounded - written) <= MAX_DRIFT else written


def eastern_readings(written: datetime) -> tuple[datetime, datetime]:
    """The clock time read as Eastern, with the offset from before and from after a clock change."""
    before, after = (written.replace(tzinfo=EASTERN, fold=fold).astimezone(UTC) for fold in (0, 1))
    return before, after


def in_utc(written: datetime, zone: tzinfo) -> datetime:
    """A time without a zone is taken to be in `zone`. Refuses a time that is in doubt."""
    local = written if written.tzinfo else written.replace(tzinfo=zone)
    clock = f"{local:%Y-%m-%d %H:%M}"
    early, late = local.astimezone(UTC), local.replace(fold=1).astimezone(UTC)
    if early < late:
        raise CellDoubtError(
            f"{clock} Eastern came twice, as the clocks went back: "
            "give the time in UTC, or add -04:00 (the first) or -05:00 (the second)"
        )
    if early > late:
        raise CellError(f"{clock} Eastern was skipped as the clocks went forward")
    named = local.tzname()
    if named in ("EST", "EDT") and (actual := early.astimezone(EASTERN).tzname()) != named:
        raise CellDoubtError(
            f"{clock} is not in {named}, because Eastern time is {actual} then: write {actual} or "
            f"ET for Eastern time, or {local.isoformat()} if you mean that offset"
        )
    return early
