"""Keeps a resource's state small, by dropping what no rule needs any more."""

from datetime import datetime

from offerstream.market.calendar import DAY, Hour, day_at, hour_of, hours_of
from offerstream.market.offers.book import Book
from offerstream.market.run_limits import week_start
from offerstream.market.state import Commitment, Resource


def forget_hour(resource: Resource, oldest_case: int) -> None:
    """`oldest_case` is the number of the first SCED case whose own target time is still to come.

    Updates from just before it are kept too, since it may have been solved before they arrived.
    """
    if resource.earlier_limits:
        resource.earlier_limits = tuple(
            e for e in resource.earlier_limits if e.last_case >= oldest_case - 1
        )
    if resource.runs:
        resource.runs[-1].dropouts = ()


def forget_day(resource: Resource, midnight: datetime) -> None:
    """Drops what no rule can ask for once the Operating Day before `midnight` is settled."""
    first, today = hour_of(midnight), day_at(midnight)
    pruned: dict[int, Book] = {}  # Books that were one stay one.

    def since(book: Book) -> Book:
        if id(book) not in pruned:
            pruned[id(book)] = book.since(first)
        return pruned[id(book)]

    # Yesterday's stay a day longer, to tell whether a run or a day-ahead schedule goes on.
    yesterday = hours_of(today - DAY).start
    kept = [each for each in resource.commitments if _stop(each) > max(yesterday, each.hours.start)]
    if run := resource.run:
        ended = (each for each in resource.commitments if each.hours and _stop(each) <= yesterday)
        run.was_committed |= any(run.closed < each.until for each in ended)
    elif resource.runs and (stopped := resource.runs[-1].opened):
        limits = (
            each for hour, each in resource.book.limits.items() if hour_of(stopped) <= hour < first
        )
        resource.runs[-1].had_outage |= any(each.has_outage for each in limits)
    resource.units_at_close = {d: u for d, u in resource.units_at_close.items() if d >= today}
    resource.schedules_at_close = {
        d: s for d, s in resource.schedules_at_close.items() if d >= today
    }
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
    return max(commitment.hours.stop, commitment.firm_hours.stop)


def _needs_book(commitment: Commitment, midnight: datetime) -> bool:
    """Whether its offers are still needed: for a Committed Offer, an award or a cap."""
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
