"""What a check holds. `check --json` prints these, so their fields must not change."""

from datetime import datetime
from typing import Literal

from msgspec import Struct

from offerstream.events import Decision, Notice, Reason


class CheckedEvent(Struct, frozen=True):
    """What the market would do with one event.

    `capped` means accepted, with a limit on its prices. `ignored` means that the market would
    not look at the event, for example because its id has been used.
    """

    event: str
    type: str
    resource: str | None
    received: datetime
    outcome: Literal["accepted", "capped", "rejected", "ignored"]
    accepted: bool
    reasons: tuple[Reason, ...]
    notices: tuple[Notice, ...]
    # The hours of an offer in which the resource is offer capped for market power (6.4.1).
    offer_capped_hours: tuple[int, ...]
    # For an ignored event: the decision that it would get under an id that is new.
    with_new_id: Decision | None = None


class Check(Struct, frozen=True):
    """`accepted` is true if every event would be. Each event is judged after those before it."""

    accepted: bool
    events: list[CheckedEvent]
    # What the reader must know of the time at which the events were judged.
    notes: list[str]
