"""Submissions and cancellations. Each is judged whole, and only then changes the resource."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial

from msgspec.structs import replace

from offerstream.events import OfferCancelled, OfferSubmitted, ResourceRegistered
from offerstream.market.calendar import Hour, day_at, hours_of
from offerstream.market.decisions.hour_checks import Review
from offerstream.market.decisions.verdict import Verdict, accepted, rejected
from offerstream.market.offers import proposed_schedule
from offerstream.market.offers.book import Book, Schedule
from offerstream.market.offers.form import curve_faults, field_faults, invalid, named_hours
from offerstream.market.offers.verification import inputs_for, screen
from offerstream.market.offers.windows import (
    Timing,
    enrolment_closes,
    enrolment_hours,
    enrolment_period,
)
from offerstream.market.reasons import CONTRACT, Findings, reason
from offerstream.market.state import Resource


def submit(
    resource: Resource, unit: ResourceRegistered, event: OfferSubmitted, timing: Timing
) -> Verdict:
    rules, fields = timing.rules, proposed_schedule.fields_of(event)
    hours, faults = _timely(event, timing)
    old = resource.book.schedules.get(event.schedule)
    if event.cost_estimate is not None:
        for each in curve_faults(event.cost_estimate, unit.kind, rules):
            faults.add([replace(each, message=f"In `cost_estimate`: {each.message}")], hours)
    # A settled day is forgotten, so nothing on file is held against a submission for it.
    settled = event.day < day_at(timing.clock)
    unformed = [] if settled else list(_unformed(resource, event, fields, old, hours, timing))
    if settled or unformed or not hours:
        faults.add((invalid(each, CONTRACT) for each in unformed), hours)
        faults.add(field_faults({"schedule": event.schedule, **fields}, unit.kind, rules), hours)
        return rejected(faults)

    inputs = inputs_for(resource.cost_inputs, event.schedule)
    screener = partial(screen, kind=unit.kind, inputs=inputs, rules=rules)
    old = old or Schedule(fields["basis"])
    if event.hours is None:
        new = proposed_schedule.with_daily(old, event, fields, screener)
    else:
        new = proposed_schedule.with_hourly(old, event, fields, hours, unit.kind, screener)
    is_price_based = new.basis == resource.startup_basis_on(event.day) == "price"
    if is_price_based and _is_enrolment(event, timing):
        new = proposed_schedule.with_enrolled_costs(
            new, event, fields, enrolment_hours(event.day, rules)
        )
    verdict = _settle(resource, unit, event, new, hours, faults, timing)
    entry = new.at(hours[0]) if event.hours else new.daily_at(hours[0])
    if verdict.accepted and entry and is_price_based:
        resource.price_based_costs[enrolment_period(event.day, rules)] = entry.offer
    return verdict


def cancel(
    resource: Resource, unit: ResourceRegistered, event: OfferCancelled, timing: Timing
) -> Verdict:
    hours, faults = _timely(event, timing)
    old = resource.book.schedules.get(event.schedule)
    if event.day < day_at(timing.clock):
        return rejected(faults)
    if old is None:
        clause = f"It has no schedule {event.schedule!r}"
        faults.add([reason("unknown_schedule", "1.10.1A(g)", clause)], hours)
        return rejected(faults)
    if event.hours is None:
        new = proposed_schedule.withdrawn(old, event.day)
    else:
        new = proposed_schedule.without_overrides(old, hours)
    return _settle(resource, unit, event, new, hours, faults, timing)


def _timely(event: OfferSubmitted | OfferCancelled, timing: Timing) -> tuple[list[Hour], Findings]:
    faults = Findings()
    hours, amiss = named_hours(event.day, event.hours, timing.now, timing.rules)
    faults.add(amiss)
    timing.check_window(event.day, hours, faults)
    timing.check_deadline(hours, faults)
    return hours, faults


def _is_enrolment(event: OfferSubmitted, timing: Timing) -> bool:
    """Whether it is a daily offer for a period's first day, made while enrolment is open."""
    is_first = event.hours is None and event.day == enrolment_period(event.day, timing.rules)
    return is_first and timing.now <= enrolment_closes(event.day, timing.rules)


def _unformed(
    resource: Resource,
    event: OfferSubmitted,
    fields: proposed_schedule.Fields,
    old: Schedule | None,
    hours: Sequence[Hour],
    timing: Timing,
) -> Iterator[str]:
    """What keeps the submission from making an offer at all."""
    if old is None:
        first = True
        most = timing.rules.form.max_schedules
        if len(resource.book.schedules) >= most:
            yield f"A resource may have at most {most} schedules"
    else:
        held = old.daily_at if event.hours is None else old.at
        first = not all(map(held, hours))
        if fields.get("basis", old.basis) != old.basis:
            yield f"Schedule {event.schedule!r} is {old.basis}-based, which cannot change"
    if first and (
        missing := [f"`{name}`" for name in proposed_schedule.FIRST_NEEDS if name not in fields]
    ):
        yield f"A schedule's first offer needs {', '.join(missing)}"


def _settle(
    resource: Resource,
    unit: ResourceRegistered,
    event: OfferSubmitted | OfferCancelled,
    schedule: Schedule,
    hours: list[Hour],
    faults: Findings,
    timing: Timing,
) -> Verdict:
    book = resource.book.with_schedule(event.schedule, schedule)
    if event.hours is None:
        hours = [*hours, *_later_hours(resource, book, event.schedule, event.day)]
    review = Review(resource, unit, event, book, hours, timing)
    review.add_faults(faults)
    if faults:
        return rejected(faults)
    remarks = review.remarks()
    resource.book = book
    return accepted(remarks)


def _later_hours(resource: Resource, book: Book, name: str, day: date) -> list[Hour]:
    """The committed or overridden hours of later days that a daily offer carries over into."""
    stop = hours_of(day).stop
    later = {hour for hour in book.schedules[name].hourly if hour >= stop}
    for commitment in resource.commitments:
        firm = commitment.firm_hours
        later.update(range(max(stop, firm.start), firm.stop))
    return [h for h in sorted(later) if book.entry(name, h) is not resource.book.entry(name, h)]
