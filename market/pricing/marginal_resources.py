"""Which resources are marginal in the joint optimization, and at what offers."""

import numpy as np

from offerstream.market.pricing.curve_arrays import Flags, Floats, Indices
from offerstream.market.pricing.outcome import UnsolvedError
from offerstream.market.pricing.redispatch import Redispatch, price_tolerance

# An option whose effect differs from the others' by less than this adds nothing to them.
_INDEPENDENT = 1e-8


def price_setting_options(options: Redispatch, prices: Floats) -> dict[int, bool]:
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
