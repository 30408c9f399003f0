"""What a position holds. `position --json` prints these, so their fields must not change."""

from datetime import date, datetime

from msgspec import Struct

from offerstream.events import Credit, Offer
from offerstream.market.offers.windows import Window
from offerstream.market.position import HourPosition, RunPosition


class Hour(HourPosition, frozen=True):
    """An hour that has ended is shown as it stood at its end."""

    ended: bool = False
    # The Final Offer of an hour that has ended, as in the `hours` table.
    final: Offer | None = None


class Position(Struct, frozen=True):
    """One resource's Operating Day, as it is known at `as_of`."""

    resource: str
    day: date
    as_of: datetime
    rulebook: str
    # The day's bidding window, or None once the day has ended.
    window: Window | None
    reopens: datetime | None
    hours: list[Hour]
    runs: list[RunPosition]
    # Until the day has ended, these are what a replay gives for a log that stops at `as_of`.
    credits: list[Credit]
    day_ended: bool
