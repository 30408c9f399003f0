"""Which resources are marginal in the joint optimization, at what offers, and with what shares."""

from contextlib import suppress

import numpy as np

from offerstream.market.pricing.chosen_solution import Solution
from offerstream.market.pricing.curve_arrays import Flags, Floats, Indices, Position
from offerstream.market.pricing.fleet import Fleet
from offerstream.market.pricing.marginal_shares import next_mw_shares, shares_among
from offerstream.market.pricing.merit_order import dearest_in_use, top_price
from offerstream.market.pricing.optimum import redispatch_at
from offerstream.market.pricing.outcome import Detail, Marginal, Share, UnsolvedError
from offerstream.market.pricing.redispatch import Redispatch, price_tolerance
from offerstream.market.pricing.rounding import SMALLEST_SHARE

# An option whose effect differs from the others' by less than this adds nothing to them.
_INDEPENDENT = 1e-8


def marginals_and_shares(
    solution: Solution, fleet: Fleet, detail: Detail
) -> tuple[list[Marginal], list[Share]]:
    """The resources that fix the prices. The shares also list any other that the next MW moves."""
    programme, mw, prices = solution.optimum.programme, solution.mw, solution.prices
    options, position = redispatch_at(programme, mw, fleet), programme.curves.position(mw)
    chosen = _price_setting_options(options.eased(prices), prices)
    energy = options.of_energy
    by_next_mw = {int(options.raises[each]): up for each, up in chosen.items() if energy[each]}
    if exhausted := solution.optimum.options.exhausted:
        by_next_mw[fleet.supplies.index(dearest_in_use(fleet.supplies).supply)] = False
    marginals = [_marginal(fleet, position, *each) for each in sorted(by_next_mw.items())]
    if not detail.shares:
        return marginals, []

    changes = None
    if not (exhausted or solution.fallback):
        with suppress(UnsolvedError, FloatingPointError, np.linalg.LinAlgError):
            changes = next_mw_shares(programme, mw, prices)
            moving = np.flatnonzero(np.abs(changes[: programme.resources]) >= SMALLEST_SHARE)
            by_next_mw |= {unit: bool(changes[unit] > 0) for unit in moving.tolist()}
    if changes is None:
        changes = shares_among(options, chosen, len(mw))
    shares, change_mw = [], fleet.change_mw(mw)
    for unit, up in sorted(by_next_mw.items()):
        supply, price = _marginal(fleet, position, unit, up)
        pricing_mw = supply.dispatch_mw + float(change_mw[unit])
        shares.append(Share(supply, float(changes[unit]), price, pricing_mw, up))
    return marginals, shares


def _marginal(fleet: Fleet, position: Position, unit: int, by_next_mw: bool) -> Marginal:
    supply = fleet.supplies[unit]
    price = float((position.up if by_next_mw else position.down)[unit])
    return Marginal(supply, price if np.isfinite(price) else top_price(supply))


def _price_setting_options(options: Redispatch, prices: Floats) -> dict[int, bool]:
    """The options that fix `prices`, each with True if its next MW does so and not its last.

    An option counts if it breaks even and does something that those preferred to it cannot. Blocks
    in use come first, then blocks with room, then slopes, which all share the next MW.
    """
    worth, tolerance = prices @ options.effect, price_tolerance(prices)
    up_gap, down_gap = np.abs(options.up - worth), np.abs(worth - options.down)
    rises, falls = up_gap <= tolerance, down_gap <= tolerance
    energy, level = options.of_energy, options.slope == 0
    span = _Span(options)
    upward = span.take(rises & level & options.inside) + span.take(rises & level & energy)
    upward += span.outside(rises & ~level & energy)
    span.take(rises & energy)
    chosen = dict.fromkeys(span.take((rises | falls) & ~energy) + span.take(falls & energy), False)
    chosen |= dict.fromkeys(upward, True)
    if not energy[list(chosen)].any():
        # Only prices that were not proved exact can leave every offer a little way off.
        gap = np.where(energy, np.minimum(up_gap, down_gap), np.inf)
        nearest = int(gap.argmin())
        if np.isinf(gap[nearest]):
            raise UnsolvedError("no offer can set the price")
        chosen[nearest] = bool(up_gap[nearest] <= down_gap[nearest])
    return chosen


class _Span:
    """The changes to the rows that the options taken so far can make together."""

    def __init__(self, options: Redispatch) -> None:
        self._options = options
        self._basis = np.zeros((len(options.effect), 0))

    def outside(self, among: Flags) -> list[int]:
        found, rest = self._rest(among)
        return [int(option) for option in found[np.abs(rest).max(axis=0) > _INDEPENDENT]]

    def take(self, among: Flags) -> list[int]:
        """Adds, in order of name, each option that does something new."""
        found, rest = self._rest(among)
        taken = []
        while (new := np.abs(rest).max(axis=0) > _INDEPENDENT).any():
            found, rest = found[new], rest[:, new]
            direction = rest[:, :1] / np.linalg.norm(rest[:, 0])
            self._basis = np.hstack([self._basis, direction])
            taken.append(int(found[0]))
            found, rest = found[1:], (rest - direction @ (direction.T @ rest))[:, 1:]
        return taken

    def _rest(self, among: Flags) -> tuple[Indices, Floats]:
        found = np.flatnonzero(among)
        found = found[np.argsort(self._options.raises[found], kind="stable")]
        effect = self._options.effect[:, found]
        return found, effect - self._basis @ (self._basis.T @ effect)
