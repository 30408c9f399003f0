"""The seven-day binding offer of a long-lead capacity resource (1.10.1A(f); Manual 11 2.3.3.1)."""

from datetime import date

from offerstream.events import Offer, ResourceRegistered
from offerstream.events.fields import TEMPERATURES
from offerstream.events.offer import all_values, soak_at
from offerstream.market.amounts import above
from offerstream.market.calendar import DAY, hours_of
from offerstream.market.offers.book import Book
from offerstream.market.offers.kinds import LOAD_RESPONSE, has_soak
from offerstream.market.reasons import Findings, reason
from offerstream.market.rules.rulebook import Rulebook


def is_long_lead(offer: Offer, unit: ResourceRegistered, rules: Rulebook) -> bool:
    if not unit.capacity_mw or unit.kind in LOAD_RESPONSE:
        return False
    soak = offer.soak if has_soak(unit, rules) else None
    run_h = offer.min_run_h + max(soak_at(soak, each).time_h for each in TEMPERATURES)
    longest_h = max(run_h, *all_values(offer.notification_h), *all_values(offer.startup_h))
    return above(longest_h, rules.locks.long_lead_h)


def has_long_lead(book: Book, day: date, unit: ResourceRegistered, rules: Rulebook) -> bool:
    """Whether any of a day's available offers makes the resource's offers binding."""
    if not unit.capacity_mw:
        return False
    offers = (entry.offer for entry in book.entries(hours_of(day).start))
    return any(offer.available and is_long_lead(offer, unit, rules) for offer in offers)


def unbound_hours(book: Book, day: date, unit: ResourceRegistered, rules: Rulebook) -> Findings:
    """The hours of the binding period that have no available offer. `day` is its first day."""
    found, days = Findings(), rules.locks.binding_days
    if has_long_lead(book, day, unit, rules):
        later = range(hours_of(day).stop, hours_of(day + days * DAY).start)
        bare = [hour for hour in later if not any(e.offer.available for e in book.entries(hour))]
        if bare:
            clause = f"The resource must offer for {days} days ahead, and has no available offer"
            found.add([reason("no_offer", rules.sections["locks.binding_days"], clause)], bare)
    return found
