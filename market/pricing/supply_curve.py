"""The arrays under merit order: how much some resources offer together, by price."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import chain

import numpy as np

from offerstream.market.amounts import MW_TOLERANCE
from offerstream.market.offers.curve import Segment
from offerstream.market.pricing.inputs import Supply


class SupplyCurve:
    """Each array has an entry for each segment, resource after resource."""

    def __init__(self, supplies: Sequence[Supply]) -> None:
        self._supplies, curves = supplies, [each.segments for each in supplies]
        self._segments = list(chain.from_iterable(curves))
        self._owner = np.arange(len(curves)).repeat(list(map(len, curves)))
        numbers = np.fromiter(chain.from_iterable(self._segments), float, 3 * len(self._owner))
        self._width_mw, self._first, self._last = numbers.reshape(-1, 3).T.copy()
        # A narrower segment is what rounding left when the curve was cut to its range.
        self._is_wide = self._width_mw > MW_TOLERANCE
        self._offer_mw = self._width_mw * self._is_wide
        # A block's rise is never used. It is 1 so that dividing by it is safe.
        self._rise = np.where(self._last > self._first, self._last - self._first, 1.0)

    def offered_mw(self, price: float) -> float:
        """The MW that are offered at or below a price."""
        share = np.minimum(np.maximum(price - self._first, 0.0), self._rise) / self._rise
        return float((np.maximum(share, self._last <= price) * self._offer_mw).sum())

    def price_for(self, load_mw: float) -> float | None:
        """The lowest price past which supply exceeds the load, or None if no MW is left."""
        corners = np.sort(np.concatenate((self._first, self._last)))
        at = bisect_right(corners, load_mw + MW_TOLERANCE, key=self.offered_mw)
        if at == len(corners):
            return None
        # The next MW comes from a block at `high`, or from slopes that run all the way up to it.
        low, high = float(corners[max(at - 1, 0)]), float(corners[at])
        rising = (self._first <= low) & (self._last >= high)
        slopes_mw = float(((high - low) / self._rise[rising] * self._offer_mw[rising]).sum())
        left_mw = max(load_mw - self.offered_mw(low), 0.0) if slopes_mw else 0.0
        if left_mw + MW_TOLERANCE >= slopes_mw:
            return high
        return low + (high - low) * left_mw / slopes_mw

    def between(self, low: float, high: float) -> list[tuple[Supply, Segment]]:
        """The segments that have a price in this range."""
        (places,) = (self._is_wide & (self._last >= low) & (self._first <= high)).nonzero()
        found = zip(self._owner[places].tolist(), places.tolist(), strict=True)
        return [(self._supplies[owner], self._segments[place]) for owner, place in found]

    def total_below_mw(self, price: float) -> float:
        """The MW of the segments that lie wholly below a price."""
        return float(self._offer_mw[self._last < price].sum())

    def each_below_mw(self, price: float) -> list[tuple[Supply, float]]:
        """The same by resource. Slivers count here, so that each lands on its breakpoint."""
        mw = np.bincount(self._owner, self._width_mw * (self._last < price), len(self._supplies))
        return list(zip(self._supplies, mw.tolist(), strict=True))
