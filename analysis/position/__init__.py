"""One resource's day, hour by hour. The rules are the market's; this only collects the answers."""

from collections import deque
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from itertools import takewhile

from msgspec.structs import asdict, replace

from offerstream.analysis.past import Past, shard_holding, tick_at
from offerstream.analysis.position.answer import Hour, Position
from offerstream.analysis.resource_names import unknown_resource
from offerstream.events import Credit, Event, ResourceHour
from offerstream.market import position as market_position
from offerstream.market.calendar import day_at, day_end, hour_start, hours_of, show_time
from offerstream.market.folds.fold import Rows
from offerstream.replay.playback import Playback


def position(past: Past, resource: str, day: date, at: datetime | None = None) -> Position:
    """The day as it is known at `at`, or after the market's last event."""
    first = min(day, day_at(at)) if at else day
    reader = _DayReader(past.at_start_of(first), resource, day)
    for event in _until(past.events_from(first), at):
        reader.step(event)
        if event.receipt >= day_end(day):
            break
    return reader.position()


def _until(events: Iterable[Event], at: datetime | None) -> Iterator[Event]:
    yield from takewhile(lambda event: at is None or event.receipt <= at, events)
    if at:
        yield tick_at(at)


class _DayReader:
    def __init__(self, playback: Playback, resource: str, day: date) -> None:
        self._playback, self._resource, self._day = playback, resource, day
        self._hour_ends = deque(hour_start(hour + 1) for hour in hours_of(day))
        # For each hour that has ended: the day as it stood then, if the resource was known.
        self._at_hour_ends: list[market_position.Position | None] = []
        self._hour_rows: dict[int, ResourceHour] = {}
        self._credits: list[Credit] = []

    def step(self, event: Event) -> None:
        # The market forgets a cap once it has ended, so each hour is read before it closes.
        while self._hour_ends and self._hour_ends[0] <= event.receipt:
            self._at_hour_ends.append(self._read(self._hour_ends.popleft() - datetime.resolution))
        self._take(self._playback.step(event))

    def position(self) -> Position:
        chain, day, ended = self._playback.chain, self._day, not self._hour_ends
        now = day_end(day) if ended else chain.router.clock
        latest = self._at_hour_ends[-1] if ended else self._read(now) if now else None
        if now is None or latest is None:
            when = f"at {show_time(now)}" if now else "yet"
            raise unknown_resource(chain, self._resource, when)
        hours = [self._hour(index, each) for index, each in enumerate(latest.hours)]
        if not ended:
            self._take(self._playback.finish())
        return Position(
            resource=self._resource,
            day=day,
            as_of=now,
            rulebook=chain.router.history.on(day).name,
            window=None if ended else latest.window,
            reopens=latest.reopens,
            hours=hours,
            runs=latest.runs,
            credits=self._credits,
            day_ended=ended,
        )

    def _hour(self, index: int, latest: market_position.HourPosition) -> Hour:
        if index >= len(self._at_hour_ends):
            return Hour(**asdict(latest))
        then, row = self._at_hour_ends[index], self._hour_rows.get(latest.hour)
        hour = Hour(**asdict(then.hours[index] if then else _unregistered(latest)), ended=True)
        hour = replace(hour, offers_until=None, limits_until=None, locks=[])
        return replace(hour, committed=row.committed, final=row.final) if row else hour

    def _read(self, now: datetime) -> market_position.Position | None:
        shard = shard_holding(self._playback.chain, self._resource)
        return shard.position(self._resource, self._day, now)

    def _take(self, batches: Iterable[Rows]) -> None:
        for table, rows in batches:
            for row in rows if table in ("hours", "credits") else ():
                match row:
                    case ResourceHour(resource=self._resource, day=self._day):
                        self._hour_rows[row.hour] = row
                    case Credit(resource=self._resource, day=self._day):
                        self._credits.append(row)


def _unregistered(hour: market_position.HourPosition) -> market_position.HourPosition:
    """An hour that ended before the market knew the resource."""
    unknown = ("commitment", "market", "award", "committed", "in_use", "as_used", "why")
    return replace(hour, **dict.fromkeys(unknown), capped_for=None, price_caps=[])
