"""What every event has."""

from datetime import UTC, date, datetime
from typing import ClassVar

from msgspec import Struct
from msgspec.structs import force_setattr

from offerstream.events.fields import (
    FIRST_YEAR,
    FORMAT_VERSION,
    LAST_YEAR,
    Name,
    Origin,
    Sender,
    Time,
)


class BaseEvent(
    Struct,
    frozen=True,
    kw_only=True,
    forbid_unknown_fields=True,
    omit_defaults=True,
    tag_field="type",
):
    id: Name
    at: Time
    received: Time | None = None
    origin: Origin | None = None
    v: int = FORMAT_VERSION
    sender: Sender | None = None
    # When the sender's own topic took it in, if the journal did so later. Deadlines go by this.
    submitted: Time | None = None

    # The subclass's own times and days: held to the calendar's limits, and times put in UTC.
    _calendar_fields: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        if self.v != FORMAT_VERSION:
            raise ValueError(f"`v` is {self.v}, and the only format version is {FORMAT_VERSION}")
        for name in ("at", "received", "submitted", *self._calendar_fields):
            value: date | None = getattr(self, name)
            if value is None:
                continue
            in_range = FIRST_YEAR <= value.year <= LAST_YEAR
            if in_range and isinstance(value, datetime) and value.tzinfo is not UTC:
                if value.tzinfo is None:
                    raise ValueError(f"`{name}` needs a UTC offset")
                force_setattr(self, name, value.astimezone(UTC))
                in_range = FIRST_YEAR <= getattr(self, name).year <= LAST_YEAR
            if not in_range:
                raise ValueError(f"`{name}` must be in the years {FIRST_YEAR} to {LAST_YEAR}")

    @property
    def receipt(self) -> datetime:
        """When the market took the event in: it orders the events and moves the clock."""
        return self.received or self.at
