"""The path of one offer: window, form, locks, caps and adoption. Read `submit` from the top.

An offer is judged whole, on a proposed copy of the resource's book. Only adoption changes state.
"""

from collections.abc import Iterator, Sequence
from datetime import date

from msgspec.structs import replace

from offerstream.events import OfferCancelled, OfferSubmitted, ResourceRegistered
from offerstream.market.calendar import DAY, Hour, day_at, hours_of
from offerstream.market.decisions.offer_faults import add_form_faults, add_lock_faults
from offerstream.market.decisions.offer_remarks import caps_on, outranked_limits
from offerstream.market.decisions.proposal import Proposal
from offerstream.market.decisions.verdict import Verdict, accepted, rejected
from offerstream.market.offers import proposed_schedule
from offerstream.market.offers.binding_offer import has_long_lead
from offerstream.market.offers.book import Book, Schedule
from offerstream.market.offers.form import curve_faults, field_faults, invalid, named_hours
from offerstream.market.offers.proposed_schedule import FIRST_NEEDS, Fields
from offerstream.market.offers.verification import inputs_for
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
    # 1. Window: bidding must be open, and the deadline of each hour still to come.
    hours, faults = _window_faults(event, timing)

    # 2. Form: the fields must make a whole and valid offer in each hour.
    fields = proposed_schedule.fields_of(event)
    if not _makes_an_offer(resource, unit, event, fields, hours, faults, timing):
        return rejected(faults)
    schedule = _proposed(resource, unit, event, fields, hours, timing)
    proposal = _proposal(resource, unit, event, schedule, hours, timing)
    add_form_faults(proposal, faults)

    # 3. Locks: some fields may not change once bidding has closed, or the hour is committed.
    add_lock_faults(proposal, faults)
    if faults:
        return rejected(faults)

    # 4. Caps: a price above a limit is accepted, and counts only up to that limit.
    verdict = accepted(caps_on(proposal), outranked_limits(proposal))

    # 5. Adoption: the proposed book becomes the resource's.
    _adopt(resource, unit, event.day, proposal.book, timing)
    entry = schedule.at(hours[0]) if event.hours else schedule.daily_at(hours[0])
    if entry and schedule.basis == resource.startup_basis_on(event.day) == "price":
        resource.price_based_costs[enrolment_period(event.day, timing.rules)] = entry.offer
    return verdict


def cancel(
    resource: Resource, unit: ResourceRegistered, event: OfferCancelled, timing: Timing
) -> Verdict:
    """A cancellation takes the same path."""
    hours, faults = _window_faults(event, timing)
    old = resource.book.schedules.get(event.schedule)
    if _is_settled(event, faults, timing):
        return rejected(faults)
    if old is None:
        clause = f"The resource has no schedule {event.schedule!r}"
        faults.add([reason("unknown_schedule", "1.10.1A(g)", clause)], hours)
        return rejected(faults)
    if event.hours is None:
        in_real_time = timing.window(event.day) == "real_time"
        schedule = proposed_schedule.withdrawn(old, event.day, in_real_time)
    else:
        schedule = proposed_schedule.without_overrides(old, hours)
    proposal = _proposal(resource, unit, event, schedule, hours, timing)
    add_form_faults(proposal, faults)
    add_lock_faults(proposal, faults)
    if faults:
        return rejected(faults)
    verdict = accepted(caps_on(proposal))
    _adopt(resource, unit, event.day, proposal.book, timing)
    return verdict


def _window_faults(
    event: OfferSubmitted | OfferCancelled, timing: Timing
) -> tuple[list[Hour], Findings]:
    faults = Findings()
    hours, amiss = named_hours(event.day, event.hours, timing.now, timing.rules)
    faults.add(amiss)
    timing.check_window(event.day, hours, faults)
    timing.check_deadline(hours, faults)
    return hours, faults


def _is_settled(event: OfferSubmitted | OfferCancelled, faults: Findings, timing: Timing) -> bool:
    """Whether the event is for a settled day, whose offers are no longer on file."""
    settled = event.day < day_at(timing.clock)
    if settled and not faults:
        faults.add([reason("past_deadline", CONTRACT, f"{event.day} has already been settled")])
    return settled


def _makes_an_offer(
    resource: Resource,
    unit: ResourceRegistered,
    event: OfferSubmitted,
    fields: Fields,
    hours: list[Hour],
    faults: Findings,
    timing: Timing,
) -> bool:
    """Whether the event makes a complete offer. If not, this adds every fault that it can find."""
    rules, old = timing.rules, resource.book.schedules.get(event.schedule)
    if event.cost_estimate is not None:
        for each in curve_faults(event.cost_estimate, unit.kind, rules):
            faults.add([replace(each, message=f"In `cost_estimate`: {each.message}")], hours)
    settled = _is_settled(event, faults, timing)
    unformed = [] if settled else list(_unformed(resource, event, fields, old, hours, timing))
    if settled or unformed or not hours:
        faults.add((invalid(each, CONTRACT) for each in unformed), hours)
        faults.add(field_faults({"schedule": event.schedule, **fields}, unit.kind, rules), hours)
        return False
    return True


def _proposed(
    resource: Resource,
    unit: ResourceRegistered,
    event: OfferSubmitted,
    fields: Fields,
    hours: list[Hour],
    timing: Timing,
) -> Schedule:
    inputs = inputs_for(resource.cost_inputs, event.schedule).for_screen()
    old = resource.book.schedules.get(event.schedule) or Schedule(fields["basis"])
    if event.hours is not None:
        return proposed_schedule.with_hourly(old, event, fields, hours, unit.kind, inputs)
    carries = timing.window(event.day) == "day_ahead"
    new = proposed_schedule.with_daily(old, event, fields, inputs, carries)
    if new.basis == resource.startup_basis_on(event.day) == "price" and _is_enrolment(
        event, timing
    ):
        period = enrolment_hours(event.day, timing.rules)
        return proposed_schedule.with_enrolled_costs(new, event, fields, period)
    return new


def _is_enrolment(event: OfferSubmitted, timing: Timing) -> bool:
    """Whether it is a daily offer for a period's first day, made while enrolment is open."""
    is_first = event.hours is None and event.day == enrolment_period(event.day, timing.rules)
    return is_first and timing.now <= enrolment_closes(event.day, timing.rules)


def _unformed(
    resource: Resource,
    event: OfferSubmitted,
    fields: Fields,
    old: Schedule | None,
    hours: Sequence[Hour],
    timing: Timing,
) -> Iterator[str]:
    """The reasons why the submission cannot make a complete offer."""
    if old is None:
        first = True
        most = timing.rules.form.max_schedules
        if len(resource.book.schedules) >= most:
            yield f"A resource may have at most {most} schedules"
    else:
        held = old.daily_at if event.hours is None else old.at
        first = not all(map(held, hours))
        if fields.get("basis", old.basis) != old.basis:
            yield f"Schedule {event.schedule!r} is {old.basis}-based, and its `basis` cannot change"
    if first and (missing := [f"`{name}`" for name in FIRST_NEEDS if name not in fields]):
        yield f"A schedule's first offer needs {', '.join(missing)}"


def _proposal(
    resource: Resource,
    unit: ResourceRegistered,
    event: OfferSubmitted | OfferCancelled,
    schedule: Schedule,
    hours: list[Hour],
    timing: Timing,
) -> Proposal:
    book = resource.book.with_schedule(event.schedule, schedule)
    if event.hours is None:
        hours = [*hours, *_later_hours(resource, book, event.schedule, event.day)]
    return Proposal(resource, unit, event, book, hours, timing)


def _later_hours(resource: Resource, book: Book, name: str, day: date) -> list[Hour]:
    """The hours of later days that a daily offer carries into, and that need their own check."""
    stop, schedule = hours_of(day).stop, book.schedules[name]
    later = {hour for hour in (*schedule.hourly, *dict(schedule.daily)) if hour >= stop}
    for commitment in resource.commitments:
        firm = commitment.firm_hours
        later.update(range(max(stop, firm.start), firm.stop))
    entries = (
        (hour, book.entry(name, hour), resource.book.entry(name, hour)) for hour in sorted(later)
    )
    return [hour for hour, new, old in entries if (new and new.offer) is not (old and old.offer)]


def _adopt(
    resource: Resource, unit: ResourceRegistered, day: date, book: Book, timing: Timing
) -> None:
    if timing.window(day) == "day_ahead":
        resource.schedules_at_close.pop(
            day, None
        )  # The close has been moved, and is still to come.
    else:
        resource.schedules_at_close.setdefault(day, resource.book.schedules)
    if has_long_lead(resource.book, day, unit, timing.rules):
        resource.bound_until = day_at(timing.now) + timing.rules.locks.binding_days * DAY
    resource.book = book
