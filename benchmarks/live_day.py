"""The simulated day that the live benchmarks feed to workers, and what must come of it."""

from typing import NamedTuple

from benchmarks.bench import Bench, check
from offerstream.events import Event, StateEstimated, decode_event
from tests.streams.service import Service, replayed


class LiveDay(NamedTuple):
    lines: list[bytes]
    events: list[Event]
    tables: dict[str, list[bytes]]

    @property
    def solutions(self) -> list[StateEstimated]:
        return [each for each in self.events if isinstance(each, StateEstimated)]

    @property
    def readings(self) -> int:
        """A reading is one resource's MW in one State Estimator solution."""
        return sum(len(each.mw) for each in self.solutions)

    def check_published(self, service: Service) -> None:
        for name, lines in self.tables.items():
            published = sorted(message.value() for message in service.messages(name))
            check(published == sorted(lines), f"the workers' {name} differ from the replay's")


def live_day(bench: Bench) -> LiveDay:
    lines = bench.simulated_log(bench.resources).read_bytes().splitlines()
    events = list(map(decode_event, lines))
    return LiveDay(lines, events, replayed(events))
