"""How each unit's MW changes for one more MW of load, in the joint optimization.

Only units that break even at the prices can move, and together they must keep every row balanced.
Among those changes the cheapest is the one that climbs the slopes least. Names settle the rest.
"""

from collections.abc import Collection

import numpy as np

from offerstream.market.pricing.curve_arrays import Flags, Floats
from offerstream.market.pricing.programme import Programme
from offerstream.market.pricing.redispatch import (
    Redispatch,
    least_squares,
    price_tolerance,
    solutions,
)
from offerstream.market.pricing.solver import Bounds, Solver
from offerstream.market.pricing.tie_breaking import loading_order

_NEGLIGIBLE = 1e-9


def next_mw_shares(programme: Programme, mw: Floats, prices: Floats) -> Floats:
    """Each unit's change. `mw` is loaded by name, and `prices` has the highest energy price."""
    options = Redispatch.at(programme, mw)
    tolerance = price_tolerance(prices) + 2 * options.gain(prices)
    shares = _inside_segments(programme, mw, options, prices, tolerance)
    return _from_breakpoints(programme, mw, prices, tolerance) if shares is None else shares


def shares_among(options: Redispatch, chosen: Collection[int], units: int) -> Floats:
    """Each unit's change if only these options move, in either direction.

    It stands in when there is no next MW, or when the solver fails.
    """
    moving = np.zeros(len(options.up), np.bool_)
    moving[list(chosen)] = True
    return options.applied(np.zeros(units), _steps(options, moving)[0])


def _load(effect: Floats) -> Floats:
    """What a MW of load at the energy price asks of each row."""
    return np.where(np.arange(len(effect)) == 0, 1.0, 0.0)


def _steps(options: Redispatch, moving: Flags) -> tuple[Floats, Floats]:
    """The cheapest steps along some options that serve the MW, and how the row prices then rise."""
    effect, load = options.effect, _load(options.effect)
    level, sloped = moving & (options.slope == 0), moving & (options.slope > 0)
    # Blocks hold their own prices still, so the row prices can move only in these directions.
    _, freedom = solutions(effect[:, level].T, np.zeros(level.sum()))
    reach = effect[:, sloped].T @ freedom
    reach[np.abs(reach) < _NEGLIGIBLE] = 0.0
    weight = options.slope[sloped] ** -0.5
    reach *= weight[:, None]
    climb = least_squares(reach.T, load @ freedom)
    steps = np.zeros(len(options.up))
    steps[sloped] = climb * weight
    steps[level] = least_squares(effect[:, level], load - effect @ steps)
    return steps, freedom @ least_squares(reach, climb)


def _inside_segments(
    programme: Programme, mw: Floats, options: Redispatch, prices: Floats, tolerance: float
) -> Floats | None:
    """The usual answer, by linear algebra. None if a unit at a breakpoint or a limit must move."""
    effect, (steps, price_rise) = options.effect, _steps(options, options.inside)
    if np.abs(effect @ steps - _load(effect)).max() > _NEGLIGIBLE:
        return None
    # As the load rises, no other option that breaks even may begin to pay.
    shares, worth_rise = options.applied(np.zeros(len(mw)), steps), price_rise @ effect
    gain = worth_rise - (programme.curves.position(mw).slope * shares)[options.raises]
    worth, noise = prices @ effect, _NEGLIGIBLE * np.abs(worth_rise).max()
    rises = (options.up - worth <= tolerance) & (gain > noise)
    falls = (worth - options.down <= tolerance) & (gain < -noise)
    return None if ((rises | falls) & ~options.inside).any() else shares


def _from_breakpoints(programme: Programme, mw: Floats, prices: Floats, tolerance: float) -> Floats:
    """The answer at any point, from a small programme over the segments that can move."""
    curves, position = programme.curves, programme.curves.position(mw)
    worth, limit_prices = programme.net_worth(mw, prices)
    above = position.segment_above[np.abs(position.up - worth) <= tolerance]
    below = position.segment_below[np.abs(position.down - worth) <= tolerance]
    segments = np.union1d(above, below)
    limits = Bounds(
        np.where(np.isin(segments, below), -np.inf, 0.0),
        np.where(np.isin(segments, above), np.inf, 0.0),
    )
    load = _load(programme.effect)
    rows = Bounds(
        np.append(load, np.where(limit_prices > tolerance, 0.0, -np.inf)),
        np.append(load, np.where(programme.shared.full(mw), 0.0, np.inf)),
    )
    units, slope = curves.owner[segments], curves.slope[segments]
    matrix, sloped = programme.columns(units), slope > 0
    if sloped.any():
        solver = Solver(np.zeros(len(segments)), limits, matrix, rows)
        solver.set_slopes(slope / slope[sloped].min())
        limits.lower[sloped] = limits.upper[sloped] = solver.solve()[0][sloped]
    steps, _ = Solver(loading_order(programme, segments), limits, matrix, rows).solve()
    return curves.totals(units, steps)
