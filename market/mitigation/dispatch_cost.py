"""Dispatch cost, by which a schedule is chosen (6.4.1(g))."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from math import fsum
from typing import NamedTuple

from offerstream.events import Offer
from offerstream.events.fields import Kind, Temperature
from offerstream.events.offer import soak_at
from offerstream.market.amounts import above, exact_mw
from offerstream.market.calendar import HOUR, Hour, hour_start, hours_between
from offerstream.market.offers.curve import incremental
from offerstream.market.offers.kinds import minimum_run_h, start_cost
from offerstream.market.offers.terms import Terms


class Choice(NamedTuple):
    """The schedule chosen, why, and the dispatch cost of each that was weighed."""

    terms: Terms
    why: str
    costs: dict[str, float]


def hourly_dispatch_cost(offer: Offer) -> float:
    return incremental(offer, offer.eco_min_mw) * exact_mw(offer.eco_min_mw) + offer.no_load_cost


def total_dispatch_cost(
    first: Offer,
    later: Callable[[Hour], Offer | None],
    start: datetime,
    end: datetime | None,
    kind: Kind,
    temperature: Temperature,
) -> float:
    """From the end of soak over the minimum run, or until `end`. Part hours are prorated."""
    soak = soak_at(first.soak, temperature)
    begin = start + timedelta(hours=soak.time_h)
    end = max(begin, end or begin + timedelta(hours=minimum_run_h(first, kind)))
    costs = [start_cost(first, kind, temperature), soak.cost * exact_mw(fsum(soak.profile_mwh))]
    for hour in hours_between(begin, end):
        part = (min(end, hour_start(hour + 1)) - max(begin, hour_start(hour))) / HOUR
        costs.append(part * hourly_dispatch_cost(later(hour) or first))
    return fsum(costs)


def cheapest(
    candidates: Sequence[Terms], why: str, cost_of: Callable[[Offer], float] = hourly_dispatch_cost
) -> Choice:
    """Ties go to a cost schedule, and then by name."""
    costs = {each.offer.schedule: cost_of(each.offer) for each in candidates}
    least = min(costs.values())
    tied = (each for each in candidates if not above(costs[each.offer.schedule], least))
    return Choice(min(tied, key=lambda each: (each.offer.basis, each.offer.schedule)), why, costs)
