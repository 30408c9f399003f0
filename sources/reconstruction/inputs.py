"""What a reconstruction starts from: each day's units, their hourly offers and the load."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from offerstream.events import Offer
from offerstream.events.fields import Kind, NoteCode


class Note(NamedTuple):
    """Something that an importer or a reconstruction could not do. The log records it."""

    code: NoteCode
    message: str


@dataclass(frozen=True, slots=True)
class Unit:
    """A unit on one Operating Day.

    `offers` has one entry for each clock hour, None where the unit made no offer, all of one
    schedule. The fields from `kind` on are read on the first day that the unit appears.
    """

    name: str
    offers: Sequence[Offer | None]
    must_run: bool = False
    # Its hourly limits are means, and its output follows a smooth line through them.
    follows_weather: bool = False
    # It offered to go below 0 MW, and `offers` leave that part out.
    kept_from_pumping: bool = False
    # None: inferred from the offers.
    kind: Kind | None = None
    # How long it had been on or off at midnight. With neither, the reconstruction decides.
    online_h: float | None = None
    offline_h: float | None = None
    hot_to_warm_h: float | None = None
    hot_to_cold_h: float | None = None


@dataclass(frozen=True, slots=True)
class Day:
    """One Operating Day of 23, 24 or 25 hours.

    `load_mw` has the mean of each clock hour, or one value for each five-minute interval.
    `reserve_mw` is the headroom to keep online in each hour, by default from the largest unit.
    `notes` are the importer's own, and are recorded as the day begins.
    """

    day: date
    units: Sequence[Unit]
    load_mw: Sequence[float]
    reserve_mw: Sequence[float] | None = None
    notes: Sequence[Note] = ()
