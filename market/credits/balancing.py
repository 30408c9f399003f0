"""Costs an hour on the lesser of the Committed and the Final Offer (3.2.3(e)).

It does so twice, on the readings and on the dispatch MW, since no seller may gain by deviating.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from operator import sub
from typing import NamedTuple

from offerstream.events import Offer, ResourceRegistered
from offerstream.market.amounts import mw_above
from offerstream.market.calendar import (
    HOUR,
    INTERVAL,
    INTERVALS_PER_HOUR,
    Hour,
    day_end,
    day_of,
    day_start,
    hour_start,
)
from offerstream.market.committed_offer import Committed
from offerstream.market.credits.costs import Costed, Stretch
from offerstream.market.credits.offer_cost import (
    cost_per_h,
    lowest_cost_offer,
    may_recover_above_cap,
)
from offerstream.market.credits.periods import Period, periods_in
from offerstream.market.credits.schedule import Span
from offerstream.market.final_offer import offer_in_use
from offerstream.market.meter import Output
from offerstream.market.offers.book import NO_LIMITS
from offerstream.market.offers.curve import incremental
from offerstream.market.offers.kinds import STORAGE, start_cost
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Resource


class _Offered(NamedTuple):
    submitted: Offer
    used: Offer


def stretches_in(
    resource: Resource,
    unit: ResourceRegistered,
    hour: Hour,
    output: Output,
    spans: list[Span],
    committed: Committed | None,
    rules: Rulebook,
) -> Iterator[Stretch]:
    periods = list(periods_in(resource, unit, hour, output.metered_mw, spans, rules))
    offers = _offers(resource, hour, committed, rules) if periods else []
    if not offers:
        return
    metered_mw = [_metered_mw(each, output) for each in periods]
    dispatch_mw = [_dispatch_mw(each, output, unit) for each in periods]
    used, metered = _on_lesser_offer(offers, periods, metered_mw, unit, rules)
    dispatched = metered
    if dispatch_mw != metered_mw:
        _, dispatched = _on_lesser_offer(offers, periods, dispatch_mw, unit, rules)
    price_based = used.basis == "price"
    for period, as_metered, as_dispatched in zip(periods, metered, dispatched, strict=True):
        span, credited_to = period.span, period.credited_to
        award = (round(span.award[0], 6), span.award[1]) if span and span.award else None
        is_own = award and _is_shortfall_own(
            resource, unit, hour, period, award[0], offers[-1].used
        )
        yield Stretch(
            resource=resource.name,
            bus=unit.bus or resource.name,
            hour=hour,
            first_interval=period.intervals.start,
            start=credited_to[0] if credited_to and period.run and period.commitment else None,
            metered=as_metered,
            dispatched=None if as_dispatched is as_metered else as_dispatched,
            in_schedule=span is not None,
            in_min_run=period.in_min_run,
            min_run_h=_hours_in_day(*credited_to, hour) if credited_to else 0.0,
            award=award,
            award_cost_per_h=_award_cost(resource, period, award[0], offers)
            if award and is_own
            else None,
            price_based=price_based,
            economic_at_any_price=not period.in_min_run or _is_short_run(period, used, rules),
            lowest_cost_offer=(
                lowest_cost_offer(resource.book, hour, max(as_metered.output_mw))
                if price_based
                else None
            ),
            stores_energy=unit.kind in STORAGE,
        )


def _metered_mw(period: Period, output: Output) -> list[float]:
    mw = output.metered_mw[period.intervals]
    return mw if period.run else [0.0] * len(mw)


def _dispatch_mw(period: Period, output: Output, unit: ResourceRegistered) -> list[float]:
    mw = output.dispatch_mw[period.intervals]
    if period.bought_back:  # The release is the instruction, whatever a stale case still says.
        return [0.0] * len(mw)
    return mw if period.run or unit.kind in STORAGE else [max(0.0, each) for each in mw]


def _offers(
    resource: Resource, hour: Hour, committed: Committed | None, rules: Rulebook
) -> list[_Offered]:
    """The Committed Offer and then the Final Offer, where they differ."""
    offers = [_Offered(committed.terms.entry.offer, committed.terms.offer)] if committed else []
    final = resource.final
    if final and final.hour == hour:
        if (final.submitted, final.used) not in offers:
            offers.append(_Offered(final.submitted, final.used))
    elif not offers and (choice := offer_in_use(resource, hour_start(hour), rules).choice):
        offers.append(_Offered(choice.terms.entry.offer, choice.terms.offer))
    return offers


def _on_lesser_offer(
    offers: list[_Offered],
    periods: list[Period],
    outputs_mw: list[list[float]],
    unit: ResourceRegistered,
    rules: Rulebook,
) -> tuple[Offer, list[Costed]]:
    """Of two offers that cost the same once capped, the lesser is the lower as submitted."""
    costed = [
        (
            offer.used,
            [_costed(offer, *each, unit, rules) for each in zip(periods, outputs_mw, strict=True)],
        )
        for offer in offers
    ]
    return costed[0] if len(costed) == 1 else min(costed, key=lambda each: _totals(each[1]))


def _totals(costed: Sequence[Costed]) -> tuple[float, float]:
    cost = sum(sum(each.cost_per_h) / INTERVALS_PER_HOUR + each.start_cost for each in costed)
    return round(cost, 6), sum(sum(each.above_cap_per_h) for each in costed)


def _costed(
    offer: _Offered,
    period: Period,
    output_mw: list[float],
    unit: ResourceRegistered,
    rules: Rulebook,
) -> Costed:
    submitted, used = offer
    levels_mw = set(output_mw)
    costs = _costs_per_h(used, period, output_mw, levels_mw)
    prices = {mw: incremental(used, mw) for mw in levels_mw}
    above_cap = []
    if submitted is not used and may_recover_above_cap(submitted, used, unit.kind, rules):
        above_cap = list(map(sub, _costs_per_h(submitted, period, output_mw, levels_mw), costs))
    return Costed(
        output_mw=output_mw,
        cost_per_h=costs,
        offer_price=[prices[mw] for mw in output_mw],
        above_cap_per_h=above_cap,
        start_cost=min(
            (start_cost(used, unit.kind, each) for each in period.start_states), default=0.0
        ),
    )


def _costs_per_h(
    offer: Offer, period: Period, output_mw: list[float], levels_mw: set[float]
) -> list[float]:
    """A unit that is online at 0 MW has its no-load cost. One that is off has none."""
    online, soaking = period.run is not None and period.commitment is not None, period.soaking
    costs = {mw: cost_per_h(offer, mw, soaking) if mw or online else 0.0 for mw in levels_mw}
    return [costs[mw] for mw in output_mw]


def _is_shortfall_own(
    resource: Resource,
    unit: ResourceRegistered,
    hour: Hour,
    period: Period,
    award_mw: float,
    offer: Offer,
) -> bool:
    """Whether it is the seller's doing, and not PJM's, if the resource falls short of its award."""
    run, block = period.run, resource.scheduled_start
    limits = resource.book.limits.get(hour, NO_LIMITS)
    if mw_above(max(award_mw, 0.0), min(limits.least_max_mw, offer.eco_max_mw)) or mw_above(
        min(offer.eco_min_mw, 0.0), award_mw
    ):
        return True
    if period.bought_back:
        return False
    if run is None or period.commitment is None or run.restart_of or run.dropouts:
        return True
    stops = run.opened is not None and run.opened < period.begin + INTERVAL
    late = block is not None and run.temperature is not None and run.closed > block.at
    return (
        stops
        or late
        or limits.fixed_output
        or not limits.available
        or unit.kind in ("wind", "solar")
    )


def _award_cost(
    resource: Resource, period: Period, award_mw: float, offers: list[_Offered]
) -> float:
    block = resource.scheduled_start
    soaking = block if block and period.begin + INTERVAL <= block.soak_ends else None
    return min(cost_per_h(offer.used, award_mw, soaking) for offer in offers)


def _hours_in_day(since: datetime, until: datetime | None, hour: Hour) -> float:
    if until is None:
        return 0.0
    day = day_of(hour)
    return max(0.0, (min(until, day_end(day)) - max(since, day_start(day))) / HOUR)


def _is_short_run(period: Period, offer: Offer, rules: Rulebook) -> bool:
    """3.2.3(m)(iii): an hour or less of soak and minimum run, and more than one start a day."""
    if period.credited_to is None:
        return False
    closed, min_run_ends = period.credited_to
    restarts = offer.max_daily_starts is None or offer.max_daily_starts > 1
    return restarts and ((min_run_ends or closed) - closed) / HOUR <= rules.credits.short_run_h
