"""The day-ahead schedule: which commitment holds when, and where a block of awards begins."""

from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from offerstream.events import Offer
from offerstream.events.offer import soak_at
from offerstream.market.amounts import exact_mw, sign_of
from offerstream.market.calendar import HOUR, NEVER, Hour, hour_of, hour_start
from offerstream.market.clocks import temperature_between
from offerstream.market.state import Commitment, Resource, ScheduledStart


class Span(NamedTuple):
    """The part of one hour for which a resource is pool-scheduled day-ahead, or has an award."""

    commitment: Commitment
    since: datetime
    until: datetime
    award: tuple[float, float] | None

    @property
    def is_pool_scheduled(self) -> bool:
        return not self.commitment.event.self_scheduled


def spans_in(resource: Resource, hour: Hour) -> list[Span]:
    """In order of time. Where day-ahead commitments overlap, the latest with an award holds."""
    opens, closes, spans = hour_start(hour), hour_start(hour + 1), []
    for each in resource.commitments:
        start, end = each.event.start, each.scheduled_until
        if start < end and start < closes and opens < end:
            spans.append(Span(each, max(opens, start), min(closes, end), _award(each, hour)))
    if not spans:
        return spans
    if len(spans) > 1:
        times = sorted({moment for each in spans for moment in (each.since, each.until)})
        spans = [
            max(reversed(holding), key=_has_award)._replace(since=since, until=until)
            for since, until in pairwise(times)
            if (holding := [each for each in spans if each.since <= since < each.until])
        ]
    return [each for each in spans if each.award or each.is_pool_scheduled]


def _has_award(span: Span) -> bool:
    return span.award is not None


def _award(commitment: Commitment, hour: Hour) -> tuple[float, float] | None:
    award = commitment.award_for(hour)
    return award and (exact_mw(award[0]) if sign_of(award[0]) else 0.0, award[1])


def is_scheduled_to_run(resource: Resource, moment: datetime) -> bool:
    """Whether a day-ahead commitment has it running at `moment`. An award of 0 MW does not."""
    for each in reversed(resource.commitments):
        if each.event.start <= moment < each.scheduled_until:
            award = each.award_for(hour_of(moment))
            return award is None or sign_of(award[0]) != 0
    return False


def begins_block(resource: Resource, moment: datetime) -> bool:
    return not is_scheduled_to_run(resource, moment - timedelta.resolution)


def scheduled_start(resource: Resource, span: Span, offer: Offer) -> ScheduledStart:
    """How the block of awards that holds `span` began. Call it for each span, in order.

    A block has a start and a soak, unless the unit is still on a run that began before the award
    was received. What the unit did after that makes no difference.
    """
    commitment, known = span.commitment, resource.scheduled_start
    if begins_block(resource, span.since):
        return _start_at(resource, commitment, span.since, offer)
    start = commitment.event.start
    if begins_block(resource, start) and not (known and known.at >= start):
        return _start_at(resource, commitment, start, offer)  # Its first hours were not seen.
    return known or ScheduledStart(start, commitment.received, None, start)


def _start_at(
    resource: Resource, commitment: Commitment, at: datetime, offer: Offer
) -> ScheduledStart:
    earlier = [r for r in resource.runs if r.temperature is None or r.closed < commitment.received]
    earlier = [run for run in earlier if run.temperature is None or run.closed <= at]
    if earlier and (earlier[-1].opened or NEVER) > at:
        return ScheduledStart(at, commitment.received, None, at)
    stops = [earlier[-1].opened if earlier else _offline_since(resource, commitment)]
    stops.append(_last_scheduled(resource, at))
    temperature = temperature_between(
        commitment.unit or resource.unit, max(filter(None, stops), default=None), at
    )
    soak = soak_at(offer.soak, temperature)
    soak_ends = at + timedelta(hours=soak.time_h)
    return ScheduledStart(at, commitment.received, temperature, soak_ends, soak.cost)


def _offline_since(resource: Resource, commitment: Commitment) -> datetime | None:
    if commitment.offline_since:
        return commitment.offline_since
    return resource.runs[0].offline_since if resource.runs else resource.offline_since


def _last_scheduled(resource: Resource, before: datetime) -> datetime | None:
    """When the block before this one ends."""
    ends = []
    for each in resource.commitments:
        until = min(each.scheduled_until, before)
        while until > each.event.start and not is_scheduled_to_run(
            resource, until - HOUR.resolution
        ):
            until = hour_start(hour_of(until - HOUR.resolution))
        ends += [until] if until > each.event.start else []
    return max(ends, default=None)
