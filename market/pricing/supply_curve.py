"""The arrays under merit order: what some resources offer at a price, against their dispatch."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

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
        self._dispatch_mw = np.array(_dispatched_mw(supplies), float)
        # A block does not rise. Any divisor will do for it, since it is either full or empty.
        self._rise = np.where(self._last > self._first, self._last - self._first, 1.0)

    def price(self) -> float | None:
        """The lowest price past which supply exceeds the dispatch, or None if no MW is left."""
        corners = np.sort(np.concatenate((self._first, self._last)))
        at = bisect_right(corners, MW_TOLERANCE, key=self._surplus_at_mw)
        if at == len(corners):
            return None
        # The next MW comes from a block at `high`, or from slopes that run all the way up to it.
        low, high = float(corners[max(at - 1, 0)]), float(corners[at])
        rising = (self._first <= low) & (self._last >= high)
        slopes_mw = float(((high - low) / self._rise[rising] * self._offer_mw[rising]).sum())
        left_mw = max(-self._surplus_at_mw(low), 0.0) if slopes_mw else 0.0
        if left_mw + MW_TOLERANCE >= slopes_mw:
            return high
        return low + (high - low) * left_mw / slopes_mw

    def between(self, low: float, high: float) -> list[tuple[Supply, Segment]]:
        """The segments that have a price in this range."""
        (places,) = (self._is_wide & (self._last >= low) & (self._first <= high)).nonzero()
        found = zip(self._owner[places].tolist(), places.tolist(), strict=True)
        return [(self._supplies[owner], self._segments[place]) for owner, place in found]

    def unserved_mw(self, price: float) -> float:
        """The load that is left for the others, once the segments wholly below a price are full."""
        return -self._surplus_mw(np.where(self._last < price, self._offer_mw, 0.0))

    def below_mw(self, price: float) -> list[tuple[Supply, float]]:
        """Each resource's MW in those segments. Slivers count, so that it lands on a breakpoint."""
        widths_mw = np.where(self._last < price, self._width_mw, 0.0)
        mw = np.bincount(self._owner, widths_mw, len(self._supplies))
        return list(zip(self._supplies, mw.tolist(), strict=True))

    def _surplus_at_mw(self, price: float) -> float:
        """By how much the MW that are offered at or below a price exceed the dispatch."""
        share = np.minimum(np.maximum(price - self._first, 0.0), self._rise) / self._rise
        share[self._last <= price] = 1.0
        return self._surplus_mw(share * self._offer_mw)

    def _surplus_mw(self, mw: NDArray[np.float64]) -> float:
        """Subtracted segment by segment. Two large totals would differ by their rounding."""
        return float((mw - self._dispatch_mw).sum())


def _dispatched_mw(supplies: Sequence[Supply]) -> list[float]:
    """The MW of each segment that the SCED case uses.

    Each dispatch within the tolerance of a breakpoint counts as on it. Otherwise a solver's
    residuals would add up over a large fleet.
    """
    found = []
    for supply in supplies:
        left_mw = supply.dispatch_mw - supply.low_mw
        for width_mw, _, _ in supply.segments:
            if left_mw <= MW_TOLERANCE or width_mw <= MW_TOLERANCE:
                found.append(0.0)
            else:
                found.append(left_mw if left_mw < width_mw - MW_TOLERANCE else width_mw)
            left_mw -= width_mw
    return found
