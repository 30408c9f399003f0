"""The latest days of a market that is fed one event at a time, kept in memory."""

from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date

from offerstream.events import Event, InputError, Record, decode_event
from offerstream.events.results import DEFAULT_TABLES
from offerstream.market.calendar import day_at
from offerstream.replay.playback import Playback


@dataclass
class _Day:
    day: date
    # The market before the day's first event.
    snapshot: bytes
    # As JSON, which takes a fraction of the memory of the objects.
    events: list[bytes] = field(default_factory=list)


class RecentPast:
    """A `Past` that keeps the last `keep_days` days on which events were received, or all."""

    def __init__(
        self, present: Playback, keep_days: int | None, tables: Collection[str] = DEFAULT_TABLES
    ) -> None:
        self.present, self._tables = present, tables
        self.rules = present.chain.router.history.first
        self._days: deque[_Day] = deque(maxlen=keep_days)
        clock = present.chain.router.clock
        # The last day whose events are not all here.
        self._forgotten = day_at(clock) if clock else None

    @property
    def days(self) -> list[date]:
        return [each.day for each in self._days]

    def feed(self, data: bytes) -> list[Record]:
        event, clock = decode_event(data), self.present.chain.router.clock
        day = day_at(max(event.receipt, clock or event.receipt))
        if not self._days or day > self._days[-1].day:
            if len(self._days) == self._days.maxlen:
                self._forgotten = self._days[0].day
            self._days.append(_Day(day, self.present.snapshot()))
        self._days[-1].events.append(data)
        return [row for _, rows in self.present.step(event) for row in rows]

    def at_start_of(self, day: date) -> Playback:
        if self._forgotten and day <= self._forgotten:
            raise InputError(
                f"this market no longer has the events of {day}. It keeps the last "
                f"{self._days.maxlen} days; raise `keep_days`, or ask a `History` of the log"
            )
        kept = next((each for each in self._days if each.day >= day), None)
        snapshot = kept.snapshot if kept else self.present.snapshot()
        return Playback.restored(self.rules, snapshot, len(self.present.chain.shards), self._tables)

    def events_from(self, day: date) -> Iterator[Event]:
        return (
            decode_event(data) for each in self._days if each.day >= day for data in each.events
        )
