"""A proposed change of one schedule, and the state of each hour that it touches."""

from collections.abc import Hashable, Sequence
from functools import cached_property

from offerstream.events import Offer, OfferCancelled, OfferSubmitted, ResourceRegistered
from offerstream.market.calendar import Hour, day_at, day_of, hours_of
from offerstream.market.committed_offer import committed_under
from offerstream.market.offers import locks
from offerstream.market.offers.binding_offer import is_long_lead
from offerstream.market.offers.book import Book
from offerstream.market.offers.price_caps import cost_offer_beside
from offerstream.market.offers.terms import updated_max_mw
from offerstream.market.offers.windows import Timing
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
        self.resource, self.unit, self.event = resource, unit, event
        self.book, self.timing, self.rules = book, timing, timing.rules
        self.alike = self._grouped(hours) if len(hours) > 1 else [[hour] for hour in hours]

    def _grouped(self, hours: Sequence[Hour]) -> list[list[Hour]]:
        """Groups the hours with the same offers and commitment. Each group is checked once."""
        resource = self.resource
        schedules = (
            *resource.book.schedules.values(),
            self.book.schedules[self.event.schedule],
        )
        overridden = {hour for schedule in schedules for hour in schedule.hourly}
        varies = overridden or resource.book.limits or resource.commitments
        if not varies and day_of(min(hours)) == day_of(max(hours)):
            return [list(hours)]
        alike: dict[Hashable, list[Hour]] = {}
        for hour in hours:
            key: tuple[Hashable, ...] = (day_of(hour),)
            if hour in overridden:  # Identity only saves the work of equality.
                old = resource.book.entry(self.event.schedule, hour)
                key += (id(old), *map(id, self.book.entries(hour)))
            if resource.book.limits:
                key += (updated_max_mw(resource.book.limits.get(hour)),)
            if commitment := resource.commitments and resource.firm_commitment(hour):
                change = self.change(hour)
                key = (
                    key,
                    id(commitment),
                    id(change.at_commitment),
                    id(change.cancelled),
                    change.hour_cleared,
                )
            alike.setdefault(key, []).append(hour)
        return list(alike.values())

    def offers(self, hour: Hour) -> tuple[Offer | None, Offer | None]:
        """The schedule's offer for the hour before the change, and after it."""
        name = self.event.schedule
        old, new = self.resource.book.entry(name, hour), self.book.entry(name, hour)
        return old.offer if old else None, new.offer if new else None

    def change(self, hour: Hour) -> locks.Change:
        resource, name = self.resource, self.event.schedule
        (old, new), window = self.offers(hour), self.timing.window(day_of(hour))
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
        resource, rules, day, changed = self.resource, self.rules, day_of(hour), old or new
        still_bound = resource.bound_until is not None and day <= resource.bound_until
        if not (changed and changed.basis == "price" and (self.unit.capacity_mw or still_bound)):
            return None
        if (day - day_at(self.timing.now)).days > rules.locks.binding_days:
            return None
        on_file = [old] if old and old.available else [e.offer for e in resource.book.entries(hour)]
        for offer in on_file:
            if (
                offer.basis == "price"
                and offer.available
                and (still_bound or is_long_lead(offer, self.unit, rules))
            ):
                return offer
        return None

    def _committed(self, commitment: Commitment, hour: Hour) -> Offer | None:
        found = committed_under(self.resource, commitment, commitment.book, hour, self.rules)
        return found.terms.entry.offer if found else None

    @cached_property
    def _day_ahead(self) -> list[tuple[Hour, Commitment]]:
        """The hours of the event's day that have a day-ahead commitment."""
        return [
            (hour, each)
            for each in self.resource.commitments
            if each.event.market == "day_ahead"
            for hour in hours_of(self.event.day)
            if hour in each.firm_hours
        ]

    @cached_property
    def _schedule_cleared(self) -> bool:
        offers = (self._committed(each, hour) for hour, each in self._day_ahead)
        return any(offer and offer.schedule == self.event.schedule for offer in offers)
