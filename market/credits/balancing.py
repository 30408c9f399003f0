"""Costs an hour on the lesser of the Committed and the Final Offer (3.2.3(e)).

It does so twice, on the readings and on the dispatch MW, since no seller may gain by deviating.
"""

from collections.abc import Iterator, Sequence
from math import inf
from operator import sub

from msgspec import Struct
from msgspec.structs import replace

from offerstream.events import Offer, ResourceRegistered
from offerstream.market.calendar import (
    HOUR,
    INTERVALS_PER_HOUR,
    Hour,
    day_end,
    day_of,
    day_start,
    hour_of,
    hour_start,
)
from offerstream.market.committed_offer import Committed
from offerstream.market.credits.costs import Costed, Stretch
from offerstream.market.credits.offer_cost import (
    cost_per_h,
    lowest_cost_offer,
    may_recover_above_cap,
)
from offerstream.market.credits.periods import Period, limits_from, periods_in
from offerstream.market.credits.schedule import Span
from offerstream.market.credits.shortfall import own_deviation
from offerstream.market.final_offer import offer_in_use
from offerstream.market.meter import Output
from offerstream.market.offers.book import NO_LIMITS
from offerstream.market.offers.curve import incremental
from offerstream.market.offers.kinds import STORAGE, start_cost
from offerstream.market.offers.terms import within_limits
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import CreditedClocks, Resource, Run, ScheduledStart


class _Offered(Struct, frozen=True, gc=False):
    submitted: Offer
    used: Offer


class _Running(Struct, frozen=True, gc=False):
    """One period as it was metered, or as it was dispatched."""

    output_mw: list[float]
    soaking: Run | ScheduledStart | None
    # Whether it has its no-load cost at 0 MW.
    is_online: bool
    # The same with the seller's own deviation undone, and what that costs.
    as_if_mw: list[float]
    as_if_cost_per_h: list[float]
    as_if_up_to_lmp: float | None = None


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
    on_readings, on_dispatch = [], []
    for period in periods:
        as_read, as_told = _both_ways(resource, unit, period, output, committed, offers)
        on_readings.append(as_read)
        on_dispatch.append(as_told)
    used, metered = _on_lesser_offer(offers, periods, on_readings, unit, rules)
    dispatched = metered
    if on_dispatch != on_readings:
        _, dispatched = _on_lesser_offer(offers, periods, on_dispatch, unit, rules)
    price_based = used.basis == "price"
    for period, as_metered, as_dispatched in zip(periods, metered, dispatched, strict=True):
        clocks, in_min_run = period.credited_to, period.in_min_run
        highest_mw = max(as_metered.output_mw)
        yield Stretch(
            resource=resource.name,
            bus=resource.bus,
            hour=hour,
            first_interval=period.intervals.start,
            start=clocks.start if clocks and period.run and period.commitment else None,
            metered=as_metered,
            dispatched=None if as_dispatched is as_metered else as_dispatched,
            in_schedule=period.span is not None,
            in_min_run=in_min_run,
            min_run_h=_hours_in_day(clocks, hour) if clocks else 0.0,
            award=period.span.award if period.span else None,
            price_based=price_based,
            economic_at_any_price=not in_min_run or _is_short_run(clocks, used, rules),
            lowest_cost_offer=lowest_cost_offer(resource.book, hour, highest_mw)
            if price_based
            else None,
            stores_energy=unit.kind in STORAGE,
        )


def _both_ways(
    resource: Resource,
    unit: ResourceRegistered,
    period: Period,
    output: Output,
    committed: Committed | None,
    offers: list[_Offered],
) -> tuple[_Running, _Running]:
    """The period as it was metered, and as PJM dispatched and scheduled it."""
    metered_mw, dispatch_mw = (
        output.metered_mw[period.intervals],
        output.dispatch_mw[period.intervals],
    )
    if period.run is None:
        metered_mw = [0.0] * len(metered_mw)
        dispatch_mw = dispatch_mw if unit.kind in STORAGE else [max(0.0, mw) for mw in dispatch_mw]
    if period.bought_back:  # The release is the instruction, whatever a stale case still says.
        dispatch_mw = [0.0] * len(dispatch_mw)
    is_online, is_early = period.run is not None and period.commitment is not None, period.is_early
    if is_early:  # Before the commitment begins, only a case can ask for output.
        named = zip(dispatch_mw, output.is_named[period.intervals], strict=True)
        dispatch_mw = [mw if is_named else 0.0 for mw, is_named in named]
    final = _as_it_stood(offers[-1], resource, period)
    own = own_deviation(resource, unit, period, metered_mw, committed, final)
    scheduled = period.scheduled_soak(resource)

    def running(output_mw: list[float], soaking: Run | ScheduledStart | None, on: bool) -> _Running:
        as_if_mw = own.undone(output_mw, metered_mw) if own else output_mw
        if as_if_mw == output_mw:
            return _Running(output_mw, soaking, on, [], [])
        soak = scheduled if isinstance(scheduled, ScheduledStart) else None
        pairs = list(zip(output_mw, as_if_mw, strict=True))
        costs = {
            as_if: min([cost_per_h(each.used, as_if, soak) for each in offers])
            for as_if in {as_if for mw, as_if in pairs if as_if != mw}
        }
        # An interval with nothing to add back keeps its own cost.
        added = [costs[as_if] if as_if != mw else inf for mw, as_if in pairs]
        return _Running(output_mw, soaking, on, as_if_mw, added, own and own.up_to_lmp)

    metered = running(metered_mw, period.soaking, is_online)
    same = dispatch_mw == metered_mw and scheduled is metered.soaking and not is_early
    return metered, metered if same else running(dispatch_mw, scheduled, is_online and not is_early)


def _as_it_stood(offer: _Offered, resource: Resource, period: Period) -> Offer:
    """The offer without the limits updates that arrived after the period."""
    limits = limits_from(resource, period.begin)
    if limits is resource.book.limits.get(hour_of(period.begin), NO_LIMITS):
        return offer.used
    then = within_limits(offer.submitted, limits)
    return replace(offer.used, eco_min_mw=then.eco_min_mw, eco_max_mw=then.eco_max_mw)


def _offers(
    resource: Resource, hour: Hour, committed: Committed | None, rules: Rulebook
) -> list[_Offered]:
    """The Committed Offer and then the Final Offer, where they differ."""
    offers = [_Offered(committed.terms.entry.offer, committed.terms.offer)] if committed else []
    final = resource.final
    if final and final.hour == hour:
        if (last := _Offered(final.submitted, final.used)) not in offers:
            offers.append(last)
    elif not offers and (choice := offer_in_use(resource, hour_start(hour), rules).choice):
        offers.append(_Offered(choice.terms.entry.offer, choice.terms.offer))
    return offers


def _on_lesser_offer(
    offers: list[_Offered],
    periods: list[Period],
    runnings: Sequence[_Running],
    unit: ResourceRegistered,
    rules: Rulebook,
) -> tuple[Offer, list[Costed]]:
    """Of two offers that cost the same once capped, the lesser is the lower as submitted."""
    lesser: tuple[Offer, list[Costed]] | None = None
    for offer in offers:
        costed = [
            _costed(offer, *each, unit, rules) for each in zip(periods, runnings, strict=True)
        ]
        if lesser is None or _totals(costed) < _totals(lesser[1]):
            lesser = offer.used, costed
    assert lesser, "there is an offer"
    return lesser


def _totals(costed: Sequence[Costed]) -> tuple[float, float]:
    cost = sum(sum(each.cost_per_h) / INTERVALS_PER_HOUR + each.start_cost for each in costed)
    return round(cost, 6), sum(sum(each.above_cap_per_h) for each in costed)


def _costed(
    offer: _Offered, period: Period, running: _Running, unit: ResourceRegistered, rules: Rulebook
) -> Costed:
    submitted, used, output_mw = offer.submitted, offer.used, running.output_mw
    levels_mw = set(output_mw)
    costs = _costs_per_h(used, running, levels_mw)
    prices = {mw: incremental(used, mw) for mw in levels_mw}
    above_cap = []
    if submitted is not used and may_recover_above_cap(submitted, used, unit.kind, rules):
        above_cap = list(map(sub, _costs_per_h(submitted, running, levels_mw), costs))
    states = period.start_states
    return Costed(
        output_mw=output_mw,
        cost_per_h=costs,
        offer_price=list(map(prices.__getitem__, output_mw)),
        above_cap_per_h=above_cap,
        start_cost=min(start_cost(used, unit.kind, each) for each in states) if states else 0.0,
        as_if_mw=running.as_if_mw,
        as_if_cost_per_h=running.as_if_cost_per_h,
        as_if_up_to_lmp=running.as_if_up_to_lmp,
    )


def _costs_per_h(offer: Offer, running: _Running, levels_mw: set[float]) -> list[float]:
    """A unit that is online at 0 MW has its no-load cost. One that is off has none."""
    online, soaking = running.is_online, running.soaking
    costs = {mw: cost_per_h(offer, mw, soaking) if mw or online else 0.0 for mw in levels_mw}
    return list(map(costs.__getitem__, running.output_mw))


def _hours_in_day(clocks: CreditedClocks, hour: Hour) -> float:
    """How much of the soak plus minimum run lies in the hour's Operating Day."""
    day = day_of(hour)
    if clocks.min_run_ends is None or clocks.min_run_ends <= day_start(day):
        return 0.0
    return (min(clocks.min_run_ends, day_end(day)) - max(clocks.start, day_start(day))) / HOUR


def _is_short_run(clocks: CreditedClocks | None, offer: Offer, rules: Rulebook) -> bool:
    """Whether it runs for an hour or less, and may start again that day (3.2.3(m)(iii))."""
    if clocks is None:
        return False
    restarts = offer.max_daily_starts is None or offer.max_daily_starts > 1
    run_h = ((clocks.min_run_ends or clocks.start) - clocks.start) / HOUR
    return restarts and run_h <= rules.credits.short_run_h
