"""The tables behind "what went wrong": flawed intervals, rejections, notices and dead letters."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from offerstream.analysis.explorer.recording.spans import seconds
from offerstream.analysis.explorer.views.days_shown import DaysShown
from offerstream.analysis.explorer.views.parts import Column, Table, table
from offerstream.analysis.target_times import show_target
from offerstream.events import Decision, Interval, Notice
from offerstream.market.calendar import INTERVAL, day_at
from offerstream.replay.trouble import counted


def flaws_of(interval: Interval) -> str | None:
    flaws = {
        "unpriced": interval.energy_price is None,
        "stale": interval.stale,
        "fallback": interval.fallback,
        "reserve shortage": interval.shortage,
    }
    return ", ".join(name for name, found in flaws.items() if found) or None


def flawed_intervals(shown: DaysShown) -> Table | None:
    columns = {
        "target": Column("Target time", "interval"),
        "status": Column("Status"),
        "price": Column("Energy price", "money"),
        "cause": Column("Cause", "prose"),
    }
    rows = list(_flawed(shown.intervals))
    return (
        table("flawed", "Stale, unpriced and fallback intervals", rows, columns) if rows else None
    )


def _flawed(intervals: Sequence[Interval]) -> Iterator[tuple[object, ...]]:
    for at, interval in enumerate(intervals):
        before = intervals[at - 1].target if at else interval.target
        if (missing := (interval.target - before) // INTERVAL - 1) > 0:
            cause = (
                f"The next {counted(missing, 'interval')} had no usable SCED case. "
                f"Prices resume at {show_target(interval.target)}."
            )
            yield seconds(before), "unpriced after this", None, cause
        causes = {
            "No dispatched resource could set the price.": interval.energy_price is None,
            f"No case was approved for it, so case {interval.case} was used again.": interval.stale,
            f"The pricing run did not solve: {interval.fallback}.": interval.fallback,
        }
        if cause := " ".join(text for text, holds in causes.items() if holds):
            yield seconds(interval.target), flaws_of(interval), interval.energy_price, cause


def mismatches(shown: DaysShown) -> Table | None:
    rows = [
        (seconds(each.target), each.resource, each.cause, day.day)
        for day in shown.days
        for each in day.mismatches
    ]
    columns = {
        "target": Column("From", "interval"),
        "resource": Column("Resource", "resource"),
        "cause": Column("Cause", "prose"),
        "day": Column("Day", "link_day"),
    }
    title = "Dispatched while offline or without an offer"
    return table("mismatches", title, rows, columns) if rows else None


def rejections_by_rule(shown: DaysShown) -> Table:
    counts: Counter[tuple[str, str]] = Counter()
    firsts: dict[tuple[str, str], tuple[Decision, str]] = {}
    for decision in (each for day in shown.days for each in day.rejections):
        # An event may break one rule in several ways, and counts once under it.
        broken = {(each.code, each.rule): each.message for each in reversed(decision.reasons)}
        counts.update(list(broken))
        for rule, message in broken.items():
            firsts.setdefault(rule, (decision, message))
    rows = []
    for rule, count in counts.most_common():
        first, message = firsts[rule]
        rows.append(
            (*rule, count, first.resource, message, shown.day_to_open(day_at(first.received)))
        )
    columns = {
        "code": Column("Rule", "code"),
        "section": Column("Section"),
        "events": Column("Events", "count", bar=True),
        "resource": Column("First", "resource"),
        "message": Column("Reason", "prose"),
        "day": Column("Day", "link_day"),
    }
    return table("rejections", "Rejections by rule", rows, columns, empty="Nothing was rejected.")


def rejected_events(shown: DaysShown) -> Table | None:
    rejected = shown.frame("decisions").filter(~pl.col("accepted"))
    rejected = rejected.with_columns(
        day=pl.Series([shown.day_to_open(each) for each in rejected["day"]], dtype=pl.Date)
    )
    columns = {
        "received": Column("Received", "time"),
        "resource": Column("Resource", "resource"),
        "event": Column("Event"),
        **({"sender": Column("Sender")} if rejected["sender"].count() else {}),
        "reasons": Column("Reasons", "prose"),
        "day": Column("Day", "link_day"),
    }
    return table("rejected", "Rejected events", rejected, columns) if len(rejected) else None


def notices(shown: DaysShown) -> Table | None:
    return notices_table(each for day in shown.days for each in day.notices)


def notices_table(found: Iterable[Notice]) -> Table | None:
    rows = [(seconds(e.at), e.code, e.resource, e.message, day_at(e.at)) for e in found]
    columns = {
        "at": Column("Time", "time"),
        "code": Column("Code", "code"),
        "resource": Column("Resource", "resource"),
        "message": Column("Message", "prose"),
        "day": Column("Day", "link_day"),
    }
    return table("notices", "Notices", rows, columns) if rows else None


def dead_letters(shown: DaysShown) -> Table | None:
    rows = [(e.position, e.cause, e.excerpt) for day in shown.days for e in day.dead_letters]
    columns = {
        "position": Column("Position", "count"),
        "cause": Column("Cause", "prose"),
        "excerpt": Column("First bytes", "prose"),
    }
    return table("dead-letters", "Messages that could not be used", rows, columns) if rows else None
