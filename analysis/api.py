"""`Market` and `History`: the Python API for notebooks and services."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from datetime import date, datetime
from os import fspath

from offerstream.analysis.past import Past
from offerstream.analysis.proposals import EventLike, as_json
from offerstream.analysis.questions import Questions
from offerstream.analysis.recent_past import RecentPast
from offerstream.analysis.resource_names import checked_name
from offerstream.analysis.resource_state import resource_state
from offerstream.events import InputError, Record, encode_event
from offerstream.events.results import DEFAULT_TABLES, TABLES
from offerstream.market.resource_view import ResourceView
from offerstream.market.rules.loading import DEFAULT_RULEBOOK
from offerstream.replay.arguments import RulesLike, log_paths, rulebook_of
from offerstream.replay.logs import STANDARD_STREAM, LogPath
from offerstream.replay.playback import Playback
from offerstream.replay.timeline import Timeline


class Market(Questions):
    """A market in memory. Feed it events in order of receipt, from one thread at a time.

    It keeps the events of the last `keep_days` days, and answers questions about those days.
    With `advance`, it also gives an `AdvanceInterval` as soon as a case is approved.
    """

    def __init__(
        self, rules: RulesLike = DEFAULT_RULEBOOK, *, advance: bool = False, keep_days: int = 3
    ) -> None:
        if not isinstance(keep_days, int) or keep_days < 1:
            raise InputError(f"`keep_days` must be a whole number from 1, not {keep_days!r}")
        tables = tuple(TABLES) if advance else DEFAULT_TABLES
        self._recent = RecentPast(
            Playback.restored(rulebook_of(rules), tables=tables), keep_days, tables
        )

    @property
    def clock(self) -> datetime | None:
        """The latest time of receipt so far."""
        return self._recent.present.chain.router.clock

    def feed(self, event: EventLike) -> list[Record]:
        """Applies an event, a dict of its fields or its JSON, and gives the records that follow.

        These include the prices of every target time up to the event's receipt. An event that
        cannot be read raises `InputError` and changes nothing.
        """
        return self._recent.feed(as_json(event))

    def remaining(self) -> list[Record]:
        """The records that a replay would add if the log ended here. It changes nothing."""
        return [row for _, rows in self._recent.at_start_of(date.max).finish() for row in rows]

    def resource(self, name: str, at: datetime | str | None = None) -> ResourceView:
        """A resource's offers, commitments, clocks and caps, now or at a given time."""
        if at is None:  # The present needs no copy of the market.
            return resource_state(self._recent.present, checked_name(name), None)
        return super().resource(name, at)

    def _past(self) -> AbstractContextManager[Past]:
        return nullcontext(self._recent)


class History(Questions):
    """One log or several on disk. Each question reads them as they are then, from a snapshot."""

    def __init__(
        self, logs: LogPath | Iterable[LogPath], rules: RulesLike = DEFAULT_RULEBOOK
    ) -> None:
        self._paths, self._rules = log_paths(logs), rulebook_of(rules)
        if any(fspath(each) == STANDARD_STREAM for each in self._paths):
            raise InputError("a `History` reads its logs more than once, so it cannot use `-`")

    def market(self, *, keep_days: int = 3) -> Market:
        """A `Market` that stands at the end of the logs, ready for more events."""
        market = Market(self._rules, keep_days=keep_days)
        with self._past() as past:
            first = next(iter(past.days[-keep_days:]), date.min)
            market._recent = RecentPast(past.at_start_of(first), keep_days)
            for event in past.events_from(first):
                market.feed(encode_event(event))
        return market

    def _past(self) -> AbstractContextManager[Past]:
        return Timeline(self._paths, self._rules)
