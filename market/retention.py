"""What the passing of hours and days does to a resource."""

from collections.abc import Iterator
from datetime import date, datetime

from offerstream.events import Notice, ResourceRegistered
from offerstream.market.amounts import above, number
from offerstream.market.calendar import DAY, Hour, day_at, hour_of, hours_of
from offerstream.market.clocks import week_start
from offerstream.market.offers.binding_offer import unbound_hours
from offerstream.market.offers.book import NO_LIMITS, Book
from offerstream.market.offers.kinds import LOAD_RESPONSE
from offerstream.market.offers.parameters import is_flexible
from offerstream.market.offers.terms import operating
from offerstream.market.reasons import Findings, notice, reason
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Commitment, Resource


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
    resource: Resource, unit: ResourceRegistered, day: date, now: datetime, rules: Rulebook
) -> Iterator[Notice]:
    """A Generation Capacity Resource offers its capacity in every hour without an outage."""
    if not unit.capacity_mw or unit.kind in LOAD_RESPONSE:
        return
    varies = unit.kind in rules.parameters.varying_capacity_kinds
    short = Findings()
    for hour in hours_of(day):
        limits = resource.book.limits.get(hour, NO_LIMITS)
        offers = [entry.offer for entry in resource.book.entries(hour) if entry.offer.available]
        mw = max((max(o.eco_max_mw, o.emergency_max_mw or 0) for o in offers), default=0.0)
        excused = not limits.available or (varies and (offers or resource.covering(hour)))
        if above(unit.capacity_mw, mw) and not excused:
            clause = f"It offers {number(mw)} MW of a capacity of {number(unit.capacity_mw)} MW"
            short.add([reason("no_offer", "1.10.1A(d)", clause)], [hour])
    for each in (*short.reasons(), *unbound_hours(resource.book, day, unit, rules).reasons()):
        yield notice(now, "must_offer_missed", each.rule, each.message[:-1], resource.name)


def forget(resource: Resource, midnight: datetime) -> None:
    """Drops what no rule can ask for once the Operating Day before `midnight` is settled."""
    first, today = hour_of(midnight), day_at(midnight)
    pruned: dict[int, Book] = {}  # Books that were one stay one.

    def since(book: Book) -> Book:
        if id(book) not in pruned:
            pruned[id(book)] = book.since(first)
        return pruned[id(book)]

    # Yesterday's stay a day longer, to tell whether a run or a day-ahead schedule goes on.
    yesterday = hours_of(today - DAY).start
    kept = [each for each in resource.commitments if each.hours and _stop(each) > yesterday]
    resource.commitments = [each for each in kept if not _superseded(each, kept, yesterday)]
    books = [since(each.book) if _needs_book(each, midnight) else Book() for each in kept]
    resource.book = since(resource.book)
    for commitment, book in zip(kept, books, strict=True):
        commitment.book = book
    monday = week_start(midnight - DAY)
    resource.runs = [run for run in resource.runs if run.opened is None or run.opened >= monday]
    for by_period in (resource.startup_basis, resource.price_based_costs):
        for period in sorted(each for each in by_period if each <= today - DAY)[:-1]:
            del by_period[period]


def _stop(commitment: Commitment) -> Hour:
    return max(commitment.hours.stop, commitment.day_ahead_hours.stop)


def _needs_book(commitment: Commitment, midnight: datetime) -> bool:
    """Its offers make the Committed Offer, cost its award, and show what a cap saw updated."""
    lasts = commitment.event.award or (commitment.cap and commitment.cap.ends > midnight)
    return (_stop(commitment) if lasts else commitment.firm_hours.stop) > hour_of(midnight)


def _superseded(commitment: Commitment, all_kept: list[Commitment], before: Hour) -> bool:
    """An open commitment that was never released gives way to a later one of its kind."""
    if commitment.event.end or commitment.released or commitment.firm_hours.stop > before:
        return False
    return any(
        later.received > commitment.received
        and later.event.end is None
        and later.released is None
        and later.hours.start <= before
        for later in all_kept
    )
