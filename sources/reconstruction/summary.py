"""What a reconstruction made, and where it could not follow the load, for a person to read."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime

from offerstream.events import Event
from offerstream.market.calendar import show_time

_ORIGINS = {
    "published": "From the source",
    "reconstructed": "Reconstructed, not real",
    "simulated": "Simulated, not real",
}


@dataclass
class Misses:
    """The intervals in which a limit could not be kept, and the worst of them."""

    intervals: int = 0
    worst_mw: float = 0.0
    worst_target: datetime | None = None

    def add(self, target: datetime, mw: float) -> None:
        if mw > 0:
            self.intervals += 1
            if mw > self.worst_mw:
                self.worst_mw, self.worst_target = mw, target


@dataclass
class Summary:
    """Filled in as the events are made: read it after the last."""

    days: list[date] = field(default_factory=list)
    hours_done: int = 0
    # By origin and event type.
    events: Counter[tuple[str, str]] = field(default_factory=Counter)
    shortfall: Misses = field(default_factory=Misses)
    below_minimum: Misses = field(default_factory=Misses)
    beyond_ramp: Misses = field(default_factory=Misses)

    def counted(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            self.events[str(event.origin), str(event.__struct_config__.tag)] += 1
            yield event

    def lines(self) -> list[str]:
        """Which events are the source's own and which were made here."""
        by_origin: dict[str, list[str]] = {}
        for (origin, kind), count in sorted(self.events.items()):
            by_origin.setdefault(origin, []).append(f"{count:,} {kind}")
        return [f"{_ORIGINS[origin]}: {', '.join(parts)}" for origin, parts in by_origin.items()]

    def warnings(self) -> list[str]:
        """Each way in which the dispatch departs from the load or the offers. Show them all."""
        return [
            f"{what} in {misses.intervals:,} interval{'s' if misses.intervals > 1 else ''}, "
            f"by up to {misses.worst_mw:,.1f} MW at {show_time(misses.worst_target)}"
            for what, misses in (
                ("the units that could run fell short of the load", self.shortfall),
                ("to follow the load, units ran below Economic Minimum", self.below_minimum),
                ("to follow the load, units moved faster than their ramp rates", self.beyond_ramp),
            )
            if misses.worst_target
        ]
