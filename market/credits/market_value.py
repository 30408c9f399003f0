"""Values costed output at its LMPs (3.2.3(e)). A whole fleet's hour is summed in arrays."""

from collections.abc import Iterable, Sequence
from itertools import chain
from math import inf

import numpy as np
from numpy.typing import NDArray

from offerstream.market.calendar import INTERVALS_PER_HOUR
from offerstream.market.credits.accounts import Sums
from offerstream.market.credits.costs import Costed, Stretch

# By interval, with None for one that has no price.
Lmps = Sequence[float | None]


def valued(costs: Sequence[tuple[Stretch, Costed, Lmps]]) -> list[Sums]:
    """The sums of each stretch, on its metered or its dispatched output.

    An interval with no price is left out of both cost and value.
    """
    if not costs:
        return []
    stretches, outputs, lmps = zip(*costs, strict=True)
    # Each array has an entry for each interval, stretch after stretch.
    owner = np.arange(len(lmps)).repeat(list(map(len, lmps)))
    lmp = _joined(lmps)
    mw = _joined([each.output_mw for each in outputs])
    cost_per_h = _joined([each.cost_per_h for each in outputs])
    offer_price = _joined([each.offer_price for each in outputs])
    awards = _joined([each.award or (0.0, 0.0) for each in stretches])
    award_mw, award_price = awards.reshape(-1, 2)[owner].T
    at_any_price = np.array([each.economic_at_any_price for each in stretches], bool)[owner]
    is_priced = ~np.isnan(lmp)
    is_economic = is_priced & (at_any_price | (offer_price <= lmp))

    def totals(rates: NDArray[np.float64], counted: NDArray[np.bool_]) -> list[float]:
        """Each rate is hourly, and holds for one interval."""
        sums = np.bincount(owner, np.where(counted, rates, 0.0), len(lmps))
        by_stretch: list[float] = (sums / INTERVALS_PER_HOUR).tolist()
        return by_stretch

    running_cost = totals(cost_per_h, is_priced)
    market_value = totals(award_mw * award_price + (mw - award_mw) * lmp, is_priced)
    mwh, revenue = totals(mw, is_priced), totals(mw * lmp, is_priced)
    economic_mwh, economic_revenue = totals(mw, is_economic), totals(mw * lmp, is_economic)
    found = []
    for at, (_, costed, prices) in enumerate(costs):
        sums = Sums(
            start_cost=costed.start_cost,
            running_cost=running_cost[at],
            market_value=market_value[at],
            above_cap=_above_cap(costed, prices) if costed.above_cap_per_h else 0.0,
            mwh=mwh[at],
            revenue=revenue[at],
            economic_mwh=economic_mwh[at],
            economic_revenue=economic_revenue[at],
        )
        if costed.as_if_mw:
            _add_own_shortfall(sums, costed, prices)
        found.append(sums)
    return found


def _joined(lists: Iterable[Lmps]) -> NDArray[np.float64]:
    """None becomes NaN."""
    return np.fromiter(chain.from_iterable(lists), float)


def _above_cap(costed: Costed, lmps: Lmps) -> float:
    cuts = zip(lmps, costed.above_cap_per_h, strict=True)
    return sum(cut for lmp, cut in cuts if lmp is not None) / INTERVALS_PER_HOUR


def _add_own_shortfall(sums: Sums, costed: Costed, lmps: Lmps) -> None:
    """Adds the cost and value of the seller's own shortfall, where that lowers the credit."""
    up_to_lmp = inf if costed.as_if_up_to_lmp is None else costed.as_if_up_to_lmp
    as_run = costed.output_mw, costed.cost_per_h
    as_if = costed.as_if_mw, costed.as_if_cost_per_h
    added_cost = added_value = 0.0
    for lmp, mw, cost, as_if_mw, as_if_cost in zip(lmps, *as_run, *as_if, strict=True):
        if lmp is not None and lmp <= up_to_lmp and as_if_cost - cost < (as_if_mw - mw) * lmp:
            added_cost += as_if_cost - cost
            added_value += (as_if_mw - mw) * lmp
    sums.running_cost += added_cost / INTERVALS_PER_HOUR
    sums.market_value += added_value / INTERVALS_PER_HOUR
    sums.own_loss = (added_value - added_cost) / INTERVALS_PER_HOUR
