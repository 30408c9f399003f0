"""Watches a replay's rows, and sums up what went wrong."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Literal, TypeAlias, cast, get_args

from msgspec import Struct

from offerstream.events import Decision, Interval, Notice, Record, ResourceInterval
from offerstream.events.fields import NoteCode
from offerstream.market.calendar import INTERVAL, show_time
from offerstream.market.folds.fold import Rows
from offerstream.replay.mismatches import Mismatch, MismatchFinder

# A replay must work these tables out for `Trouble`, whichever tables it writes. `Trouble` also
# reads `resources` if it is there, but that table is too slow to work out for this alone.
WATCHED_TABLES = ("decisions", "intervals", "notices")
ProblemKind: TypeAlias = Literal[
    "note", "rejected", "ignored", "unpriced", "stale", "fallback", "mismatch", "warning"
]

_NOTES: tuple[str, ...] = get_args(NoteCode)
_IGNORED = (
    *("id_reused", "event_too_old", "unknown_case"),
    *("case_beyond_horizon", "unknown_commitment"),
)
_WARNINGS = {
    "unregistered_resource": "A resource that is not registered appeared",
    "untested_constraint": "A commitment named a constraint that has no pivotal supplier test",
    "reading_out_of_order": "A reading was ignored, because a newer one had arrived",
    "reading_after_its_hour": "Readings arrived too late to count in their hour's credits",
    "aggregate_name_taken": "A hub has the name of a bus",
    "clock_jumped": "Days without events were skipped",
}
# What is said of one interval and of several, by code.
_INTERVALS: dict[str, tuple[ProblemKind, str, str]] = {
    "no_price": ("unpriced", "is unpriced", "are unpriced"),
    "no_case": ("unpriced", "is unpriced and has no row", "are unpriced and have no row"),
    "stale": ("stale", "is stale", "are stale"),
    "fallback": ("fallback", "was priced by a fallback", "were priced by a fallback"),
}


class Problem(Struct, frozen=True):
    """One thing that went wrong, `count` times. `first` and `example` describe the first time.

    `summary` and `example` are sentences. They can hold users' text, so escape them.
    """

    kind: ProblemKind
    code: str
    count: int
    first: datetime | None
    summary: str
    example: str


class _Tally(Struct):
    count: int
    first: datetime
    example: str


class Trouble:
    """Give it every row of a replay, in order. Its memory does not grow with the log."""

    def __init__(self) -> None:
        self.intervals = self.rejected_events = 0
        self._last_target: datetime | None = None
        self._rejected: dict[str, _Tally] = {}
        self._noticed: dict[str, _Tally] = {}
        self._flawed: dict[str, _Tally] = {}
        self._finder = MismatchFinder()

    def watching(self, results: Iterable[Rows]) -> Iterator[Rows]:
        """Passes the rows on, and counts them on the way."""
        for table, rows in results:
            self.add(table, rows)
            yield table, rows

    def add(self, table: str, rows: Sequence[Record]) -> None:
        if table == "resources":
            self.add_mismatches(self._finder.found_in(cast(Sequence[ResourceInterval], rows)))
        for row in rows if table in WATCHED_TABLES else ():
            if isinstance(row, Decision) and not row.accepted:
                self._add_rejection(row)
            elif isinstance(row, Interval):
                self._add_interval(row)
            elif isinstance(row, Notice) and row.code in (*_NOTES, *_IGNORED, *_WARNINGS):
                about = "" if row.code in _NOTES else _about(row.event, row.resource)
                _count(self._noticed, row.code, row.at, about + row.message)

    def add_mismatches(self, found: Iterable[Mismatch]) -> None:
        for target, resource, cause in found:
            example = f"For resource {resource!r}, from {show_time(target)}: {cause}"
            _count(self._flawed, "mismatch", target, example)

    def problems(self, *, finished: bool = True) -> list[Problem]:
        """The worst first; empty for a good day. A `finished` log should have some interval."""
        found = list(self._notices("note", _NOTES))
        if finished and not self.intervals:
            why = "The log has no approved SCED case for the days that were replayed."
            found.append(
                Problem("unpriced", "no_intervals", 0, None, "No interval was priced.", why)
            )
        by_count = Counter({code: tally.count for code, tally in self._rejected.items()})
        for code, count in by_count.most_common():
            summary = f"{counted(count, 'event was', 'events were')} rejected: {code}."
            found.append(_problem("rejected", code, self._rejected[code], summary))
        found += self._notices("ignored", _IGNORED)
        for code, (kind, one, several) in _INTERVALS.items():
            if tally := self._flawed.get(code):
                summary = counted(tally.count, f"interval {one}.", f"intervals {several}.")
                found.append(_problem(kind, code, tally, summary))
        if tally := self._flawed.get("mismatch"):
            summary = (
                "A dispatched resource was offline or had no offer, so it could not set the price "
                f"({counted(tally.count, 'time')})."
            )
            found.append(_problem("mismatch", "mismatch", tally, summary))
        return [*found, *self._notices("warning", _WARNINGS)]

    def _add_rejection(self, decision: Decision) -> None:
        self.rejected_events += 1
        about = _about(decision.event, decision.resource)
        messages = {reason.code: reason.message for reason in reversed(decision.reasons)}
        for code, message in reversed(messages.items()):
            _count(self._rejected, code, decision.received, about + message)

    def _add_interval(self, row: Interval) -> None:
        last, self._last_target = self._last_target, row.target
        self.intervals += 1
        if last and (missing := (row.target - last) // INTERVAL - 1) > 0:
            self._flaw("no_case", last + INTERVAL, "no approved SCED case could be used", missing)
        if row.energy_price is None:
            self._flaw("no_price", row.target, "no dispatched resource could set the price")
        if row.stale:
            cause = f"no SCED case was approved for that time, so case {row.case!r} was used again"
            self._flaw("stale", row.target, cause)
        if row.fallback:
            self._flaw("fallback", row.target, row.fallback)

    def _flaw(self, code: str, target: datetime, cause: str, count: int = 1) -> None:
        _count(self._flawed, code, target, f"At {show_time(target)}, {cause}.", count)

    def _notices(self, kind: ProblemKind, codes: Iterable[str]) -> Iterator[Problem]:
        for code in codes:
            if tally := self._noticed.get(code):
                yield _problem(kind, code, tally, _notice_summary(code, tally.count))


def counted(count: int, one: str, several: str | None = None) -> str:
    """A number with its noun: `1 event`, `1,200 events`."""
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def _notice_summary(code: str, count: int) -> str:
    if code in _IGNORED:
        return f"{counted(count, 'event was', 'events were')} ignored: {code}."
    if code in _WARNINGS:
        return f"{_WARNINGS[code]} ({counted(count, 'notice')}: {code})."
    said = {
        "load_not_met": "The load was not met",
        "load_exceeded": "Generation exceeded the load",
        "fleet_partial": "The offers appear to cover only part of the fleet",
        "rows_set_aside": "Rows of the source were set aside",
    }.get(code, "The log's source has a limitation")
    return f"{said} ({counted(count, 'note')} in the log)."


def _about(event: str | None, resource: str | None) -> str:
    names = [f"event {event!r}"] * bool(event) + [f"resource {resource!r}"] * bool(resource)
    return f"For {', '.join(names)}: " if names else ""


def _count(tallies: dict[str, _Tally], code: str, at: datetime, example: str, by: int = 1) -> None:
    tallies.setdefault(code, _Tally(0, at, example)).count += by


def _problem(kind: ProblemKind, code: str, tally: _Tally, summary: str) -> Problem:
    return Problem(kind, code, tally.count, tally.first, summary, tally.example)
