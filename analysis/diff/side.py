"""One of the two replays, read a target time at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from statistics import fmean
from typing import Literal, NamedTuple, cast

from offerstream.analysis.diff.changes import Totals
from offerstream.events import BusPrice, Credit, Decision, Event, Interval
from offerstream.market import Rulebook
from offerstream.market.amounts import cents
from offerstream.replay.runner import replay_events


class Priced(NamedTuple):
    interval: Interval
    buses: Sequence[BusPrice]


class Side:
    """Its decisions and credits are complete once `priced` has been read to the end."""

    def __init__(self, label: str, events: Iterable[Event], rules: Rulebook) -> None:
        self._label, self._results = label, replay_events(events, rules)
        # By id, and how often the id came before: an id may be used again after some days.
        self.decisions: dict[tuple[str, int], Decision] = {}
        self.credits: dict[tuple[date, str, Literal["balancing", "day_ahead"]], float]
        self.credits = defaultdict(float)
        self._uses: Counter[str] = Counter()
        self._prices: list[float | None] = []

    def priced(self) -> Iterator[Priced]:
        # An interval's bus prices follow it, if it has any, so it waits for the next.
        held = None
        for table, rows in self._results:
            if table == "prices" and held:
                held = Priced(held.interval, cast(Sequence[BusPrice], rows))
            for row in rows if table in ("intervals", "decisions", "credits") else ():
                if isinstance(row, Interval):
                    if held:
                        yield held
                    held = Priced(row, ())
                    self._prices.append(row.energy_price)
                elif isinstance(row, Decision):
                    self.decisions[row.event, self._uses[row.event]] = row
                    self._uses[row.event] += 1
                elif isinstance(row, Credit):
                    self.credits[row.day, row.resource, row.market] += row.credit
        if held:
            yield held

    def totals(self) -> Totals:
        prices = [each for each in self._prices if each is not None]
        return Totals(
            self._label,
            len(self._prices),
            cents(fmean(prices)) if prices else None,
            max(prices, default=None),
            len(self.decisions),
            sum(not each.accepted for each in self.decisions.values()),
            cents(sum(self.credits.values())),
        )
