"""Costs an hour's output on the lesser of the Committed and the Final Offer (3.2.3(e))."""

from collections.abc import Iterator, Sequence
from operator import sub

from msgspec import Struct

from offerstream.events import Offer
from offerstream.events.fields import Kind
from offerstream.market.calendar import INTERVALS_PER_HOUR
from offerstream.market.credits.cost_arrays import costs_and_prices
from offerstream.market.credits.costs import Costed
from offerstream.market.credits.offer_cost import cost_per_h, may_recover_above_cap
from offerstream.market.credits.periods import Period
from offerstream.market.offers.kinds import start_cost
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Run, ScheduledStart


class Offered(Struct, frozen=True, gc=False):
    """An offer as it was submitted, and as it was used after limits and caps."""

    submitted: Offer
    used: Offer


class Running(Struct, frozen=True, gc=False):
    """One period as it was metered, or as it was dispatched."""

    output_mw: list[float]
    soaking: Run | ScheduledStart | None
    # Whether it has its no-load cost at 0 MW.
    is_online: bool
    # The same with the seller's own deviation undone, and what that costs.
    as_if_mw: list[float]
    as_if_cost_per_h: list[float]
    as_if_up_to_lmp: float | None = None


class Comparison(Struct, frozen=True, gc=False):
    """A resource's offers for an hour, and how it ran in each of the hour's periods."""

    kind: Kind
    offers: list[Offered]
    periods: list[Period]
    runnings: list[Running]


def on_lesser_offer(
    comparisons: Sequence[Comparison], rules: Rulebook
) -> Iterator[tuple[Offer, list[Costed]]]:
    """For each comparison, the offer that costs less over the hour, and each period's cost on it.

    Of two offers that cost the same once capped, the lesser is the lower as submitted.
    """
    on_curves = costs_and_prices(
        [offer.used for each in comparisons for offer in each.offers for _ in each.runnings],
        [run.output_mw for each in comparisons for _ in each.offers for run in each.runnings],
    )
    for each in comparisons:
        lesser: tuple[Offer, list[Costed]] | None = None
        for offer in each.offers:
            costed = [
                _costed(offer, each.kind, period, running, next(on_curves), rules)
                for period, running in zip(each.periods, each.runnings, strict=True)
            ]
            if lesser is None or _totals(costed) < _totals(lesser[1]):
                lesser = offer.used, costed
        assert lesser, "there is an offer"
        yield lesser
    assert next(on_curves, None) is None, "each offer and period was taken"


def _totals(costed: Sequence[Costed]) -> tuple[float, float]:
    cost = sum(sum(each.cost_per_h) / INTERVALS_PER_HOUR + each.start_cost for each in costed)
    return round(cost, 6), sum(sum(each.above_cap_per_h) for each in costed)


def _costed(
    offer: Offered,
    kind: Kind,
    period: Period,
    running: Running,
    on_curve: tuple[list[float], list[float]],
    rules: Rulebook,
) -> Costed:
    """`on_curve` has the costs and prices of a unit that is online and past its soak."""
    submitted, used, states = offer.submitted, offer.used, period.start_states
    costs, prices = on_curve
    if running.soaking or not running.is_online:
        costs = _costs_per_h(used, running)
    above_cap = []
    if submitted is not used and may_recover_above_cap(submitted, used, kind, rules):
        above_cap = list(map(sub, _costs_per_h(submitted, running), costs))
    return Costed(
        output_mw=running.output_mw,
        cost_per_h=costs,
        offer_price=prices,
        above_cap_per_h=above_cap,
        start_cost=min(start_cost(used, kind, each) for each in states) if states else 0.0,
        as_if_mw=running.as_if_mw,
        as_if_cost_per_h=running.as_if_cost_per_h,
        as_if_up_to_lmp=running.as_if_up_to_lmp,
    )


def _costs_per_h(offer: Offer, running: Running) -> list[float]:
    """A unit that is online at 0 MW has its no-load cost. One that is off has none."""
    online, soaking = running.is_online, running.soaking
    return [cost_per_h(offer, mw, soaking) if mw or online else 0.0 for mw in running.output_mw]
