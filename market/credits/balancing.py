"""Cuts an hour of operation into Segments and costs it on the lesser offer (3.2.3(e))."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from operator import attrgetter, sub
from typing import NamedTuple

from offerstream.events import Offer, ResourceRegistered
from offerstream.market.calendar import (
    HOUR,
    INTERVAL,
    INTERVALS_PER_HOUR,
    NEVER,
    Hour,
    hour_start,
)
from offerstream.market.committed_offer import Committed, offer_in_use
from offerstream.market.credits.costs import Operated
from offerstream.market.credits.offer_cost import (
    cost_per_h,
    lowest_cost_offer,
    may_recover_above_cap,
)
from offerstream.market.credits.starts import started_for
from offerstream.market.offers.curve import incremental
from offerstream.market.offers.kinds import start_cost
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Commitment, Resource, Run


class _Stretch(NamedTuple):
    """Intervals of the hour that stand alike."""

    intervals: slice
    run: Run
    soaking: bool
    in_min_run: bool
    pays_start: bool


class _Costed(NamedTuple):
    # The hour's cost, and what caps took off it: that decides between offers capped alike.
    totals: tuple[float, float]
    used: Offer
    # For each stretch.
    costs_per_h: list[list[float]]
    above_cap_per_h: list[list[float]]
    start_costs: list[float]


def operated(
    resource: Resource,
    unit: ResourceRegistered,
    hour: Hour,
    output_mw: Sequence[float],
    committed: Committed | None,
    rules: Rulebook,
) -> Iterator[Operated]:
    """`output_mw` has the hour's intervals so far. Marks the start-up cost as counted."""
    stretches = list(_stretches(resource, hour, len(output_mw), rules))
    offers = _offers(resource, hour, committed, rules) if stretches else []
    if not offers:
        return
    costed = [_costed(*each, stretches, output_mw, unit, rules) for each in offers]
    lesser = min(costed, key=attrgetter("totals"))
    used, day_ahead = lesser.used, resource.day_ahead_schedule(hour)
    price_based = used.basis == "price"
    for stretch, costs, above_cap, start in zip(
        stretches, lesser.costs_per_h, lesser.above_cap_per_h, lesser.start_costs, strict=True
    ):
        outputs = list(output_mw[stretch.intervals])
        prices = {mw: incremental(used, mw) for mw in set(outputs)}
        yield Operated(
            resource=resource.name,
            bus=unit.bus or resource.name,
            start=stretch.run.closed,
            segment=1 if day_ahead or stretch.in_min_run else 2,
            hour=hour,
            first_interval=stretch.intervals.start,
            output_mw=outputs,
            cost_per_h=costs,
            offer_price=[prices[mw] for mw in outputs],
            above_cap_per_h=above_cap,
            start_cost=start,
            day_ahead=day_ahead.event.start if day_ahead else None,
            award=day_ahead.award_for(hour) if day_ahead else None,
            price_based=price_based,
            directed=not stretch.in_min_run or _is_short_run(stretch.run, used, rules),
            lowest_cost_offer=(
                lowest_cost_offer(resource.book, hour, max(outputs)) if price_based else None
            ),
        )


def _stretches(resource: Resource, hour: Hour, count: int, rules: Rulebook) -> Iterator[_Stretch]:
    opens = hour_start(hour)
    runs = [run for run in resource.runs if (run.opened or NEVER) > opens]
    for first, stop in pairwise(_cuts(resource, runs, opens, count) if runs else ()):
        begin = opens + first * INTERVAL
        target = begin + INTERVAL
        # An interval that two runs share goes to the later.
        within = [run for run in runs if run.closed < target and (run.opened or NEVER) > begin]
        commitment = _directing(resource, within[-1], begin, rules) if within else None
        if commitment:
            run = within[-1]
            pays_start = not run.start_costed and started_for(resource, run, commitment, rules)
            run.start_costed = True
            yield _Stretch(
                slice(first, stop),
                run,
                soaking=bool(
                    run.soak_ends and run.closed < run.soak_ends and target <= run.soak_ends
                ),
                in_min_run=bool(run.min_run_ends and max(begin, run.closed) < run.min_run_ends),
                pays_start=pays_start,
            )


def _cuts(resource: Resource, runs: list[Run], opens: datetime, count: int) -> list[int]:
    """The intervals at which anything may change."""
    times = [t for run in runs for t in (run.closed, run.opened, run.soak_ends, run.min_run_ends)]
    for each in resource.commitments:
        times += (each.event.start, each.event.end, each.released)
    closes, cuts = opens + HOUR, {0, count}
    for moment in times:
        if moment and opens < moment < closes:
            cuts |= {(moment - opens) // INTERVAL, -((opens - moment) // INTERVAL)}
    return sorted(cut for cut in cuts if cut <= count)


def _directing(resource: Resource, run: Run, begin: datetime, rules: Rulebook) -> Commitment | None:
    """The pool commitment that an interval is run under. Segment 1 outlasts a shorter one."""
    commitment = resource.commitment_at(max(begin, run.closed))
    if commitment is None and run.min_run_ends and begin < run.min_run_ends:
        earlier = (
            each
            for each in reversed(resource.commitments)
            if each.hours
            and each.event.start <= begin
            and run.closed < min(each.released or NEVER, each.event.end or NEVER)
            and started_for(resource, run, each, rules)
        )
        commitment = next(earlier, None)
    if commitment is None or commitment.event.self_scheduled:
        return None
    begun = commitment.event.start < begin + INTERVAL
    return commitment if begun or started_for(resource, run, commitment, rules) else None


def _offers(
    resource: Resource, hour: Hour, committed: Committed | None, rules: Rulebook
) -> list[tuple[Offer, Offer]]:
    """The Committed and the Final Offer, each as submitted and as used."""
    offers = [(committed.terms.entry.offer, committed.terms.offer)] if committed else []
    final = resource.final
    if final and final.hour == hour:
        if (final.submitted, final.used) not in offers:
            offers.append((final.submitted, final.used))
    elif not offers and (choice := offer_in_use(resource, hour_start(hour), rules).choice):
        offers.append((choice.terms.entry.offer, choice.terms.offer))
    return offers


def _costed(
    submitted: Offer,
    used: Offer,
    stretches: list[_Stretch],
    output_mw: Sequence[float],
    unit: ResourceRegistered,
    rules: Rulebook,
) -> _Costed:
    costs = [_costs_per_h(used, each, output_mw[each.intervals]) for each in stretches]
    starts = [
        start_cost(used, unit.kind, each.run.temperature or "cold") if each.pays_start else 0.0
        for each in stretches
    ]
    total = sum(map(sum, costs)) / INTERVALS_PER_HOUR + sum(starts)
    above_cap: list[list[float]] = [[] for _ in stretches]
    if may_recover_above_cap(submitted, used, unit.kind, rules):
        whole = (_costs_per_h(submitted, each, output_mw[each.intervals]) for each in stretches)
        above_cap = [list(map(sub, *pair)) for pair in zip(whole, costs, strict=True)]
    return _Costed((total, sum(map(sum, above_cap))), used, costs, above_cap, starts)


def _costs_per_h(offer: Offer, stretch: _Stretch, outputs: Sequence[float]) -> list[float]:
    soaking = stretch.run.temperature if stretch.soaking else None
    costs = {mw: cost_per_h(offer, mw, soaking) for mw in set(outputs)}
    return [costs[mw] for mw in outputs]


def _is_short_run(run: Run, offer: Offer, rules: Rulebook) -> bool:
    """3.2.3(m)(iii): an hour or less of soak and minimum run, and more than one start a day."""
    span = (run.min_run_ends or run.closed) - run.closed
    restarts = offer.max_daily_starts is None or offer.max_daily_starts > 1
    return restarts and span / HOUR <= rules.credits.short_run_h
