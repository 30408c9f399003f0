"""The limits that one resource's energy and reserves share.

A resource has up to two, and one lies within the other. Its reserves together stay within its
total reserve limit, which usually comes from its ramp rate. Its energy and all its reserves stay
within Economic Maximum.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from offerstream.market.amounts import MW_TOLERANCE
from offerstream.market.pricing.curve_arrays import Flags, Floats, Indices
from offerstream.market.pricing.fleet import Fleet
from offerstream.market.pricing.outcome import ReserveOffer

_NONE = -1


class Swaps(NamedTuple):
    """Pairs of units under a full limit, in order of `first`, and which way MW can pass."""

    first: Indices
    second: Indices
    first_may_rise: Flags
    first_may_fall: Flags


class SharedLimits(NamedTuple):
    """Only the limits that can bind are kept."""

    limit_mw: Floats
    # For each unit of the programme, its reserve limit in row 0 and its Economic Maximum in
    # row 1, as indices of `limit_mw`. -1 stands for none.
    of_unit: Indices
    # Every two units of one resource, as columns.
    pairs: Indices

    @staticmethod
    def of(fleet: Fleet, offers: Sequence[ReserveOffer], units: int) -> "SharedLimits":
        resources = len(fleet.supplies)
        holder = np.array([each.holder for each in offers], np.intp)
        holders = max(resources, int(holder.max(initial=0)) + 1)
        offered_mw = np.bincount(holder, [each.max_mw for each in offers], holders)
        total_mw = np.zeros(holders)
        total_mw[holder] = [each.total_max_mw for each in offers]
        reserve_mw = np.minimum(offered_mw, total_mw)[:resources]
        by_total = np.flatnonzero(offered_mw > total_mw + MW_TOLERANCE)
        by_eco_max = np.flatnonzero(
            (reserve_mw > 0) & (fleet.span_mw + reserve_mw > fleet.eco_max_mw + MW_TOLERANCE)
        )
        of_holder = np.full((2, holders), _NONE)
        of_holder[0, by_total] = np.arange(len(by_total))
        of_holder[1, by_eco_max] = len(by_total) + np.arange(len(by_eco_max))
        owner = np.append(np.arange(resources), holder)
        of_unit = np.full((2, units), _NONE)
        of_unit[:, : len(owner)] = of_holder[:, owner]
        of_unit[0, :resources] = _NONE
        limit_mw = np.append(total_mw[by_total], fleet.eco_max_mw[by_eco_max])
        return SharedLimits(limit_mw, of_unit, _pairs(owner))

    def totals(self, amounts: Floats | Flags) -> Floats:
        """The units' amounts, summed under each limit."""
        sums = np.bincount(self.of_unit.ravel() + 1, np.tile(amounts, 2), len(self.limit_mw) + 1)
        return sums[1:].astype(np.float64)

    def by_unit(self, amounts: Floats | Flags) -> Floats:
        """For each unit, the sum of its limits' amounts."""
        sums: Floats = np.append(amounts, 0.0)[self.of_unit].sum(axis=0)
        return sums

    def headroom_mw(self, mw: Floats) -> Floats:
        return self.limit_mw - self.totals(mw)

    def full(self, mw: Floats) -> Flags:
        return self.headroom_mw(mw) <= MW_TOLERANCE

    def swaps(self, mw: Floats) -> tuple[Flags, Swaps]:
        """The units that a full limit stops from rising alone, and the swaps that it allows."""
        full = np.append(self.full(mw), False)[self.of_unit]
        first, second = self.pairs
        common = self.of_unit[:, first] == self.of_unit[:, second]
        tied = (full[:, first] & common).any(axis=0)
        may_rise, may_fall = (~(full[:, unit] & ~common).any(axis=0) for unit in (first, second))
        return full[0] | full[1], Swaps(first[tied], second[tied], may_rise[tied], may_fall[tied])

    def shadow_prices(self, mw: Floats, gain: Floats) -> Floats:
        """What a MW more of each limit is worth, given what each unit gains by its next MW."""
        full = np.append(self.full(mw), False)
        reserve_limit, eco_max = self.of_unit
        prices = np.zeros(len(full))
        # More Economic Maximum is of no use to a unit that its reserve limit holds back.
        np.maximum.at(prices, eco_max, np.where(full[reserve_limit], 0.0, gain))
        prices[~full] = 0.0
        np.maximum.at(prices, reserve_limit, gain - prices[eco_max])
        return np.where(full, prices, 0.0)[:-1]


def _pairs(owner: Indices) -> Indices:
    """A resource has at most three units: energy and two reserves, or three reserves."""
    order = np.argsort(owner, kind="stable")
    pairs = np.hstack([np.stack([order[:-gap], order[gap:]]) for gap in (1, 2)])
    pairs = pairs[:, owner[pairs[0]] == owner[pairs[1]]]
    return pairs[:, np.argsort(pairs[0], kind="stable")]
