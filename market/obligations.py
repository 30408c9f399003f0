"""The must-offer duty and Flexible Resource status, which depend on a whole day's offers."""

from collections.abc import Iterator
from datetime import date, datetime

from offerstream.events import Notice, ResourceRegistered
from offerstream.market.amounts import mw_above, number
from offerstream.market.calendar import hours_of
from offerstream.market.offers.binding_offer import unbound_hours
from offerstream.market.offers.book import NO_LIMITS, Book
from offerstream.market.offers.kinds import LOAD_RESPONSE
from offerstream.market.offers.parameters import is_flexible
from offerstream.market.offers.terms import available_terms, operating
from offerstream.market.offers.verification import highest_mw
from offerstream.market.reasons import Findings, notice, reason
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Resource


def flexible_on(book: Book, day: date, unit: ResourceRegistered, rules: Rulebook) -> bool:
    """Flexible Resource status needs every offer of the Operating Day to qualify (1.10.9B(e))."""
    if unit.kind in LOAD_RESPONSE:
        return False
    hours, offered = hours_of(day), False
    for schedule in book.schedules.values():
        checked = None
        for hour in hours if schedule.hourly else hours[:1]:
            entry = schedule.at(hour)
            if entry and entry is not checked and entry.offer.available:
                if not is_flexible(operating(entry.offer, book, hour, unit, rules), rules):
                    return False
                checked, offered = entry, True
    return offered


def must_offer_notices(
    resource: Resource, day: date, now: datetime, rules: Rulebook
) -> Iterator[Notice]:
    """A Generation Capacity Resource offers all its available capacity in every hour (1.10.1A(d)).

    An outage leaves it none. A partial outage is a limits update that lowers Emergency Maximum.
    """
    unit, book = resource.unit, resource.book
    if unit is None or not unit.capacity_mw or unit.kind in LOAD_RESPONSE:
        return
    varies = unit.kind in rules.parameters.varying_capacity_kinds
    short = Findings()
    for hour in hours_of(day):
        limits, offers = book.limits.get(hour, NO_LIMITS), available_terms(book, hour, unit, rules)
        due_mw = min(unit.capacity_mw, limits.mw.get("emergency_max_mw", unit.capacity_mw))
        mw = max((highest_mw(terms.offer) for terms in offers), default=0.0)
        excused = not limits.available or (varies and (offers or resource.covering(hour)))
        if mw_above(due_mw, mw) and not excused:
            clause = (
                f"The resource offers {number(mw)} MW of an available capacity of "
                f"{number(due_mw)} MW"
            )
            short.add([reason("no_offer", "1.10.1A(d)", clause)], [hour])
    for each in (*short.reasons(), *unbound_hours(book, day, unit, rules).reasons()):
        yield notice(now, "must_offer_missed", each.rule, each.message[:-1], resource.name)
