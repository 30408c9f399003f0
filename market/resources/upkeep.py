"""What the passing of hours and days does to a resource."""

from collections.abc import Iterator
from datetime import date, datetime

from offerstream.events import Notice, ResourceRegistered
from offerstream.market.amounts import above, number
from offerstream.market.calendar import DAY, Hour, day_at, hour_of, hours_of
from offerstream.market.offers.book import NO_LIMITS, Book
from offerstream.market.offers.parameters import is_flexible
from offerstream.market.offers.terms import operating
from offerstream.market.reasons import Findings, notice, reason
from offerstream.market.resources.clocks import week_start
from offerstream.market.resources.state import Commitment, Resource
from offerstream.market.rules.rulebook import Rulebook


def flexible_on(book: Book, day: date, unit: ResourceRegistered, rules: Rulebook) -> bool:
    """Flexible Resource status needs every offer of the Operating Day to qualify (1.10.9B(e))."""
    hours = hours_of(day)
    entries = {id(e): e for schedule in book.schedules.values() for e in map(schedule.at, hours)}
    offers = [entry.offer for entry in entries.values() if entry and entry.offer.available]
    return (
        bool(offers)
        and not unit.kind.endswith("load_response")
        and all(is_flexible(operating(each, book, hours[0], unit, rules), rules) for each in offers)
    )


def must_offer_notices(
    resource: Resource, unit: ResourceRegistered, day: date, now: datetime, rules: Rulebook
) -> Iterator[Notice]:
    """A Generation Capacity Resource offers its capacity in every hour without an outage."""
    if not unit.capacity_mw:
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
    for each in short.reasons():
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
    kept = [each for each in resource.commitments if each.hours and each.hours.stop > yesterday]
    resource.commitments = [each for each in kept if not _superseded(each, kept, yesterday)]
    books = [since(each.book) if each.firm_hours.stop > first else Book() for each in kept]
    resource.book = since(resource.book)
    for commitment, book in zip(kept, books, strict=True):
        commitment.book = book
    monday = week_start(midnight - DAY)
    resource.runs = [run for run in resource.runs if run.opened is None or run.opened >= monday]
    for by_period in (resource.startup_basis, resource.price_based_costs):
        for period in sorted(each for each in by_period if each <= today - DAY)[:-1]:
            del by_period[period]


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
