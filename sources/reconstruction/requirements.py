"""What a day's commitment must provide in each hour, and what each unit adds by running in it.

Arrays are by hour, and then by unit.
"""

from typing import NamedTuple

import numpy as np

from offerstream.sources.reconstruction.runs import Plan
from offerstream.sources.reconstruction.stack import (
    Floats,
    Ints,
)
from offerstream.sources.reconstruction.supply import Supply, price_scale

# $/MWh. They only rank the outcomes: load first, then reserve, and then ramp.
LOAD_PENALTY, RESERVE_PENALTY, _RAMP_PENALTY = 10_000.0, 500.0, 50.0
# Ramp counts only on MW that are offered from this share below the hour's price, since cheaper MW
# are in use already, to this many $/MWh above it, since dearer MW would be a spike.
_IN_USE_SHARE, _AFFORDABLE_MARGIN = 0.2, 40.0
# The ramp to keep is this multiple of the hour's rise, plus this share of the reserve.
_RISE_MULTIPLE, _RAMP_RESERVE_SHARE = 1.3, 0.5
# The share of the reserve that must be affordable too.
_AFFORDABLE_RESERVE_SHARE = 0.7
# In the first and the last hour of a run, a unit is only this many hours' ramp above its minimum.
_RAMP_AT_ENDS_H = 0.4


class Demand(NamedTuple):
    """The load, allowing for the way in which renewable output moves within each hour."""

    mean_mw: Floats
    peak_mw: Floats
    trough_mw: Floats
    # How far the load less renewable output would rise in an hour, at this hour's fastest pace.
    rise_mw: Floats
    reserve_mw: Floats


class Requirement(NamedTuple):
    """In each hour, the running units' `supplied` must add up to `needed`, or pay `penalty`."""

    supplied: Floats
    needed: Floats
    penalty: float
    # Whether a unit counts from the start of its soak, and not only from the end.
    counts_soak: bool = False
    # What a unit adds to an hour by running in the next one.
    from_next: Floats | None = None
    # What it supplies instead in the first and the last hour of a run.
    at_ends: Floats | None = None

    def met(self, plan: Plan, units: Ints | slice) -> Floats:
        """What these units supply in each hour of their plan."""
        runs, supplied = plan.online if self.counts_soak else plan.ready, self.supplied[:, units]
        if self.at_ends is not None:
            before = np.vstack([plan.online_before, runs[:-1]])
            within = before & np.vstack([runs[1:], runs[-1]])
            supplied = np.where(within, supplied, self.at_ends[:, units])
        met = supplied * runs
        if self.from_next is not None:
            met[:-1] += self.from_next[:, units] * runs[1:]
        return met

    def earned(self, prices: Floats) -> Floats:
        """What running in each hour is worth to each unit, at a price for each hour's supply."""
        earned = prices[:, None] * self.supplied
        if self.from_next is not None:
            earned[1:] += prices[:-1, None] * self.from_next
        return earned


def requirements(supply: Supply, demand: Demand) -> list[Requirement]:
    """Capacity for the peak and for the reserve, and minimums that fit under the trough."""
    reserved_mw = supply.attainable(demand.peak_mw + demand.reserve_mw)
    return [
        Requirement(supply.high_mw, supply.attainable(demand.peak_mw), LOAD_PENALTY),
        Requirement(supply.high_mw, reserved_mw, RESERVE_PENALTY),
        Requirement(-supply.low_mw, -demand.trough_mw, LOAD_PENALTY, counts_soak=True),
    ]


def ramp_requirements(
    supply: Supply, demand: Demand, prices: Floats, likely: Plan
) -> list[Requirement]:
    """Ramp for each hour's rise, and headroom that ramp rates let the units reach.

    Without them, the plan that is cheapest by the hour meets a fast rise with its dearest MW.
    """
    limited = np.isfinite(supply.hourly_ramp_mw) & (supply.high_mw > 0)
    if not limited.any():
        return []
    # The price at the hour's peak. Wind that is spilled on average may all be in use by then.
    tight_mw = demand.peak_mw + _RAMP_RESERVE_SHARE * demand.reserve_mw
    at_peak = supply.merit_order_prices(tight_mw, likely.ready)
    prices = at_peak.clip(prices, prices + price_scale(prices))
    _, in_use_mw = supply.response(prices - _IN_USE_SHARE * price_scale(prices))
    profit, affordable_mw = supply.response(prices + _AFFORDABLE_MARGIN)
    # A unit that loses money even then is no help: as a fast-start resource it would set the price.
    affordable = profit >= 0
    in_use_mw, affordable_mw = in_use_mw * affordable, affordable_mw * affordable

    ramp_mw = np.minimum(supply.hourly_ramp_mw, affordable_mw - in_use_mw)
    rise_mw = np.maximum(_RISE_MULTIPLE * demand.rise_mw, demand.rise_mw)
    needed_mw = np.minimum(rise_mw + _RAMP_RESERVE_SHARE * demand.reserve_mw, ramp_mw.sum(axis=1))
    # A unit that starts brings its minimum, and one that stops takes it away.
    minimums_mw = supply.low_mw[:-1] * (limited & affordable)[:-1]
    ramp_mw[:-1] -= minimums_mw

    reached_mw = np.minimum(affordable_mw, supply.low_mw + _RAMP_AT_ENDS_H * supply.hourly_ramp_mw)
    top_mw = demand.peak_mw + _AFFORDABLE_RESERVE_SHARE * demand.reserve_mw
    top_mw = np.minimum(top_mw, affordable_mw.sum(axis=1))
    return [
        Requirement(ramp_mw, needed_mw, _RAMP_PENALTY, from_next=minimums_mw),
        Requirement(affordable_mw, top_mw, _RAMP_PENALTY, at_ends=reached_mw),
    ]
