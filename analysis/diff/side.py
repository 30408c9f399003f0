"""One of the two replays, read one target time after another."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from statistics import fmean
from typing import Literal, NamedTuple, cast

from offerstream.analysis.diff.changes import Totals
from offerstream.analysis.past import IGNORED_CODES
from offerstream.events import BusPrice, Credit, Decision, Event, Interval, Notice
from offerstream.market.amounts import cents
from offerstream.market.folds.fold import Rows
from offerstream.replay.playback import Playback

# The tables that a comparison reads.
TABLES = ("intervals", "prices", "decisions", "credits", "notices")


class Priced(NamedTuple):
    interval: Interval
    buses: Sequence[BusPrice]


class Side:
    """Its decisions, notices and credits are complete once `priced` has been read to the end."""

    def __init__(self, label: str, events: Iterable[Event], playback: Playback) -> None:
        self._label, self._events, self.playback = label, events, playback
        # By sender, id, and the number of earlier uses: an id may be used again after some days.
        self.decisions: dict[tuple[str | None, str, int], Decision] = {}
        # The notices of events that the market ignored.
        self.ignored: list[Notice] = []
        self.credits: dict[tuple[date, str, Literal["balancing", "day_ahead"]], float]
        self.credits = defaultdict(float)
        self._uses: Counter[tuple[str | None, str]] = Counter()
        self._prices: list[float | None] = []

    def priced(self) -> Iterator[Priced]:
        for table, rows in self._batches():
            for row in rows if table in TABLES and table != "prices" else ():
                match row:
                    case Interval():
                        self._prices.append(row.energy_price)
                        buses = self.playback.latest.get("prices", ())
                        yield Priced(row, cast(Sequence[BusPrice], buses))
                    case Decision():
                        key = row.sender, row.event
                        self.decisions[*key, self._uses[key]] = row
                        self._uses[key] += 1
                    case Notice() if row.code in IGNORED_CODES:
                        self.ignored.append(row)
                    case Credit():
                        self.credits[row.day, row.resource, row.market] += row.credit

    def _batches(self) -> Iterator[Rows]:
        for event in self._events:
            yield from self.playback.step(event)
        yield from self.playback.finish()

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
