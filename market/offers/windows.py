"""When offers may be made: the bidding windows, the hourly deadline and the enrolment periods."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Literal, TypeAlias

from msgspec import Struct
from msgspec.structs import astuple, replace

from offerstream.events import BiddingWindowsRevised, Event, Reason
from offerstream.market.amounts import number
from offerstream.market.calendar import DAY, Hour, day_at, eastern, hour_ending, hours_of, show_time
from offerstream.market.reasons import Findings, reason
from offerstream.market.rules.history import RuleHistory
from offerstream.market.rules.rulebook import Rulebook, WindowRules

Window: TypeAlias = Literal["day_ahead", "closed", "rebidding", "real_time"]


class Windows(Struct, frozen=True):
    """The four times that divide one Operating Day's bidding. One on a boundary is in time."""

    day_ahead_closes: datetime
    rebidding_opens: datetime
    rebidding_closes: datetime
    updates_open: datetime

    def at(self, now: datetime) -> Window:
        if now >= self.updates_open and now > self.rebidding_closes:
            return "real_time"
        if now <= self.day_ahead_closes:
            return "day_ahead"
        return "rebidding" if self.rebidding_opens <= now <= self.rebidding_closes else "closed"


class Timing(Struct, frozen=True):
    """The moment at which an event is judged, and the rules and windows as they then stand."""

    # What deadlines are held against: when the event was submitted.
    now: datetime
    # The market clock, which is later if the event waited on its sender's topic.
    clock: datetime
    # Those of the Operating Day that the event is for.
    rules: Rulebook
    history: RuleHistory
    revised: Mapping[date, Windows]

    @classmethod
    def of(
        cls, event: Event, clock: datetime, history: RuleHistory, revised: Mapping[date, Windows]
    ) -> "Timing":
        day = getattr(event, "day", None) or day_at(max(clock, getattr(event, "start", clock)))
        return cls(min(event.submitted or clock, clock), clock, history.on(day), history, revised)

    def windows(self, day: date) -> Windows:
        return windows_for(day, self.history, self.revised)

    def window(self, day: date) -> Window:
        return self.windows(day).at(self.now)

    def first_open_hour(self) -> Hour:
        lead = timedelta(minutes=self.rules.windows.update_deadline_min)
        return hour_ending(self.now + lead) + 1

    def check_window(self, day: date, hours: Sequence[Hour], findings: Findings) -> None:
        windows = self.windows(day)
        if windows.at(self.now) == "closed":
            closed, opens = windows.rebidding_closes, windows.updates_open
            if self.now < windows.rebidding_opens:
                closed, opens = windows.day_ahead_closes, windows.rebidding_opens
            findings.add([self.closed("bidding", closed, opens, "1.10.9B(a)")], hours)

    def check_deadline(self, hours: Sequence[Hour], findings: Findings) -> None:
        first_open = self.first_open_hour()
        if late := [hour for hour in hours if hour < first_open]:
            rule = self.rules.sections["windows.update_deadline_min"]
            findings.add([self.late("updates are", rule)], late)

    def late(self, what_is: str, rule: str) -> Reason:
        clause = (
            f"The event arrived at {show_time(self.now)}, but {what_is} due "
            f"{number(self.rules.windows.update_deadline_min)} minutes before the hour"
        )
        return reason("past_deadline", rule, clause)

    def closed(self, what: str, since: datetime | None, until: datetime, rule: str) -> Reason:
        began = f"from {show_time(since)} " if since else ""
        clause = f"The event arrived at {show_time(self.now)}, but {what} is closed {began}"
        return reason("market_closed", rule, f"{clause}until {show_time(until)}")


def windows_for(day: date, history: RuleHistory, revised: Mapping[date, Windows]) -> Windows:
    return revised.get(day) or _usual_windows(day, history.on(day).windows)


def revised_windows(event: BiddingWindowsRevised, timing: Timing) -> Windows:
    given = {name: getattr(event, name) for name in Windows.__struct_fields__}
    moved = {name: moment for name, moment in given.items() if moment}
    return replace(timing.windows(event.day), **moved)


def revision_faults(windows: Windows) -> Iterator[Reason]:
    times = list(astuple(windows))
    if times != sorted(times):
        listed = ", ".join(map(show_time, times))
        clause = (
            "The day-ahead close, the start and end of rebidding, and the start of updates must "
            f"be in that order, but they are {listed}"
        )
        yield reason("invalid_windows", "1.10.9(a)", clause)


def enrolment_period(day: date, rules: Rulebook) -> date:
    """The first day of the half year, under 1.9.7(b), that holds `day`."""
    months = rules.windows.enrolment_months
    firsts = (date(year, month, 1) for year in (day.year - 1, day.year) for month in months)
    return max(first for first in firsts if first <= day)


def enrolment_hours(period: date, rules: Rulebook) -> range:
    months = rules.windows.enrolment_months
    firsts = (date(year, month, 1) for year in (period.year, period.year + 1) for month in months)
    following = min(first for first in firsts if first > period)
    return range(hours_of(period).start, hours_of(following).start)


def enrolment_closes(period: date, rules: Rulebook) -> datetime:
    return eastern(period - DAY, rules.windows.enrolment_closes)


@lru_cache(maxsize=256)
def _usual_windows(day: date, rules: WindowRules) -> Windows:
    return Windows(*(eastern(day - DAY, getattr(rules, n)) for n in Windows.__struct_fields__))
