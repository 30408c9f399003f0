"""Chooses among dispatches of equal cost by the resources' names, not by chance."""

import numpy as np

from offerstream.market.pricing.curve_arrays import Floats, Indices
from offerstream.market.pricing.programme import Programme
from offerstream.market.pricing.redispatch import price_tolerance
from offerstream.market.pricing.solver import Bounds, Solver

# Energy is put in order before reserve is.
_RESERVE_WEIGHT = 1e-3


def loaded_by_name(programme: Programme, mw: Floats, prices: Floats) -> Floats:
    """Of the dispatches that cost the same as `mw`, the one that loads earlier names first."""
    curves, shared, tolerance = programme.curves, programme.shared, price_tolerance(prices)
    worth, limit_prices = programme.net_worth(mw, prices)
    level = (curves.slope == 0) & (np.abs(worth[curves.owner] - curves.price) <= tolerance)
    # A limit that has a price must stay full, so one unit under it cannot move alone.
    stays_full = limit_prices > tolerance
    alone = stays_full & (shared.totals(curves.totals(curves.owner, level) > 0) < 2)
    tied = np.flatnonzero(level & (shared.by_unit(alone) == 0)[curves.owner])
    if len(tied) < 2:
        return mw
    units, filled_mw = curves.owner[tied], curves.filled_mw(mw)[tied]
    unchanged = np.zeros(len(programme.required))
    headroom_mw = np.where(stays_full, 0.0, np.maximum(shared.headroom_mw(mw), 0.0))
    rows = Bounds(
        np.append(unchanged, np.where(stays_full, 0.0, -np.inf)), np.append(unchanged, headroom_mw)
    )
    limits = Bounds(-filled_mw, curves.width_mw[tied] - filled_mw)
    solver = Solver(loading_order(programme, tied), limits, programme.columns(units), rows)
    return mw + curves.totals(units, solver.solve()[0])


def loading_order(programme: Programme, segments: Indices) -> Floats:
    """A cost for each segment that puts resources in order of name, and any shortfall last."""
    curves = programme.curves
    energy, reserve = _ranks(programme.resources), _ranks(len(programme.offers)) * _RESERVE_WEIGHT
    last = max(energy.max(initial=0.0), reserve.max(initial=0.0))
    slacks = 10.0 * last + _ranks(len(programme.required) - 1)
    order = np.concatenate([energy, reserve, slacks])
    units = curves.owner[segments]
    surplus = (units >= len(order) - len(slacks)) & (segments == curves.first[units])
    return np.where(surplus, 0.0, order[units])


def _ranks(count: int) -> Floats:
    """Rising numbers. They are unevenly spaced, so that two sums of them do not tie again."""
    ranks: Floats = np.arange(1.0, count + 1)
    ranks += np.sqrt(ranks + np.pi)
    return ranks
