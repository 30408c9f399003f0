"""The small changes that are open at a dispatch. It is optimal if some prices make none pay."""

from typing import NamedTuple

import numpy as np

from offerstream.market.amounts import MW_TOLERANCE
from offerstream.market.pricing.curves import Flags, Floats, Indices
from offerstream.market.pricing.programme import Programme


class Moves(NamedTuple):
    """A move for each unit, then a swap of reserve for energy for each pair at its ceiling.

    At row prices `y`, a MW of each is worth `y @ effect`. It costs `up`, and its reverse saves
    `down`, so no move pays while `down <= y @ effect <= up`.
    """

    effect: Floats
    down: Floats
    up: Floats
    slope: Floats
    inside: Flags
    # The unit that each move raises, and the one that each swap lowers.
    raises: Indices
    lowers: Indices

    @staticmethod
    def at(programme: Programme, mw: Floats) -> "Moves":
        down, up, slope, inside = programme.curves.position(mw)
        full = programme.headroom_mw(mw) <= MW_TOLERANCE
        energy, reserve = programme.pair_energy[full], programme.pair_reserve[full]
        blocked = np.zeros(len(mw), np.bool_)
        blocked[energy] = blocked[reserve] = True
        effect = programme.effect
        return Moves(
            effect=np.hstack([effect, effect[:, energy] - effect[:, reserve]]),
            down=np.append(down, down[energy] - up[reserve]),
            up=np.append(np.where(blocked, np.inf, up), up[energy] - down[reserve]),
            slope=np.append(slope, slope[energy]),
            inside=np.append(inside & ~blocked, inside[energy] & inside[reserve]),
            raises=np.append(np.arange(len(mw)), energy),
            lowers=reserve,
        )

    @property
    def of_energy(self) -> Flags:
        return self.effect[0, :] > 0

    @property
    def exhausted(self) -> bool:
        """Whether no resource has a next MW to give."""
        return not np.isfinite(self.up[self.of_energy]).any()

    def gain(self, prices: Floats) -> float:
        """The most that any move would pay at these row prices, in $/MWh."""
        worth = prices @ self.effect
        return float(np.maximum(worth - self.up, self.down - worth).max(initial=0.0))

    def eased(self, prices: Floats) -> "Moves":
        """With each offer shifted, by `gain` at most, so that no move pays at these prices."""
        worth = prices @ self.effect
        free = self.up <= self.down
        return self._replace(
            down=np.where(free, worth, np.minimum(self.down, worth)),
            up=np.where(free, worth, np.maximum(self.up, worth)),
        )

    def applied(self, mw: Floats, steps_mw: Floats) -> Floats:
        moved_mw = mw + np.bincount(self.raises, steps_mw, len(mw))
        moved_mw[self.lowers] -= steps_mw[len(mw) :]
        return moved_mw


def price_tolerance(row_prices: Floats) -> float:
    """How near two prices are when only rounding parts them."""
    return 1e-7 + 1e-12 * float(np.abs(row_prices).max())


def solutions(matrix: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The least-squares answer to `matrix @ y == values`, and the directions it leaves open."""
    unknowns = matrix.shape[1]
    if not len(matrix):
        return np.zeros(unknowns), np.eye(unknowns)
    left, sizes, right = np.linalg.svd(matrix, full_matrices=len(matrix) < unknowns)
    rank = int((sizes > 1e-11 * sizes[0]).sum())
    return right[:rank].T @ (values @ left[:, :rank] / sizes[:rank]), right[rank:].T
