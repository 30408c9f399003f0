"""Costs an hour for the balancing Operating Reserve credit (3.2.3(e)).

It does so twice, on the readings and on the dispatch MW, since no seller may gain by deviating.
"""

from collections.abc import Iterator, Sequence
from math import inf

from msgspec import Struct
from msgspec.structs import replace

from offerstream.events import Offer, ResourceRegistered
from offerstream.market.calendar import (
    HOUR,
    Hour,
    day_end,
    day_of,
    day_start,
    hour_of,
    hour_start,
)
from offerstream.market.committed_offer import Committed
from offerstream.market.credits.costs import Costed, Stretch
from offerstream.market.credits.lesser_offer import Comparison, Offered, Running, on_lesser_offer
from offerstream.market.credits.offer_cost import cost_per_h, lowest_cost_offer
from offerstream.market.credits.periods import Period, limits_from, periods_in
from offerstream.market.credits.schedule import Span
from offerstream.market.credits.shortfall import own_deviation
from offerstream.market.final_offer import offer_in_use
from offerstream.market.meter import Output
from offerstream.market.offers.book import NO_LIMITS
from offerstream.market.offers.kinds import STORAGE
from offerstream.market.offers.terms import within_limits
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import CreditedClocks, Resource, Run, ScheduledStart


class Operation(Struct, frozen=True, gc=False):
    """One resource's hour, divided into periods and ready to be costed."""

    resource: Resource
    hour: Hour
    on_readings: Comparison
    # None where the dispatch makes no difference.
    on_dispatch: Comparison | None


def operation_in(
    resource: Resource,
    unit: ResourceRegistered,
    hour: Hour,
    output: Output,
    spans: list[Span],
    committed: Committed | None,
    rules: Rulebook,
) -> Operation | None:
    """None if the hour has nothing to cost."""
    periods = list(periods_in(resource, unit, hour, output.metered_mw, spans, rules))
    offers = _offers(resource, hour, committed, rules) if periods else []
    if not offers:
        return None
    metered, dispatched = [], []
    for period in periods:
        as_read, as_told = _both_ways(resource, unit, period, output, committed, offers)
        metered.append(as_read)
        dispatched.append(as_told)
    on_dispatch = None
    if dispatched != metered:
        on_dispatch = Comparison(unit.kind, offers, periods, dispatched)
    return Operation(resource, hour, Comparison(unit.kind, offers, periods, metered), on_dispatch)


def stretches_of(operations: Sequence[Operation], rules: Rulebook) -> Iterator[Stretch]:
    """Costs many resources' hours together. No one's result depends on the others."""
    on_readings = on_lesser_offer([each.on_readings for each in operations], rules)
    on_dispatch = on_lesser_offer([way for each in operations if (way := each.on_dispatch)], rules)
    for operation, (used, metered) in zip(operations, on_readings, strict=True):
        dispatched: Sequence[Costed | None] = [None] * len(metered)
        if operation.on_dispatch:
            _, dispatched = next(on_dispatch)
        periods = operation.on_readings.periods
        for period, as_read, as_told in zip(periods, metered, dispatched, strict=True):
            yield _stretch(operation, used, period, as_read, as_told, rules)


def _stretch(
    operation: Operation,
    used: Offer,
    period: Period,
    metered: Costed,
    dispatched: Costed | None,
    rules: Rulebook,
) -> Stretch:
    resource, hour, price_based = operation.resource, operation.hour, used.basis == "price"
    clocks, in_min_run = period.credited_to, period.in_min_run
    return Stretch(
        resource=resource.name,
        bus=resource.bus,
        hour=hour,
        first_interval=period.intervals.start,
        start=clocks.start if clocks and period.run and period.commitment else None,
        metered=metered,
        dispatched=dispatched,
        in_schedule=period.span is not None,
        in_min_run=in_min_run,
        min_run_h=_hours_in_day(clocks, hour) if clocks else 0.0,
        award=period.span.award if period.span else None,
        price_based=price_based,
        economic_at_any_price=not in_min_run or _is_short_run(clocks, used, rules),
        lowest_cost_offer=lowest_cost_offer(resource.book, hour, max(metered.output_mw))
        if price_based
        else None,
        stores_energy=operation.on_readings.kind in STORAGE,
    )


def _both_ways(
    resource: Resource,
    unit: ResourceRegistered,
    period: Period,
    output: Output,
    committed: Committed | None,
    offers: list[Offered],
) -> tuple[Running, Running]:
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

    def running(output_mw: list[float], soaking: Run | ScheduledStart | None, on: bool) -> Running:
        as_if_mw = own.undone(output_mw, metered_mw) if own else output_mw
        if as_if_mw == output_mw:
            return Running(output_mw, soaking, on, [], [])
        soak = scheduled if isinstance(scheduled, ScheduledStart) else None
        pairs = list(zip(output_mw, as_if_mw, strict=True))
        costs = {
            as_if: min([cost_per_h(each.used, as_if, soak) for each in offers])
            for as_if in {as_if for mw, as_if in pairs if as_if != mw}
        }
        # An interval with nothing to add back keeps its own cost.
        added = [costs[as_if] if as_if != mw else inf for mw, as_if in pairs]
        return Running(output_mw, soaking, on, as_if_mw, added, own and own.up_to_lmp)

    metered = running(metered_mw, period.soaking, is_online)
    same = dispatch_mw == metered_mw and scheduled is metered.soaking and not is_early
    return metered, metered if same else running(dispatch_mw, scheduled, is_online and not is_early)


def _as_it_stood(offer: Offered, resource: Resource, period: Period) -> Offer:
    """The offer without the limits updates that arrived after the period."""
    limits = limits_from(resource, period.begin)
    if limits is resource.book.limits.get(hour_of(period.begin), NO_LIMITS):
        return offer.used
    then = within_limits(offer.submitted, limits)
    return replace(offer.used, eco_min_mw=then.eco_min_mw, eco_max_mw=then.eco_max_mw)


def _offers(
    resource: Resource, hour: Hour, committed: Committed | None, rules: Rulebook
) -> list[Offered]:
    """The Committed Offer and then the Final Offer, where they differ."""
    offers = [Offered(committed.terms.entry.offer, committed.terms.offer)] if committed else []
    final = resource.final
    if final and final.hour == hour:
        if (last := Offered(final.submitted, final.used)) not in offers:
            offers.append(last)
    elif not offers and (choice := offer_in_use(resource, hour_start(hour), rules).choice):
        offers.append(Offered(choice.terms.entry.offer, choice.terms.offer))
    return offers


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
