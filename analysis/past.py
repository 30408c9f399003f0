"""What a question needs of a market: its state at a midnight, and the events from then on."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import takewhile
from typing import Protocol

from offerstream.events import ClockTicked, Event
from offerstream.market import Rulebook
from offerstream.market.calendar import day_at
from offerstream.market.folds.chain import Chain
from offerstream.market.folds.shard import Shard
from offerstream.market.folds.sharding import shard_of
from offerstream.replay.playback import Playback

# The codes of the notices that say that an event was dropped.
IGNORED_CODES = ("id_reused", "event_too_old")


class Past(Protocol):
    """Logs on disk, a live journal, or events in memory."""

    @property
    def rules(self) -> Rulebook:
        """The rulebook before any `rules_changed`."""

    @property
    def days(self) -> Sequence[date]:
        """The Operating Days on which events were received."""

    def at_start_of(self, day: date) -> Playback:
        """A copy of the market after every event that was received before `day`."""

    def events_from(self, day: date) -> Iterator[Event]:
        """The events that were received on `day` or later, in order."""


def market_at(past: Past, moment: datetime | None, stop_before: Iterable[Event] = ()) -> Playback:
    """A copy of the market after every event received up to `moment`, or after all of them.

    If the market received an id of `stop_before` at that very moment, the copy stops just before.
    """
    if moment is None:
        return past.at_start_of(date.max)
    day, ids = day_at(moment), {(each.sender, each.id) for each in stop_before}

    def counts(event: Event) -> bool:
        is_tied = event.receipt == moment and (event.sender, event.id) not in ids
        return event.receipt < moment or is_tied

    playback = past.at_start_of(day)
    apply(playback, takewhile(counts, past.events_from(day)))
    return playback


def apply(playback: Playback, events: Iterable[Event]) -> None:
    for event in events:
        deque(playback.step(event), maxlen=0)


def advance(playback: Playback, to: datetime) -> None:
    apply(playback, [tick_at(to)])


def tick_at(moment: datetime) -> ClockTicked:
    """An event that only moves the clock of a copy of the market."""
    return ClockTicked(id=f"question at {moment}", at=moment)


def shard_holding(chain: Chain, resource: str) -> Shard:
    return chain.shards[shard_of(resource, len(chain.shards))]
