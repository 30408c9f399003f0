"""Keeps a resource's state small, by dropping what no rule needs any more."""

from collections.abc import Iterable
from datetime import datetime

from offerstream.market.calendar import DAY, Hour, day_at, hour_of, hours_of
from offerstream.market.offers.book import Book
from offerstream.market.run_limits import week_start
from offerstream.market.state import Commitment, Resource


def forget_hour(resources: Iterable[Resource], oldest_case: int) -> None:
    """`oldest_case` is the number of the first SCED case whose own target time is still to come.

    Updates from just before it are kept too, since it may have been solved before they arrived.
    """
    for resource in resources:
        if resource.earlier_limits:
            resource.earlier_limits = tuple(
                e for e in resource.earlier_limits if e.last_case >= oldest_case - 1
            )
        if resource.runs:
            resource.runs[-1].dropouts = ()


def forget_day(resources: Iterable[Resource], midnight: datetime) -> None:
    """Drops what no rule can ask for once the Operating Day before `midnight` is settled."""
    today, monday = day_at(midnight), week_start(midnight - DAY)
    # Yesterday's commitments stay a day longer, to tell whether a run or a schedule goes on.
    yesterday = hours_of(today - DAY).start
    for resource in resources:
        if resource.runs:
            _forget_runs(resource, yesterday, hour_of(midnight), monday)
        _forget_offers(resource, yesterday, midnight)
        for by_day in (resource.units_at_close, resource.schedules_at_close):
            for day in [each for each in by_day if each < today] if by_day else ():
                del by_day[day]
        for by_period in (resource.startup_basis, resource.price_based_costs):
            if len(by_period) > 1:
                for period in sorted(each for each in by_period if each <= today - DAY)[:-1]:
                    del by_period[period]


def _forget_runs(resource: Resource, yesterday: Hour, first: Hour, monday: datetime) -> None:
    """The last run keeps what it needs to know of the commitments and limits that will go."""
    run = resource.runs[-1]
    if run.opened is None:
        ended = (each for each in resource.commitments if each.hours and _stop(each) <= yesterday)
        run.was_committed |= any(run.closed < each.until for each in ended)
    else:
        since, limits = hour_of(run.opened), resource.book.limits.items()
        run.had_outage |= any(each.has_outage for hour, each in limits if since <= hour < first)
    resource.runs = [run for run in resource.runs if run.opened is None or run.opened >= monday]


def _forget_offers(resource: Resource, yesterday: Hour, midnight: datetime) -> None:
    first, book = hour_of(midnight), resource.book
    resource.book = book.since(first)
    if not resource.commitments:
        return
    kept = [each for each in resource.commitments if _stop(each) > max(yesterday, each.hours.start)]
    resource.commitments = [each for each in kept if not _superseded(each, kept, yesterday)]
    pruned = {id(book): resource.book}  # Books that were one stay one.
    for commitment in kept:
        own = commitment.book
        if not _needs_book(commitment, midnight):
            commitment.book = Book()
        elif id(own) in pruned:
            commitment.book = pruned[id(own)]
        else:
            commitment.book = pruned[id(own)] = own.since(first)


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
