"""Groups a day's intervals into Segments: at most two for each start (3.2.3(e))."""

from dataclasses import dataclass, field
from datetime import datetime

from offerstream.market.amounts import above
from offerstream.market.calendar import INTERVALS_PER_HOUR
from offerstream.market.credits.accounts import Part, Sums


@dataclass(slots=True)
class Segment:
    start: datetime
    number: int
    parts: list[Part]
    metered: Sums = field(default_factory=Sums)
    dispatched: Sums = field(default_factory=Sums)

    @property
    def awarded(self) -> bool:
        return any(part.awarded for part in self.parts)

    @property
    def price_based(self) -> bool:
        return any(part.price_based for part in self.parts)

    @property
    def reserve_margin(self) -> float:
        return sum(part.reserve_margin for part in self.parts)

    @property
    def lesser(self) -> Sums:
        """The sums that give the lesser credit: on the readings, or on the dispatch MW."""
        return min(
            self.metered, self.dispatched, key=lambda sums: sums.offer_cost - sums.market_value
        )


def segments_of(parts: list[Part]) -> list[Segment]:
    """In order of start and number."""
    runs = sorted(_by_start(parts).items())
    return [segment for start, own in runs for segment in _segments(start, own)]


def _by_start(parts: list[Part]) -> dict[datetime, list[Part]]:
    """Groups the parts by the start of their run.

    Intervals that were not run go with the run just before them, or else the one just after. If
    they touch no run, they are in no Segment.
    """
    runs: dict[datetime, list[Part]] = {}
    waiting: list[Part] = []
    start: datetime | None = None
    stored_start: datetime | None = None
    for index, part in enumerate(parts):
        if index and parts[index - 1].stop not in (None, part.first):
            start, waiting = None, []
        start = part.start or start
        if part.stores_energy and part.awarded:
            start = stored_start = stored_start or start
        if start is None:
            waiting.append(part)
        else:
            runs.setdefault(start, []).extend((*waiting, part))
            waiting = []
    return runs


def _segments(start: datetime, parts: list[Part]) -> list[Segment]:
    """Segment 1 is the day-ahead schedule or the soak plus minimum run, whichever is longer."""
    scheduled_h = sum(part.intervals for part in parts if part.in_schedule) / INTERVALS_PER_HOUR
    min_run_h = max(part.min_run_h for part in parts)
    by_schedule = any(part.in_schedule for part in parts) and not above(min_run_h, scheduled_h)
    both = Segment(start, 1, []), Segment(start, 2, [])
    for part in parts:
        in_first = part.in_schedule if by_schedule else part.in_min_run and min_run_h > 0
        segment = both[not in_first]
        segment.parts.append(part)
        segment.metered.add(part.metered)
        segment.dispatched.add(part.dispatched)
    kept = [each for each in both if any(part.start or part.awarded for part in each.parts)]
    if len(kept) == 2:
        # The day-ahead credit includes the start, and offsets it only in a Segment with an award.
        payer, other = kept[::-1] if kept[1].awarded and not kept[0].awarded else kept
        for paying, freed in ((payer.metered, other.metered), (payer.dispatched, other.dispatched)):
            paying.start_cost, freed.start_cost = paying.start_cost + freed.start_cost, 0.0
    return kept
