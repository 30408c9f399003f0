"""What a reconstruction made, and where it could not follow the load, for a person to read."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime

from offerstream.events import Event
from offerstream.events.fields import NoteCode
from offerstream.market.calendar import show_time
from offerstream.sources.reconstruction.inputs import Note

_ORIGINS = {
    "published": "From the source",
    "reconstructed": "Reconstructed, not real",
    "simulated": "Simulated, not real",
}


@dataclass
class Misses:
    """The intervals in which one limit could not be kept, and the worst of them."""

    code: NoteCode
    what: str
    intervals: int = 0
    worst_mw: float = 0.0
    worst_target: datetime | None = None

    def add(self, target: datetime, mw: float, intervals: int = 1) -> None:
        if mw > 0:
            self.intervals += intervals
            if mw > self.worst_mw:
                self.worst_mw, self.worst_target = mw, target


class Departures:
    """The three ways in which a dispatch can depart from the load or from the offers."""

    def __init__(self) -> None:
        self.shortfall = Misses("load_not_met", "The available units fell short of the load")
        self.below_minimum = Misses(
            "load_exceeded", "The units' minimums exceeded the load, so they ran below them"
        )
        self.beyond_ramp = Misses(
            "source_note", "To follow the load, units moved faster than their ramp rates"
        )

    def __iter__(self) -> Iterator[Misses]:
        return iter((self.shortfall, self.below_minimum, self.beyond_ramp))

    def include(self, other: "Departures") -> None:
        for total, part in zip(self, other, strict=True):
            if part.worst_target:
                total.add(part.worst_target, part.worst_mw, part.intervals)

    def notes(self) -> list[Note]:
        return [
            Note(
                each.code,
                f"{each.what} in {each.intervals:,} interval{'s' * (each.intervals > 1)}, "
                f"by up to {each.worst_mw:,.1f} MW at {show_time(each.worst_target)}.",
            )
            for each in self
            if each.worst_target
        ]


@dataclass
class Summary:
    """Filled in as the events are made: read it after the last."""

    days: list[date] = field(default_factory=list)
    hours_done: int = 0
    # By origin and event type.
    events: Counter[tuple[str, str]] = field(default_factory=Counter)
    departures: Departures = field(default_factory=Departures)
    # The importer's own, from each `Day`.
    source_notes: list[Note] = field(default_factory=list)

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

    def notes(self) -> list[Note]:
        """The log's notes, with the intervals of all its days added up."""
        return [*self.departures.notes(), *dict.fromkeys(self.source_notes)]

    def warnings(self) -> list[str]:
        return [note.message for note in self.notes()]
