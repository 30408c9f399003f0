"""The consecutive days that a view shows, joined into one period."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property

import polars as pl

from offerstream.analysis.explorer.recording.spans import seconds
from offerstream.analysis.explorer.recording.summary import DaySummary, FrameName, MarketPoint
from offerstream.analysis.explorer.views.parts import Figure, Link, Panel, View
from offerstream.market.calendar import DAY, INTERVAL, day_end, day_ending, day_start
from offerstream.replay.trouble import Problem, Trouble, counted

_CAVEATS = {
    "simulated": "Simulated, not real",
    "reconstructed": "Commitment and dispatch are reconstructed",
}


class DaysShown:
    def __init__(self, days: Sequence[DaySummary], *, whole_log: bool = False) -> None:
        """It is a problem for a `whole_log` to have no interval. For one day it need not be."""
        self.days, self._whole_log = days, whole_log
        self.points = [point for day in days for point in day.points]
        self.intervals = [point.interval for point in self.points]
        self._priced_days = {day.day for day in days if day.points}
        self._frames: dict[FrameName, pl.DataFrame] = {}
        self.complete = all(day.complete for day in days)

    @cached_property
    def ends(self) -> list[int]:
        return [seconds(each.target) for each in self.intervals]

    @cached_property
    def dearest(self) -> MarketPoint | None:
        priced = (each for each in self.points if each.interval.energy_price is not None)
        return max(priced, key=lambda each: each.interval.energy_price or 0.0, default=None)

    @property
    def span(self) -> tuple[int, int]:
        """The time axis. It has room for the rest of a day that is still going on."""
        start, end = day_start(self.days[0].day), day_end(self.days[-1].day)
        if self.intervals:
            start = self.intervals[0].target - INTERVAL
            end = self.intervals[-1].target if self.complete else end
        return seconds(start), seconds(end)

    @cached_property
    def main_day(self) -> date:
        """The day on which a resource or a bus opens: the one with the highest price."""
        point = self.dearest or next(iter(self.points), None)
        return day_ending(point.interval.target) if point else self.days[-1].day

    def day_to_open(self, day: date) -> date:
        """A resource's page for a day also has the decisions of the day before, when it bid."""
        return day + DAY if day not in self._priced_days and day + DAY in self._priced_days else day

    def frame(self, name: FrameName) -> pl.DataFrame:
        """All the days' rows, with a column `day`."""
        if name not in self._frames:
            frames = (day.frame(name).with_columns(day=day.day) for day in self.days)
            self._frames[name] = pl.concat(frames, rechunk=True)
        return self._frames[name]

    def problems(self) -> list[Problem]:
        trouble = Trouble()
        for day in self.days:
            trouble.add("decisions", day.rejections)
            trouble.add("notices", day.notices)
            trouble.add_mismatches(day.mismatches)
        trouble.add("intervals", self.intervals)
        found = trouble.problems(finished=self._whole_log)
        if letters := [each for day in self.days for each in day.dead_letters]:
            summary = f"{counted(len(letters), 'message')} of the journal could not be used."
            example = f"At position {letters[0].position:,}: {letters[0].cause}"
            found.append(Problem("ignored", "dead_letter", len(letters), None, summary, example))
        return found

    def view(
        self,
        figures: list[Figure],
        panels: Sequence[Panel | None],
        *,
        title: str | None = None,
        subtitle: str = "",
        problems: list[Problem] | None = None,
        links: Sequence[Link] = (),
    ) -> View:
        origins = {origin for day in self.days for origin in day.origins}
        return View(
            title=title or self._title(),
            subtitle=subtitle,
            first=self.days[0].day,
            last=self.days[-1].day,
            day=self.main_day,
            complete=self.complete,
            caveats=[text for origin, text in _CAVEATS.items() if origin in origins],
            problems=problems,
            figures=figures,
            links=list(links),
            panels=[panel for panel in panels if panel],
        )

    def _title(self) -> str:
        """A log begins with the offers for its first day. The title leaves those days out."""
        days = [each for each in self.days if each.points] or self.days
        first, last = days[0].day, days[-1].day
        if first == last:
            return day_in_words(first)
        return f"{first.day} {first:%B %Y} to {last.day} {last:%B %Y}"


def day_in_words(day: date) -> str:
    return f"{day:%A} {day.day} {day:%B %Y}"


def in_words(name: str | None) -> str | None:
    """One of our own names, such as a kind of resource, without its underscores."""
    return name and name.replace("_", " ")
