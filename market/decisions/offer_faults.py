"""The reasons to reject a proposed offer in each hour: the rules of form, and the locks."""

from collections.abc import Iterator
from datetime import date

from msgspec.structs import asdict, replace

from offerstream.events import Offer, OfferSubmitted, Reason
from offerstream.market.calendar import Hour, day_of, hours_of
from offerstream.market.decisions.proposal import Proposal
from offerstream.market.offers import form, locks
from offerstream.market.offers.parameters import parameter_faults
from offerstream.market.offers.windows import enrolment_closes, enrolment_period
from offerstream.market.reasons import Findings


def add_form_faults(proposal: Proposal, faults: Findings) -> None:
    for hours in proposal.alike:
        faults.add(_form_faults(proposal, hours[0]), hours)
    name, event = proposal.event.schedule, proposal.event
    first = hours_of(event.day).start
    daily = proposal.book.schedules[name].daily_at(first) if event.hours is None else None
    # A daily offer that overrides hide all day must still be sound when it carries over.
    if daily and all(proposal.book.entry(name, hour) is not daily for hour, *_ in proposal.alike):
        schedule = proposal.resource.book.schedules.get(name)
        old = schedule.daily_at(first) if schedule else None
        faults.add(_standing_faults(proposal, old.offer if old else None, daily.offer, event.day))
        faults.add(_enrolment_faults(proposal, old.offer if old else None, daily.offer, event.day))


def add_lock_faults(proposal: Proposal, faults: Findings) -> None:
    for hours in proposal.alike:
        faults.add(dict.fromkeys(lock_faults_in(proposal, hours[0])), hours)


def _form_faults(proposal: Proposal, hour: Hour) -> Iterator[Reason]:
    event = proposal.event
    old, new = proposal.offers(hour)
    if new is not None:
        yield from _standing_faults(proposal, old, new, day_of(hour))
        if old and event.hours is not None and isinstance(event, OfferSubmitted):
            yield from form.hourly_faults(old, new, proposal.unit.kind)


def lock_faults_in(proposal: Proposal, hour: Hour) -> Iterator[Reason]:
    change, day = proposal.change(hour), day_of(hour)
    if change.new:
        yield from _enrolment_faults(proposal, change.old, change.new, day)
    if change.new and change.new.basis == "price" and change.window != "day_ahead":
        yield from _cost_update_faults(proposal, hour)
    # A new registration lifts no lock, so the locks of the earlier one are checked too.
    resource = proposal.resource
    earlier = (resource.units_at_close.get(day), resource.unit_in(hour))
    for unit in (proposal.unit, *(each for each in earlier if each and each is not proposal.unit)):
        yield from locks.lock_faults(change, unit, proposal.timing.history.on(day))


def _standing_faults(
    proposal: Proposal, old: Offer | None, new: Offer, day: date
) -> Iterator[Reason]:
    """What is wrong with the offer in any hour of that day."""
    unit, rules = proposal.unit, proposal.rules
    yield from form.field_faults(asdict(new), unit.kind, rules)
    if faults := _filed_limit_faults(proposal, new, day):
        # A limit filed since does not bar every other update once its parameter may be locked.
        may_be_locked = proposal.timing.window(day) != "day_ahead"
        standing = _filed_limit_faults(proposal, old, day) if old and may_be_locked else ()
        yield from (each for each in faults if each not in standing)


def _enrolment_faults(
    proposal: Proposal, old: Offer | None, new: Offer, day: date
) -> Iterator[Reason]:
    if new.basis == "price" and (on_file := _costs_on_file(proposal, old, day)):
        yield from locks.price_based_cost_faults(on_file, new, proposal.unit, proposal.rules)


def _filed_limit_faults(proposal: Proposal, offer: Offer, day: date) -> list[Reason]:
    filed = proposal.resource.book.parameter_limits
    return list(parameter_faults(offer, day, filed, proposal.unit, proposal.rules))


def _costs_on_file(proposal: Proposal, old: Offer | None, day: date) -> Offer | None:
    """The offer that fixes the price-based start-up, soak and no-load costs, if any does."""
    resource, rules, event = proposal.resource, proposal.rules, proposal.event
    if not rules.locks.price_based_costs or resource.startup_basis_on(day) != "price":
        return None
    period = enrolment_period(day, rules)
    # It is filed by a daily offer that is in effect on the period's first day.
    in_time = proposal.timing.now <= enrolment_closes(period, rules)
    if in_time and event.hours is None and event.day <= period:
        return None
    filed = [first for first in resource.price_based_costs if first <= period]
    return old or (resource.price_based_costs[max(filed)] if filed else None)


def _cost_update_faults(proposal: Proposal, hour: Hour) -> Iterator[Reason]:
    estimate = proposal.event.cost_estimate if isinstance(proposal.event, OfferSubmitted) else None
    if not estimate or any(form.curve_faults(estimate, proposal.unit.kind, proposal.rules)):
        return
    for entry in proposal.book.entries(hour):
        cost = entry.offer
        if cost.basis == "cost" and cost.available and _backs(proposal, cost, hour):
            yield from locks.cost_update_faults(cost, replace(cost, curve=estimate), proposal.rules)


def _backs(proposal: Proposal, cost: Offer, hour: Hour) -> bool:
    entry = proposal.book.entry(proposal.event.schedule, hour)
    return entry is not None and entry.offer.reference_schedule in (None, cost.schedule)
