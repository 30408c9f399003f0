"""The limits on credits for market-based offers under a MaxGen Condition (3.2.3(m), (n)).

A MaxGen Condition is a Maximum Generation Emergency, or an alert of one.
"""

from datetime import date, datetime
from itertools import groupby
from math import fsum
from operator import attrgetter
from typing import NamedTuple

from offerstream.events import Reason
from offerstream.market.amounts import above, cents, dollars, mw_above
from offerstream.market.calendar import DAY, eastern
from offerstream.market.credits.costs import Awarded
from offerstream.market.credits.segments import Segment
from offerstream.market.reasons import reason
from offerstream.market.rules.rulebook import Rulebook


class _Hour(NamedTuple):
    """One running hour of the day-ahead schedule. Two awards may share it."""

    hour: int
    mwh: float
    price: float
    awards: list[Awarded]


def balancing_fault(segments: list[Segment], credit: float, rules: Rulebook) -> Reason | None:
    """3.2.3(m), for the Segments that ran on a market-based offer, and their whole credit.

    It spares a unit that ran only as it cleared day-ahead (3.2.3(n)).
    """
    parts = [part for segment in segments for part in segment.parts if part.start]
    if not credit or all(part.in_schedule for part in parts):
        return None
    sums = [segment.lesser for segment in segments]
    mwh, revenue = fsum(s.economic_mwh for s in sums), fsum(s.economic_revenue for s in sums)
    if not mw_above(mwh, 0):  # The formula has no value, so every interval is taken.
        mwh, revenue = fsum(s.mwh for s in sums), fsum(s.revenue for s in sums)
    if not mw_above(mwh, 0):
        return None
    cost_offers = [part.lowest_cost_offer for part in parts]
    return _exceeded((credit + revenue) / mwh, cost_offers, "3.2.3(m)", rules)


def day_ahead_limit(
    awards: list[Awarded], day: date, credit: float, notice: datetime, rules: Rulebook
) -> tuple[float, Reason | None]:
    """What 3.2.3(n) leaves of a day-ahead credit. `notice` is when MaxGen was first announced."""
    hours = _specified_hours(awards)
    specified = [award for hour in hours for award in hour.awards]
    if not any(award.price_based for award in specified):
        return credit, None
    if notice < eastern(day - DAY, rules.credits.max_gen_notice):
        offered = fsum(award.mwh * award.offer_price for award in specified)
        price = (credit + offered) / fsum(hour.mwh for hour in hours)
        if why := _exceeded(
            price, [each.lowest_cost_offer for each in specified], "3.2.3(n)", rules
        ):
            return 0.0, why
    limit, share = rules.credits.effective_offer_price_limit, credit / len(hours)
    most = fsum(min(share, hour.mwh * max(0.0, limit - hour.price)) for hour in hours)
    if not above(credit, most):
        return credit, None
    clause = (
        f"On a MaxGen day, compensation is limited to {dollars(limit)}/MWh in each Specified Hour. "
        f"That leaves {dollars(cents(most))} of a credit of {dollars(cents(credit))}"
    )
    return most, reason("max_gen_compensation_limited", "3.2.3(n)", clause)


def _specified_hours(awards: list[Awarded]) -> list[_Hour]:
    """The day's one run of consecutive hours with the highest Day-ahead Price."""
    hours = []
    running = sorted((each for each in awards if mw_above(each.mwh, 0)), key=attrgetter("hour"))
    for hour, same in groupby(running, attrgetter("hour")):
        own = list(same)
        mwh = fsum(each.mwh for each in own)
        hours.append(_Hour(hour, mwh, fsum(each.mwh * each.price for each in own) / mwh, own))
    for count in range(min(running[0].specified_hours, len(hours)) if running else 0, 0, -1):
        spans = (hours[first : first + count] for first in range(len(hours) - count + 1))
        if consecutive := [span for span in spans if span[-1].hour - span[0].hour < count]:
            return max(consecutive, key=lambda span: round(fsum(each.price for each in span), 6))
    return []


def _exceeded(
    price: float, cost_offers: list[float | None], rule: str, rules: Rulebook
) -> Reason | None:
    limit = rules.credits.effective_offer_price_limit
    limit = max([limit, *(each for each in cost_offers if each is not None)])
    if not above(price, limit):
        return None
    clause = (
        f"The Effective Offer Price of {dollars(cents(price))} is above {dollars(limit)}, "
        "so a price-based offer gets no credit"
    )
    return reason("effective_offer_price_exceeded", rule, clause)
