"""Notices for a unit that breaks the run times and start counts that it offered."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from offerstream.events import Notice, Offer
from offerstream.market.amounts import above, number
from offerstream.market.calendar import DAY, HOUR, NEVER, day_at, day_start, show_time
from offerstream.market.offers.kinds import LOAD_RESPONSE
from offerstream.market.reasons import NoticeCode, notice
from offerstream.market.state import Resource, Run

_DEFINITIONS = "Manual 11 2.3.10"


def start_notices(resource: Resource, run: Run, offer: Offer, now: datetime) -> list[Notice]:
    return [
        notice(now, code, _DEFINITIONS, clause, resource.name, run.event)
        for code, clause in _start_faults(resource, run, offer)
    ]


def stop_notices(resource: Resource, run: Run) -> list[Notice]:
    if run.opened is None or run.min_run_ends is None or run.opened >= run.min_run_ends:
        return []
    clause = f"The breaker opened before the minimum run ends at {show_time(run.min_run_ends)}"
    return [
        notice(run.opened, "min_run_broken", _DEFINITIONS, clause, resource.name, run.stop_event)
    ]


def max_run_notices(resource: Resource, offer: Offer, now: datetime) -> Iterator[Notice]:
    """Says once a day, at the end of an hour, that the unit has run longer than it offered."""
    day = day_at(now - timedelta.resolution)
    if offer.max_run_h is None or resource.max_run_broken_on == day:
        return
    spans = ((max(r.closed, day_start(day)), min(r.opened or NEVER, now)) for r in resource.runs)
    run_h = sum((end - start) / HOUR for start, end in spans if end > start)
    if above(run_h, offer.max_run_h):
        resource.max_run_broken_on = day
        clause = (
            f"The unit has run {number(round(run_h, 2))} h on {day}, "
            f"and its Maximum Run Time is {number(offer.max_run_h)} h"
        )
        yield notice(now, "max_run_broken", _DEFINITIONS, clause, resource.name)


def week_start(moment: datetime) -> datetime:
    day = day_at(moment)
    return day_start(day - day.weekday() * DAY)


def _start_faults(resource: Resource, run: Run, offer: Offer) -> Iterator[tuple[NoticeCode, str]]:
    # Load response's Minimum Down Time is the length of its reduction, not a rest after it.
    rests = resource.unit is not None and resource.unit.kind not in LOAD_RESPONSE
    down_h = (run.closed - run.offline_since) / HOUR if run.offline_since else None
    if rests and down_h is not None and down_h >= 0 and above(offer.min_down_h, down_h):
        offline, least = number(round(down_h, 2)), number(offer.min_down_h)
        clause = (
            f"The unit started after {offline} h offline, and its Minimum Down Time is {least} h"
        )
        yield "min_down_broken", clause
    periods: tuple[tuple[NoticeCode, str, int | None, datetime], ...] = (
        ("daily_starts_broken", "day", offer.max_daily_starts, day_start(day_at(run.closed))),
        ("weekly_starts_broken", "week", offer.max_weekly_starts, week_start(run.closed)),
    )
    for code, period, most, since in periods:
        if most is not None:
            starts = sum(1 for each in resource.runs if each.temperature and each.closed >= since)
            if starts > most:
                yield (
                    code,
                    f"This is start {starts} of the {period}, and the unit offers at most {most}",
                )
