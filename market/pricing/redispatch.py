"""The small changes that can be made to a dispatch. It is optimal if at some prices none pays."""

from typing import NamedTuple

import numpy as np

from offerstream.market.pricing.curve_arrays import Flags, Floats, Indices
from offerstream.market.pricing.programme import Programme

# A singular value below this share of the largest is rounding.
_RANK_CUTOFF = 1e-11


class Redispatch(NamedTuple):
    """An option to move each unit, then one to swap MW between two units that share a full limit.

    At row prices `y`, a MW of an option is worth `y @ effect`. It costs `up`, and its reverse
    saves `down`, so no option pays while `down <= y @ effect <= up`.
    """

    effect: Floats
    down: Floats
    up: Floats
    slope: Floats
    # Whether it can go both ways at one price.
    inside: Flags
    # The unit that each option raises, and the one that each swap lowers.
    raises: Indices
    lowers: Indices

    @staticmethod
    def at(programme: Programme, mw: Floats) -> "Redispatch":
        position, effect = programme.curves.position(mw), programme.effect
        down, up, inside = position.down, position.up, position.inside
        blocked, (first, second, may_rise, may_fall) = programme.shared.swaps(mw)
        both_ways = may_rise & may_fall & inside[first] & inside[second]
        # Energy's swap with its second reserve is the sum of two other swaps. Counting it too
        # would count the slope of its offer twice.
        counted = np.flatnonzero(both_ways)
        both_ways[counted[1:][np.diff(first[counted]) == 0]] = False
        return Redispatch(
            effect=np.hstack([effect, effect[:, first] - effect[:, second]]),
            down=np.append(down, np.where(may_fall, down[first] - up[second], -np.inf)),
            up=np.append(
                np.where(blocked, np.inf, up), np.where(may_rise, up[first] - down[second], np.inf)
            ),
            slope=np.append(position.slope, position.slope[first]),
            inside=np.append(inside & ~blocked, both_ways),
            raises=np.append(np.arange(len(mw)), first),
            lowers=second,
        )

    @property
    def of_energy(self) -> Flags:
        return self.effect[0, :] > 0

    @property
    def exhausted(self) -> bool:
        """Whether no resource has a next MW to give."""
        return not np.isfinite(self.up[self.of_energy]).any()

    def gain(self, prices: Floats) -> float:
        """The most that any option would pay at these row prices, in $/MWh."""
        worth = prices @ self.effect
        return float(np.maximum(worth - self.up, self.down - worth).max(initial=0.0))

    def eased(self, prices: Floats) -> "Redispatch":
        """Shifts each offer, by `gain` at most, so that no option pays at these prices."""
        worth = prices @ self.effect
        free = self.up <= self.down
        return self._replace(
            down=np.where(free, worth, np.minimum(self.down, worth)),
            up=np.where(free, worth, np.maximum(self.up, worth)),
        )

    def applied(self, mw: Floats, steps_mw: Floats) -> Floats:
        """Each unit's MW after a step along each option."""
        raised_mw = np.bincount(self.raises, steps_mw, len(mw))
        return mw + raised_mw - np.bincount(self.lowers, steps_mw[len(mw) :], len(mw))


def price_tolerance(row_prices: Floats) -> float:
    """The largest difference between two prices that is only rounding."""
    return 1e-7 + 1e-12 * float(np.abs(row_prices).max())


def least_squares(matrix: Floats, values: Floats) -> Floats:
    """The smallest `y` that comes nearest to `matrix @ y == values`."""
    return np.linalg.lstsq(matrix, values, rcond=_RANK_CUTOFF)[0].astype(np.float64)


def solutions(matrix: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The least-squares answer to `matrix @ y == values`, and the directions it leaves open."""
    unknowns = matrix.shape[1]
    if not len(matrix):
        return np.zeros(unknowns), np.eye(unknowns)
    left, sizes, right = np.linalg.svd(matrix, full_matrices=len(matrix) < unknowns)
    rank = int((sizes > _RANK_CUTOFF * sizes[0]).sum())
    return right[:rank].T @ (values @ left[:, :rank] / sizes[:rank]), right[rank:].T
