"""The facts about one resource for a few hours, and the log that tells them.

A time in a story is a number of minutes since its `day` began. Nothing here uses the market's own
calendar or rules.
"""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

from tests.market.log import Log

UNIT, SYSTEM = "U", "SYSTEM"
SYSTEM_PRICES = (-30, 15, 30, 100, 500, 900)
EASTERN = ZoneInfo("America/New_York")
LONG_AGO = -10 * 24 * 60


@dataclass
class Commitment:
    market: str
    start: int
    end: int
    # PJM sends a day-ahead commitment at 13:35 on the day before, and others at this time.
    sent: float | None = None
    # An open commitment is sent with no end, and is released at `end`.
    is_open: bool = False
    released: int | None = None
    award: list = field(default_factory=list)
    fields: dict = field(default_factory=dict)


@dataclass
class Story:
    rules: str
    day: date
    kind: str
    registration: dict
    schedules: dict
    # When the unit last stopped. It is None for a unit that is running when the story begins.
    offline_since: int | None = LONG_AGO
    commitments: list = field(default_factory=list)
    # The MW for each five-minute interval, by the minute at which the interval begins.
    dispatch_mw: dict = field(default_factory=dict)
    system_mw: dict = field(default_factory=dict)
    # With wide blocks, the rest of the system sets the price whatever the unit does.
    system_block_mw: int = 10_000
    # Whether a case names the unit while it is dispatched to 0 MW.
    names_idle_unit: bool = True
    solves_every_interval: bool = False
    readings_mw: dict = field(default_factory=dict)
    # Any further events, each as (type, minute, fields).
    events: list = field(default_factory=list)

    def instant(self, minute):
        midnight = datetime.combine(self.day, time(), EASTERN).astimezone(UTC)
        return midnight + timedelta(minutes=minute)

    def minute(self, instant):
        return (instant - self.instant(0)).total_seconds() / 60

    def on_the_clock(self, day, clock):
        return self.minute(datetime.combine(day, time.fromisoformat(clock), EASTERN))

    def day_of(self, minute):
        return self.instant(minute).astimezone(EASTERN).date()

    def hour_of(self, minute):
        """The hour's number in its Operating Day, which has 23, 24 or 25."""
        return int(minute - self.on_the_clock(self.day_of(minute), "00:00")) // 60 + 1

    def day_before(self, minute, clock):
        return self.on_the_clock(self.day_of(minute) - timedelta(days=1), clock)

    def sent(self, commitment):
        if commitment.market == "day_ahead":
            return self.day_before(commitment.start, "13:35")
        return commitment.sent

    def add(self, kind_of_event, minute, /, **fields):
        self.events.append((kind_of_event, minute, fields))

    def follow_dispatch(self):
        """Gives the unit a reading wherever its dispatch changes."""
        steps = groupby(self.dispatch_mw.items(), key=lambda item: item[1])
        self.readings_mw = {next(items)[0]: mw for mw, items in steps}

    def log(self):
        log = Log(self.day)
        events = [*self._filings(), *self._commitments(), *self._operation(), *self.events]
        for kind_of_event, minute, fields in sorted(events, key=lambda event: event[1]):
            log.add(kind_of_event, self.instant(minute), **fields)
        return log

    def _filings(self):
        filed = self.day_before(-1, "06:00")
        unit = {"resource": UNIT, "supplier": "U Co", "kind": self.kind, **self.registration}
        if self.offline_since == LONG_AGO:
            unit["offline_since"] = self.instant(LONG_AGO)
        yield (
            "resource_registered",
            filed,
            {"resource": SYSTEM, "supplier": "Others", "kind": "steam"},
        )
        yield "resource_registered", filed, unit
        curve = [[self.system_block_mw * n, price] for n, price in enumerate(SYSTEM_PRICES, 1)]
        rest = {"resource": SYSTEM, "basis": "price", "curve": curve, "eco_max_mw": curve[-1][0]}
        for name, offer in [("price", rest), *self.schedules.items()]:
            where = {"resource": UNIT, "schedule": name, "day": self.day_of(-1)}
            yield "offer_submitted", filed + 60, where | offer
        yield "state_estimated", filed + 90, {"mw": {SYSTEM: self.system_block_mw}}
        if self.offline_since != LONG_AGO:
            yield "state_estimated", filed + 90, {"mw": {UNIT: 10}}
        if self.offline_since not in (LONG_AGO, None):
            yield "state_estimated", self.offline_since, {"mw": {UNIT: 0}}

    def _commitments(self):
        for each in self.commitments:
            fields = {"resource": UNIT, "market": each.market, "start": self.instant(each.start)}
            if not each.is_open:
                fields["end"] = self.instant(each.end)
            if each.award:
                fields["award"] = each.award
            yield "resource_committed", self.sent(each), fields | each.fields
            if each.is_open or each.released is not None:
                yield "resource_released", each.released or each.end, {"resource": UNIT}

    def _operation(self):
        for minute, mw in self.readings_mw.items():
            yield "state_estimated", minute, {"mw": {UNIT: mw}}
        latest = None
        for minute, mw in self.dispatch_mw.items():
            dispatch_mw = {SYSTEM: self.system_mw[minute]}
            if mw or self.names_idle_unit:
                dispatch_mw[UNIT] = mw
            if dispatch_mw != latest or self.solves_every_interval:
                case = {"case": f"case {minute}", "target": self.instant(minute + 5)}
                yield (
                    "sced_solved",
                    minute - 2,
                    case | {"approved": True, "dispatch_mw": dispatch_mw},
                )
            latest = dispatch_mw
        yield "clock_ticked", max(self.dispatch_mw) + 5, {}
