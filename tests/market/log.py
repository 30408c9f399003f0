"""Builds a log in a few words, replays it through the real codec and folds, and picks rows.

Times are Eastern: "09:00" is on `DAY`, "-1 09:00" on the day before and "+1 09:00" the day after.
A full RFC 3339 time stands as it is.
"""

import json
from collections import defaultdict
from datetime import date, datetime, time, timedelta

from offerstream.events import decode_event
from offerstream.events.results import TABLES
from offerstream.market import load_rulebook
from offerstream.market.calendar import eastern
from offerstream.replay.runner import replay_events

DAY = date(2026, 7, 15)
CURVE = [[50, 20], [100, 30]]
_TIME_FIELDS = {"start", "end", "target", "received", "online_since", "offline_since"}


def when(text, day=DAY):
    if not isinstance(text, str):
        return text
    if "T" in text:
        return datetime.fromisoformat(text)
    days, _, clock = text.rpartition(" ")
    return eastern(day + timedelta(days=int(days or 0)), time.fromisoformat(clock))


class Log:
    """Each method adds one event and returns its id."""

    def __init__(self, day=DAY):
        self.day, self.lines = day, []

    def add(self, kind_of_event, at, /, **fields):
        event = {"type": kind_of_event, "id": f"e{len(self.lines) + 1}", "at": when(at, self.day)}
        event |= {k: when(v, self.day) if k in _TIME_FIELDS else v for k, v in fields.items()}
        self.lines.append(json.dumps(event, default=lambda value: value.isoformat()))
        return event["id"]

    def register(self, resource="A", kind="steam", at="-1 06:00", **fields):
        fields = {"supplier": f"{resource} Co", **fields}
        return self.add("resource_registered", at, resource=resource, kind=kind, **fields)

    def offer(self, resource="A", schedule="price", at="-1 09:00", **fields):
        """A whole offer. It is cost-based unless the schedule's name begins with `price`."""
        basis = "price" if schedule.startswith("price") else "cost"
        fields = {"basis": basis, "curve": CURVE, "eco_max_mw": 100, **fields}
        return self.update(at, resource, schedule, **fields)

    def update(self, at, resource="A", schedule="price", **fields):
        fields = {"day": self.day, **fields}
        return self.add("offer_submitted", at, resource=resource, schedule=schedule, **fields)

    def commit(self, at, start, resource="A", market="real_time", **fields):
        fields = {"market": market, "start": start, **fields}
        return self.add("resource_committed", at, resource=resource, **fields)

    def commit_day_ahead(self, resource="A", start="00:00", end="+1 00:00", **fields):
        return self.commit("-1 13:30", start, resource, "day_ahead", end=end, **fields)

    def release(self, at, resource="A", **fields):
        return self.add("resource_released", at, resource=resource, **fields)

    def read(self, at, **mw):
        return self.add("state_estimated", at, mw=mw)

    def solve(self, target, dispatch_mw, at=None, **fields):
        """An approved case, by default solved three minutes before its target."""
        at = at or when(target, self.day) - timedelta(minutes=3)
        fields = {"case": f"case-{len(self.lines) + 1}", "approved": True, **fields}
        return self.add("sced_solved", at, target=target, dispatch_mw=dispatch_mw, **fields)

    def tick(self, at):
        return self.add("clock_ticked", at)

    def events(self):
        return sorted((decode_event(line.encode()) for line in self.lines), key=lambda e: e.receipt)

    def replay(self, rules="soak-2020", shards=1):
        return Results(replay_events(self.events(), load_rulebook(rules), shards), self.day)


class Results:
    def __init__(self, results, day=DAY):
        self.day, self.tables = day, defaultdict(list)
        for table, rows in results:
            self.tables[table] += rows

    def rows(self, table, **where):
        assert table in TABLES
        where = {k: when(v, self.day) if k in _TIME_FIELDS else v for k, v in where.items()}
        return [r for r in self.tables[table] if all(getattr(r, k) == v for k, v in where.items())]

    def row(self, table, **where):
        (only,) = self.rows(table, **where)
        return only

    def at(self, target, resource="A"):
        return self.row("resources", target=target, resource=resource)

    def verdict(self, event):
        """Whether the event was accepted, and its reasons' codes."""
        decision = self.row("decisions", event=event)
        return decision.accepted, {reason.code for reason in decision.reasons}

    def notices(self):
        return [notice.code for notice in self.tables["notices"]]
