"""The questions that both `Market` and `History` answer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager
from datetime import date, datetime
from itertools import tee

from offerstream.analysis.check import check
from offerstream.analysis.check.answer import Check
from offerstream.analysis.diff import difference
from offerstream.analysis.diff.changes import Difference
from offerstream.analysis.diff.edits import Edits
from offerstream.analysis.diff.side import Side
from offerstream.analysis.explain import explain_past
from offerstream.analysis.explain.facts import Explanation
from offerstream.analysis.past import Past, market_at
from offerstream.analysis.position import position
from offerstream.analysis.position.answer import Position
from offerstream.analysis.proposals import UNDATED, Proposed, proposed_events
from offerstream.analysis.resource_names import checked_name
from offerstream.analysis.resource_state import resource_state
from offerstream.analysis.target_times import parse_target, parse_time
from offerstream.events import InputError
from offerstream.market.resource_view import ResourceView
from offerstream.replay.arguments import parse_day


class Questions(ABC):
    """No question changes the market. A time without an offset is Eastern."""

    @abstractmethod
    def _past(self) -> AbstractContextManager[Past]: ...

    def resource(self, name: str, at: datetime | str | None = None) -> ResourceView:
        """A resource's offers, commitments, clocks and caps, now or at a given time."""
        moment = _time(at)
        with self._past() as past:
            return resource_state(market_at(past, moment), checked_name(name), moment)

    def check(self, offer: Proposed, at: datetime | str | None = None) -> Check:
        """Whether an offer would be accepted now, or at a given time.

        `offer` is an event, a dict of its fields, several of those, a data frame of offers, or
        the path of a file.
        """
        events = proposed_events(offer, UNDATED)
        with self._past() as past:
            return check(past, events, _time(at))

    def position(
        self, resource: str, day: date | str, at: datetime | str | None = None
    ) -> Position:
        """A resource's offers, caps and locks in each hour of a day, and its runs and credits."""
        with self._past() as past:
            return position(past, checked_name(resource), parse_day(day), _time(at))

    def explain(self, target: datetime | str, resource: str | None = None) -> Explanation:
        """Why a target time has its price, and how the marginal or the named resource stands."""
        name = None if resource is None else checked_name(resource)
        with self._past() as past:
            return explain_past(past, parse_target(target), name)

    def diff(
        self, extra: Proposed | None = None, *, shift: Mapping[str, float] | None = None
    ) -> Difference:
        """How prices, decisions and credits would differ with other offers.

        `extra` events are added, or replace those with the same id. `shift` adds $/MWh to every
        price of a resource, as in `{"UNIT": -5}`. Commitments and dispatch stay as they are.
        """
        edits = Edits([] if extra is None else proposed_events(extra, None), shift or {})
        if not edits:
            raise InputError("there is nothing to compare with: give `extra` or `shift`")
        with self._past() as past:
            # A market that has forgotten the day of an extra event refuses to start from it.
            first = min([*past.days[:1], *edits.days[:1]], default=date.min)
            olds, news = tee(past.events_from(first))
            before = Side(past.rules.name, olds, past.at_start_of(first))
            label = past.rules.name + edits.label()
            after = Side(label, edits.applied_to(news), past.at_start_of(first))
            return difference(before, after, edits)


def _time(given: datetime | str | None) -> datetime | None:
    return None if given is None else parse_time(given)
