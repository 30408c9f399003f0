"""The breaker, the temperature state, and the soak and minimum-run clocks (Manual 11 2.3.10)."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from math import fsum

from offerstream.events import Notice, Offer, ResourceRegistered
from offerstream.events.fields import Phase, Temperature
from offerstream.events.offer import soak_at
from offerstream.market.amounts import above, number
from offerstream.market.calendar import (
    DAY,
    HOUR,
    NEVER,
    Hour,
    day_at,
    day_of,
    day_start,
    hour_of,
    hour_start,
    show_time,
)
from offerstream.market.committed_offer import offer_in_use
from offerstream.market.offers.kinds import LOAD_RESPONSE, minimum_run_h
from offerstream.market.offers.price_caps import reference_of
from offerstream.market.reasons import NoticeCode, notice
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Resource, Run

_DEFINITIONS = "Manual 11 2.3.10"


def register(resource: Resource, unit: ResourceRegistered) -> None:
    """What registration says of the breaker counts until telemetry says otherwise."""
    if not resource.has_reading and (unit.online_since or unit.offline_since):
        since = unit.online_since
        resource.runs = [Run(since, unit.id, "cold", awaits_offer=True)] if since else []
    if resource.run is None and not (resource.has_reading and resource.offline_since):
        resource.offline_since = unit.offline_since or resource.offline_since


def read_breaker(
    resource: Resource, closed: bool, now: datetime, event: str, rules: Rulebook
) -> list[Notice]:
    """Takes a reading above 0 MW, or one that is not, and reports the parameters it breaks."""
    run, first = resource.run, not resource.has_reading
    resource.has_reading = True
    if run and not closed:
        return _open(resource, run, now, event, rules)
    if run or not closed:
        return []
    if first and resource.offline_since is None:
        resource.runs.append(Run(now, event))
        return []
    return _close(resource, now, event, rules)


def temperature_at(resource: Resource, moment: datetime) -> Temperature:
    """The state that a start at `moment` would be in, or that the present run's was."""
    unit = resource.unit
    if run := resource.run:
        return run.temperature or "cold"
    if unit is None or resource.offline_since is None:
        return "cold"
    offline_h = (moment - resource.offline_since) / HOUR
    return temperature_after(offline_h, unit.hot_to_warm_h, unit.hot_to_cold_h)


def temperature_after(
    offline_h: float, hot_to_warm_h: float | None, hot_to_cold_h: float | None
) -> Temperature:
    if hot_to_warm_h is not None and above(hot_to_warm_h, offline_h):
        return "hot"
    return "warm" if hot_to_cold_h is not None and above(hot_to_cold_h, offline_h) else "cold"


def clock_ends(
    offer: Offer, unit: ResourceRegistered, temperature: Temperature, start: datetime
) -> tuple[datetime, datetime]:
    """When soak ends, and the minimum run that begins then."""
    soak_ends = start + timedelta(hours=soak_at(offer.soak, temperature).time_h)
    return soak_ends, soak_ends + timedelta(hours=minimum_run_h(offer, unit.kind))


def settle_clocks(resource: Resource, moment: datetime, rules: Rulebook) -> None:
    """Fixes the clocks of a run known from `online_since`, once there is an offer to go by."""
    run = resource.run
    if run and run.awaits_offer:
        offer = _offer_at(resource, run.closed, rules) or _offer_at(resource, moment, rules)
        if offer:
            _fix_clocks(resource, run, offer)


def phase_at(run: Run | None, target: datetime) -> Phase:
    if run is None:
        return "offline"
    if run.soak_ends and target <= run.soak_ends:
        return "soaking"
    return "min_run" if run.min_run_ends and target <= run.min_run_ends else "running"


def max_run_notices(resource: Resource, offer: Offer, now: datetime) -> Iterator[Notice]:
    """At the end of an hour: says once a day that the unit has run for longer than it offered."""
    day = day_at(now - timedelta.resolution)
    if offer.max_run_h is None or resource.max_run_broken_on == day:
        return
    spans = ((max(r.closed, day_start(day)), min(r.opened or NEVER, now)) for r in resource.runs)
    run_h = sum((end - start) / HOUR for start, end in spans if end > start)
    if above(run_h, offer.max_run_h):
        resource.max_run_broken_on = day
        clause = (
            f"It has run {number(round(run_h, 2))} h on {day}, "
            f"past its Maximum Run Time of {number(offer.max_run_h)} h"
        )
        yield notice(now, "max_run_broken", _DEFINITIONS, clause, resource.name)


def week_start(moment: datetime) -> datetime:
    day = day_at(moment)
    return day_start(day - day.weekday() * DAY)


def _close(resource: Resource, now: datetime, event: str, rules: Rulebook) -> list[Notice]:
    run = Run(now, event, temperature_at(resource, now), now, now)
    offer, next_hour = _offer_at(resource, now, rules), hour_of(now) + 1
    if offer is None and resource.covering(next_hour):  # It starts just before its offers do.
        offer = _offer_at(resource, hour_start(next_hour), rules)
    resource.runs.append(run)
    if offer is None:
        return []
    _fix_clocks(resource, run, offer)
    run.soak_profile_mwh = tested_profile_mwh(resource, run, offer, hour_of(now))
    return [
        notice(now, code, _DEFINITIONS, clause, resource.name, event)
        for code, clause in _start_faults(resource, offer, now)
    ]


def _open(resource: Resource, run: Run, now: datetime, event: str, rules: Rulebook) -> list[Notice]:
    settle_clocks(resource, now, rules)
    run.opened = resource.offline_since = now
    resource.running_cap, resource.held_on_cost = None, False
    if run.min_run_ends is None or now >= run.min_run_ends:
        return []
    clause = f"The breaker opened before the minimum run ends at {show_time(run.min_run_ends)}"
    return [notice(now, "min_run_broken", _DEFINITIONS, clause, resource.name, event)]


def _start_faults(
    resource: Resource, offer: Offer, now: datetime
) -> Iterator[tuple[NoticeCode, str]]:
    # Load response's Minimum Down Time is the length of its reduction, not a rest after it.
    rests = resource.unit is not None and resource.unit.kind not in LOAD_RESPONSE
    down_h = (now - resource.offline_since) / HOUR if resource.offline_since else None
    if rests and down_h is not None and down_h >= 0 and above(offer.min_down_h, down_h):
        offline, least = number(round(down_h, 2)), number(offer.min_down_h)
        yield "min_down_broken", f"It started after {offline} h of a Minimum Down Time of {least} h"
    periods: tuple[tuple[NoticeCode, str, int | None, datetime], ...] = (
        ("daily_starts_broken", "day", offer.max_daily_starts, day_start(day_at(now))),
        ("weekly_starts_broken", "week", offer.max_weekly_starts, week_start(now)),
    )
    for code, period, most, since in periods:
        if most is not None:
            starts = sum(1 for run in resource.runs if run.temperature and run.closed >= since)
            if starts > most:
                yield code, f"This is start {starts} of the {period}, and it offers at most {most}"


def _fix_clocks(resource: Resource, run: Run, offer: Offer) -> None:
    if resource.unit and run.temperature:
        ends = clock_ends(offer, resource.unit, run.temperature, run.closed)
        run.soak_ends, run.min_run_ends = ends
        run.schedule, run.awaits_offer = offer.schedule, False


def _offer_at(resource: Resource, moment: datetime, rules: Rulebook) -> Offer | None:
    has_offers = bool(resource.book.entries(hour_of(moment)))
    choice = offer_in_use(resource, moment, rules).choice if has_offers else None
    return choice.terms.offer if choice else None


def tested_profile_mwh(resource: Resource, run: Run, offer: Offer, hour: Hour) -> float | None:
    """The total that a start's soak is held to, or None if it counts as following dispatch."""
    if offer.basis != "price" or resource.startup_basis_on(day_of(hour)) != "price":
        return None
    temperature = run.temperature or "cold"
    soak = soak_at(offer.soak, temperature)
    reference = reference_of(offer, resource.book.entries(hour))
    if reference and soak_at(reference.offer.soak, temperature).profile_mwh == soak.profile_mwh:
        return None
    return fsum(soak.profile_mwh) if soak.time_h and soak.profile_mwh else None
