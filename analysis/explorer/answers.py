"""Finds the days that an address asks for, and makes its view."""

from collections.abc import Callable, Mapping
from datetime import date

from msgspec import Struct

from offerstream.analysis.explorer.day_cache import MAX_PERIOD_DAYS
from offerstream.analysis.explorer.days import Days
from offerstream.analysis.explorer.views.bus import bus_view
from offerstream.analysis.explorer.views.days_shown import DaysShown
from offerstream.analysis.explorer.views.fleet import fleet_view
from offerstream.analysis.explorer.views.interval import interval_view
from offerstream.analysis.explorer.views.market import market_view
from offerstream.analysis.explorer.views.parts import About, View
from offerstream.analysis.explorer.views.period import period_view
from offerstream.analysis.explorer.views.resource import resource_view
from offerstream.analysis.target_times import parse_target
from offerstream.events import InputError
from offerstream.market.calendar import DAY, day_ending

PERIOD_VIEWS: dict[str, Callable[[DaysShown], View]] = {
    "market": market_view,
    "fleet": fleet_view,
    "period": period_view,
}
VIEWS = (*PERIOD_VIEWS, "interval", "resource", "bus")
# A long period is shown in part after this time, and the page asks again.
_PATIENCE_S = 1.0
_RECOMPUTED = "From before an upgrade: the published records may differ"


class Answer(Struct):
    about: About
    view: View


def about(days: Days) -> About:
    first, last = days.span or (None, None)
    return About(source=days.history.source, first=first, last=last, live=days.history.live)


async def answer(days: Days, view: str, query: Mapping[str, str]) -> Answer:
    """Raises `InputError` for an address that has no view."""
    found = await (_of_period if view in PERIOD_VIEWS else _of_one_day)(days, view, query)
    if found.view.first <= (days.history.recomputed_until or date.min):
        found.view.caveats.append(_RECOMPUTED)
    return found


async def _of_one_day(days: Days, view: str, query: Mapping[str, str]) -> Answer:
    target = parse_target(_required(query, "target")) if view == "interval" else None
    day = _checked(days, day_ending(target) if target else _day(query, "day"))
    name = "" if target else _required(query, "name")
    before = None
    if view == "resource" and day > _span(days)[0]:
        (before,) = await days.summaries([day - DAY], None)
    summary, detail = await days.opened(day)
    assert detail, "an opened day has its detail"
    if target:
        found = interval_view(summary, detail, target)
    elif view == "bus":
        found = bus_view(summary, detail, name)
    else:
        found = resource_view(summary, detail, name, before)
    return Answer(about(days), found)


async def _of_period(days: Days, view: str, query: Mapping[str, str]) -> Answer:
    wanted = await _days_wanted(days, query)
    summaries = await days.summaries(wanted, _PATIENCE_S)
    # Replaying the last day of a log can show that the log prices later days too.
    if (again := await _days_wanted(days, query)) != wanted:
        wanted, summaries = again, await days.summaries(again, _PATIENCE_S)
    whole_log = not days.history.live and (wanted[0], summaries[-1].day) == days.span
    found = PERIOD_VIEWS[view](DaysShown(summaries, whole_log=whole_log))
    found.last, facts = wanted[-1], about(days)
    facts.days_read, facts.days_wanted = len(summaries), len(wanted)
    return Answer(facts, found)


async def _days_wanted(days: Days, query: Mapping[str, str]) -> list[date]:
    earliest, latest = _span(days)
    if "from" in query or "to" in query:
        first, last = (_day(query, key) if key in query else None for key in ("from", "to"))
        first, last = first or earliest, last or latest
    elif days.history.live:
        (today,) = await days.summaries([latest], None)
        if latest > earliest and not today.points:
            (yesterday,) = await days.summaries([latest - DAY], None)
            latest = yesterday.day if yesterday.points else latest
        first = last = latest
    else:
        first, last = earliest, min(latest, earliest + (MAX_PERIOD_DAYS - 1) * DAY)
    if first > last:
        raise InputError(f"the first day, {first}, is after the last day, {last}")
    first, last = _checked(days, max(first, min(earliest, last))), min(last, latest)
    if (count := (last - first).days + 1) > MAX_PERIOD_DAYS:
        raise InputError(f"the period has {count:,} days, and the limit is {MAX_PERIOD_DAYS}")
    return [first + number * DAY for number in range(count)]


def _span(days: Days) -> tuple[date, date]:
    if days.span is None:
        raise InputError(f"the {'journal' if days.history.live else 'log'} has no events")
    return days.span


def _checked(days: Days, day: date) -> date:
    first, last = _span(days)
    if not first <= day <= last:
        raise InputError(f"there is nothing for {day}: the days run from {first} to {last}")
    return day


def _required(query: Mapping[str, str], key: str) -> str:
    if key not in query:
        raise InputError(f"the address needs `{key}`")
    return query[key]


def _day(query: Mapping[str, str], key: str) -> date:
    text = _required(query, key)
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"`{key}` must be a day such as 2026-07-15, not {text!r}") from None
