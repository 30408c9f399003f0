"""A seller's position in one resource for one day: what holds in each hour, and what is locked."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from offerstream.events import Offer, OfferSubmitted, Reason, ResourceRegistered
from offerstream.events.fields import MarketName, Temperature
from offerstream.market.calendar import (
    NEVER,
    Hour,
    day_end,
    day_start,
    hour_number,
    hour_start,
    hours_of,
)
from offerstream.market.decisions.offer_faults import lock_faults_in
from offerstream.market.decisions.proposal import Proposal
from offerstream.market.final_offer import offer_in_use
from offerstream.market.offers.book import NO_LIMITS, ScreenInputs
from offerstream.market.offers.kinds import LOAD_RESPONSE
from offerstream.market.offers.proposed_schedule import with_hourly
from offerstream.market.offers.windows import Timing, Window
from offerstream.market.reasons import sentence
from offerstream.market.state import Resource

# More than any offer may have, so that a trial with it meets every lock that there is.
_RISE = 1e6


class Lock(Struct, frozen=True):
    """A change to one schedule that would be rejected, with the code that it would get."""

    schedule: str
    change: str
    code: str
    rule: str


class HourPosition(Struct, frozen=True):
    """`committed` and `in_use` are as submitted. `as_used` is after every cap and limit."""

    hour: int
    begins: datetime
    commitment: str | None
    market: MarketName | None
    award: tuple[float, float] | None
    committed: Offer | None
    in_use: Offer | None
    as_used: Offer | None
    why: str | None
    available: bool
    # The constraint that it is offer capped for, and the limits that lower its prices.
    capped_for: str | None
    price_caps: list[Reason]
    # The last moment for an offer, and for a limits update. None once that has passed.
    offers_until: datetime | None
    limits_until: datetime | None
    # Empty once offers are no longer taken.
    locks: list[Lock]


class RunPosition(Struct, frozen=True):
    """A run that has some part in the day. `temperature` is None if its start was not seen."""

    started: datetime
    temperature: Temperature | None
    schedule: str | None
    soak_ends: datetime | None
    min_run_ends: datetime | None
    stopped: datetime | None


class Position(Struct, frozen=True):
    resource: str
    day: date
    as_of: datetime
    # The bidding window for the day. While it is closed, the locks are those of the next one.
    window: Window
    reopens: datetime | None
    hours: list[HourPosition]
    runs: list[RunPosition]


def position_of(resource: Resource, day: date, timing: Timing) -> Position:
    window, windows, reopens = timing.window(day), timing.windows(day), None
    if window == "closed":
        reopens = min(t for t in (windows.rebidding_opens, windows.updates_open) if t >= timing.now)
    when_open = replace(timing, now=reopens or timing.now)
    runs = [
        RunPosition(r.closed, r.temperature, r.schedule, r.soak_ends, r.min_run_ends, r.opened)
        for r in resource.runs
        if r.closed < day_end(day) and (r.opened or NEVER) > day_start(day)
    ]
    hours = [_hour(resource, day, hour, timing.now, when_open) for hour in hours_of(day)]
    return Position(resource.name, day, timing.now, window, reopens, hours, runs)


def _hour(resource: Resource, day: date, hour: Hour, now: datetime, timing: Timing) -> HourPosition:
    begins, ends, rules = hour_start(hour), hour_start(hour + 1), timing.rules
    commitment = resource.firm_commitment(hour)
    moment = max(
        begins, commitment.event.start if commitment else begins, min(now, ends - ends.resolution)
    )
    choice, _, committed, cap = offer_in_use(resource, moment, rules)
    event = committed.commitment.event if committed else None
    awards = (
        each.award_for(hour)
        for each in reversed(resource.commitments)
        if hour in each.firm_hours and not each.called_off
    )
    is_open = hour >= timing.first_open_hour()
    return HourPosition(
        hour=hour_number(hour),
        begins=begins,
        commitment=event.id if event else None,
        market=event.market if event else None,
        award=next(filter(None, awards), None),
        committed=committed.terms.entry.offer if committed else None,
        in_use=choice.terms.entry.offer if choice else None,
        as_used=choice.terms.offer if choice else None,
        why=choice.why if choice else None,
        available=resource.book.limits.get(hour, NO_LIMITS).available,
        capped_for=cap.constraint if cap else None,
        price_caps=[sentence(each) for each in choice.terms.caps] if choice else [],
        offers_until=begins - timedelta(minutes=rules.windows.update_deadline_min)
        if is_open
        else None,
        limits_until=ends if now <= ends else None,
        locks=list(_locks(resource, resource.unit, day, hour, timing))
        if is_open and resource.unit
        else [],
    )


def _locks(
    resource: Resource, unit: ResourceRegistered, day: date, hour: Hour, timing: Timing
) -> Iterator[Lock]:
    """Tries each kind of change on the rules themselves, so that no lock is written twice."""
    for entry in resource.book.entries(hour):
        name = entry.offer.schedule
        event = OfferSubmitted(
            id="trial",
            at=timing.now,
            resource=resource.name,
            day=day,
            schedule=name,
            hours=(hour_number(hour),),
        )
        for change, fields in _trials(entry.offer, unit).items():
            schedule = with_hourly(
                resource.book.schedules[name], event, fields, [hour], unit.kind, ScreenInputs()
            )
            proposal = Proposal(
                resource, unit, event, resource.book.with_schedule(name, schedule), [hour], timing
            )
            if found := next(lock_faults_in(proposal, hour), None):
                yield Lock(name, change, found.code, found.rule)


def _trials(offer: Offer, unit: ResourceRegistered) -> dict[str, dict[str, Any]]:
    least_run = "min_down_h" if unit.kind in LOAD_RESPONSE else "min_run_h"
    return {
        "raise the prices": {"curve": tuple((mw, price + _RISE) for mw, price in offer.curve)},
        "raise the no-load cost": {"no_load_cost": offer.no_load_cost + _RISE},
        "move the curve's MW": {"curve": tuple((mw + 1, price) for mw, price in offer.curve)},
        "change the minimum run": {least_run: getattr(offer, least_run) + 1},
        "change the maximum run": {"max_run_h": (offer.max_run_h or 0) + 1},
        "change the availability": {"available": not offer.available},
    }
