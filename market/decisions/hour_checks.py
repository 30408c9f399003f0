"""Holds a proposed change of one schedule against every rule, hour by hour."""

from collections.abc import Hashable, Iterator, Sequence
from datetime import date
from functools import cached_property

from msgspec.structs import asdict, replace

from offerstream.events import Offer, OfferCancelled, OfferSubmitted, Reason, ResourceRegistered
from offerstream.market.calendar import Hour, day_at, day_of, hours_of
from offerstream.market.committed_offer import committed_under, is_hydro_optimized
from offerstream.market.offers import form, locks
from offerstream.market.offers.binding_offer import is_long_lead
from offerstream.market.offers.book import Book, Entry
from offerstream.market.offers.other_bids import reserve_price_caps
from offerstream.market.offers.parameters import parameter_faults
from offerstream.market.offers.price_caps import capped, ceiling_on, cost_offer_beside, under_limits
from offerstream.market.offers.proposed_schedule import fields_of
from offerstream.market.offers.terms import outranked, updated_max_mw
from offerstream.market.offers.verification import inputs_for
from offerstream.market.offers.windows import Timing, enrolment_closes, enrolment_period
from offerstream.market.reasons import Findings, reason
from offerstream.market.state import Commitment, Resource


class Proposal:
    """`book` is what the resource's book would be if the event were accepted."""

    def __init__(
        self,
        resource: Resource,
        unit: ResourceRegistered,
        event: OfferSubmitted | OfferCancelled,
        book: Book,
        hours: Sequence[Hour],
        timing: Timing,
    ) -> None:
        self._resource, self._unit, self._event = resource, unit, event
        self.book, self._timing, self._rules = book, timing, timing.rules
        self._alike = self._grouped(hours) if len(hours) > 1 else [[hour] for hour in hours]

    def add_form_faults(self, faults: Findings) -> None:
        for hours in self._alike:
            faults.add(self._form_faults(hours[0]), hours)
        name, event = self._event.schedule, self._event
        first = hours_of(event.day).start
        daily = self.book.schedules[name].daily_at(first) if event.hours is None else None
        # A daily offer that overrides hide all day must still be sound when it carries over.
        if daily and all(self.book.entry(name, hour) is not daily for hour, *_ in self._alike):
            schedule = self._resource.book.schedules.get(name)
            old = schedule.daily_at(first) if schedule else None
            faults.add(self._standing_faults(old.offer if old else None, daily.offer, event.day))
            faults.add(self._enrolment_faults(old.offer if old else None, daily.offer, event.day))

    def add_lock_faults(self, faults: Findings) -> None:
        for hours in self._alike:
            faults.add(dict.fromkeys(self.lock_faults_in(hours[0])), hours)

    def caps(self) -> Findings:
        """Each way in which the accepted change will count for less than it says."""
        found = Findings()
        for hours in self._alike:
            found.add(self._remarks(hours[0]), hours)
        return found

    def outranked_limits(self) -> Findings:
        """The fields that a limits update or a reserve offer outranks, so they have no effect."""
        found, book = Findings(), self.book
        if isinstance(self._event, OfferSubmitted) and (book.limits or book.reserve_offers):
            fields = fields_of(self._event)
            for hour in sorted(hour for hours in self._alike for hour in hours):
                if (entry := book.entry(self._event.schedule, hour)) is not None:
                    own = {
                        k: v for k, v in fields.items() if entry.sources.get(k) == self._event.id
                    }
                    found.add(outranked(own, book, hour), [hour])
        return found

    def _grouped(self, hours: Sequence[Hour]) -> list[list[Hour]]:
        """Hours that stand alike get the same reasons, and are checked once."""
        resource = self._resource
        schedules = (
            *resource.book.schedules.values(),
            self.book.schedules[self._event.schedule],
        )
        overridden = {hour for schedule in schedules for hour in schedule.hourly}
        alike: dict[Hashable, list[Hour]] = {}
        for hour in hours:
            key: tuple[Hashable, ...] = (day_of(hour),)
            if hour in overridden:  # Identity only saves the work of equality.
                old = resource.book.entry(self._event.schedule, hour)
                key += (id(old), *map(id, self.book.entries(hour)))
            if resource.book.limits:
                key += (updated_max_mw(resource.book.limits.get(hour)),)
            if commitment := resource.commitments and resource.firm_commitment(hour):
                change = self._change(hour)
                key = (
                    key,
                    id(commitment),
                    id(change.at_commitment),
                    id(change.cancelled),
                    change.hour_cleared,
                )
            alike.setdefault(key, []).append(hour)
        return list(alike.values())

    def _form_faults(self, hour: Hour) -> Iterator[Reason]:
        event = self._event
        old, new = self._offers(hour)
        if new is not None:
            yield from self._standing_faults(old, new, day_of(hour))
            if old and event.hours is not None and isinstance(event, OfferSubmitted):
                yield from form.hourly_faults(old, new, self._unit.kind)

    def lock_faults_in(self, hour: Hour) -> Iterator[Reason]:
        change, day = self._change(hour), day_of(hour)
        if change.new:
            yield from self._enrolment_faults(change.old, change.new, day)
        if change.new and change.new.basis == "price" and change.window != "day_ahead":
            yield from self._cost_update_faults(hour)
        # A new registration lifts no lock, so the locks of the earlier one are checked too.
        resource = self._resource
        earlier = (resource.units_at_close.get(day), resource.unit_in(hour))
        for unit in (self._unit, *(each for each in earlier if each and each is not self._unit)):
            yield from locks.lock_faults(change, unit, self._timing.history.on(day))

    def _standing_faults(self, old: Offer | None, new: Offer, day: date) -> Iterator[Reason]:
        """What is wrong with the offer in any hour of that day."""
        unit, rules = self._unit, self._rules
        yield from form.field_faults(asdict(new), unit.kind, rules)
        if faults := self._filed_limit_faults(new, day):
            # A limit filed since does not bar every other update once its parameter may be locked.
            may_be_locked = self._timing.window(day) != "day_ahead"
            standing = self._filed_limit_faults(old, day) if old and may_be_locked else ()
            yield from (each for each in faults if each not in standing)

    def _enrolment_faults(self, old: Offer | None, new: Offer, day: date) -> Iterator[Reason]:
        if new.basis == "price" and (on_file := self._costs_on_file(old, day)):
            yield from locks.price_based_cost_faults(on_file, new, self._unit, self._rules)

    def _filed_limit_faults(self, offer: Offer, day: date) -> list[Reason]:
        filed = self._resource.book.parameter_limits
        return list(parameter_faults(offer, day, filed, self._unit, self._rules))

    def _costs_on_file(self, old: Offer | None, day: date) -> Offer | None:
        """The offer whose price-based start-up, soak and no-load costs hold, if any do."""
        resource, rules, event = self._resource, self._rules, self._event
        if not rules.locks.price_based_costs or resource.startup_basis_on(day) != "price":
            return None
        period = enrolment_period(day, rules)
        # It is filed by a daily offer that is in effect on the period's first day.
        in_time = self._timing.now <= enrolment_closes(period, rules)
        if in_time and event.hours is None and event.day <= period:
            return None
        filed = [first for first in resource.price_based_costs if first <= period]
        return old or (resource.price_based_costs[max(filed)] if filed else None)

    def _cost_update_faults(self, hour: Hour) -> Iterator[Reason]:
        estimate = self._event.cost_estimate if isinstance(self._event, OfferSubmitted) else None
        if not estimate or any(form.curve_faults(estimate, self._unit.kind, self._rules)):
            return
        for entry in self.book.entries(hour):
            cost = entry.offer
            if cost.basis == "cost" and cost.available and self._backs(cost, hour):
                yield from locks.cost_update_faults(
                    cost, replace(cost, curve=estimate), self._rules
                )

    def _backs(self, cost: Offer, hour: Hour) -> bool:
        entry = self.book.entry(self._event.schedule, hour)
        return entry is not None and entry.offer.reference_schedule in (None, cost.schedule)

    def _remarks(self, hour: Hour) -> Iterator[Reason]:
        entries, rules = self.book.entries(hour), self._rules
        for entry in entries:
            offer = entry.offer
            if offer.schedule == self._event.schedule:
                yield from self._caps(entry, entries, hour)
                yield from self._hydro_caps(offer, hour)
                cost = inputs_for(
                    self._resource.cost_inputs, offer.schedule
                ).synchronized_reserve_cost
                yield from reserve_price_caps(offer.synchronized_reserve_price, cost, rules)
            elif offer.basis == "price":
                yield from self._backing_lost(entry, entries, hour)
        if not rules.locks.reject_raised_price:
            rule = rules.sections["locks.reject_raised_price"]
            for rise in locks.rises(self._change(hour), self._unit, rules):
                yield reason(
                    "raised_offer_not_selected", rule, f"{rise}. The higher offer is not selected"
                )

    def _caps(self, entry: Entry, entries: list[Entry], hour: Hour) -> tuple[Reason, ...]:
        through_mw = updated_max_mw(self.book.limits.get(hour))
        return capped(entry, entries, self._unit, self._rules, through_mw).reasons

    def _hydro_caps(self, offer: Offer, hour: Hour) -> tuple[Reason, ...]:
        commitment = self._unit.kind == "pumped_storage" and self._resource.firm_commitment(hour)
        if not commitment or not is_hydro_optimized(self._unit, commitment):
            return ()
        limit = ceiling_on(offer.curve[-1][1], "pumped_storage", self._rules)
        return under_limits(offer, [limit]).reasons

    def _backing_lost(self, entry: Entry, entries: list[Entry], hour: Hour) -> Iterator[Reason]:
        """The caps that a change to a cost schedule newly puts on a price schedule."""
        if caps := self._caps(entry, entries, hour):
            before = self._caps(entry, self._resource.book.entries(hour), hour)
            for cap in (each for each in caps if each not in before):
                yield replace(cap, message=f"On schedule {entry.offer.schedule!r}: {cap.message}")

    def _offers(self, hour: Hour) -> tuple[Offer | None, Offer | None]:
        """The schedule's offer for the hour before the change, and after it."""
        name = self._event.schedule
        old, new = self._resource.book.entry(name, hour), self.book.entry(name, hour)
        return old.offer if old else None, new.offer if new else None

    def _change(self, hour: Hour) -> locks.Change:
        resource, name = self._resource, self._event.schedule
        (old, new), window = self._offers(hour), self._timing.window(day_of(hour))
        commitment, rebidding = resource.firm_commitment(hour), window == "rebidding"
        then = commitment.book.entry(name, hour) if commitment else None
        held = cost = None
        if commitment and new and new.basis == "price":
            held = then.offer if then else self._committed(commitment, hour)
            cost = cost_offer_beside(new, self.book.entries(hour))
            cost = cost or cost_offer_beside(new, commitment.book.entries(hour))
        schedule = resource.book.schedules.get(name)
        cancelled = (schedule and schedule.cancelled and schedule.cancelled.at(hour)) or None
        cancelled = (cancelled if window == "real_time" else None) or then
        return locks.Change(
            old=old,
            new=new,
            window=window,
            committed=commitment is not None,
            at_commitment=held,
            cost_offer=cost,
            cancelled=cancelled.offer if cancelled else None,
            hour_cleared=rebidding and any(at == hour for at, _ in self._day_ahead),
            schedule_cleared=rebidding and self._schedule_cleared,
            resource_cleared=rebidding
            and any(not c.event.self_scheduled for _, c in self._day_ahead),
            binding=self._binding(hour, old, new),
        )

    def _binding(self, hour: Hour, old: Offer | None, new: Offer | None) -> Offer | None:
        """The offer that binds the hour. A new price schedule is held to one that is on file."""
        resource, rules, day, changed = self._resource, self._rules, day_of(hour), old or new
        still_bound = resource.bound_until is not None and day <= resource.bound_until
        if not (changed and changed.basis == "price" and (self._unit.capacity_mw or still_bound)):
            return None
        if (day - day_at(self._timing.now)).days > rules.locks.binding_days:
            return None
        on_file = [old] if old and old.available else [e.offer for e in resource.book.entries(hour)]
        for offer in on_file:
            if (
                offer.basis == "price"
                and offer.available
                and (still_bound or is_long_lead(offer, self._unit, rules))
            ):
                return offer
        return None

    def _committed(self, commitment: Commitment, hour: Hour) -> Offer | None:
        found = committed_under(self._resource, commitment, commitment.book, hour, self._rules)
        return found.terms.entry.offer if found else None

    @cached_property
    def _day_ahead(self) -> list[tuple[Hour, Commitment]]:
        """The hours of the event's day that have a day-ahead commitment."""
        return [
            (hour, each)
            for each in self._resource.commitments
            if each.event.market == "day_ahead"
            for hour in hours_of(self._event.day)
            if hour in each.firm_hours
        ]

    @cached_property
    def _schedule_cleared(self) -> bool:
        offers = (self._committed(each, hour) for hour, each in self._day_ahead)
        return any(offer and offer.schedule == self._event.schedule for offer in offers)
