"""Many cost curves as flat arrays, and where on them given MW fall."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from offerstream.market.amounts import MW_TOLERANCE
from offerstream.market.offers.curve import Segment

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]

# A segment that rises by no more than this, in $/MWh, is a block.
_LEVEL = 1e-9


class Position(NamedTuple):
    """What each curve's last MW saves and its next MW costs. Both are infinite past its ends."""

    down: Floats
    up: Floats
    # The slope of the segment that holds the next MW, in $/MWh per MW.
    slope: Floats
    # Whether the MW is strictly inside one segment.
    inside: Flags
    # The segments that hold the last and the next MW. They mean nothing past a curve's ends.
    segment_below: Indices
    segment_above: Indices


@dataclass(frozen=True)
class Curves:
    """An entry for each segment, curve after curve. MW count from the bottom of each curve."""

    owner: Indices
    start_mw: Floats
    width_mw: Floats
    price: Floats
    slope: Floats
    # An entry for each curve: its whole width, and where its segments begin and end.
    span_mw: Floats
    first: Indices
    stop: Indices

    @staticmethod
    def of(curves: Sequence[Sequence[Segment]]) -> "Curves":
        counts = np.fromiter(map(len, curves), np.intp, len(curves))
        numbers = chain.from_iterable(chain.from_iterable(curves))
        table = np.fromiter(numbers, np.float64, 3 * int(counts.sum())).reshape(-1, 3)
        owner = np.repeat(np.arange(len(curves)), counts)
        # A narrower segment is what rounding left when the curve was cut to its range.
        wide = table[:, 0] > MW_TOLERANCE
        owner, (width_mw, price, end_price) = owner[wide], table[wide].T
        counts = np.bincount(owner, minlength=len(curves))
        stop = np.cumsum(counts)
        first = stop - counts
        # Summed curve by curve: one running total over the fleet would blur the breakpoints.
        start_mw, span_mw = np.zeros(len(owner)), np.zeros(len(curves))
        for place in range(counts.max(initial=0)):
            longer = np.flatnonzero(counts > place)
            start_mw[first[longer] + place] = span_mw[longer]
            span_mw[longer] += width_mw[first[longer] + place]
        slope = np.where(end_price - price > _LEVEL, (end_price - price) / width_mw, 0.0)
        return Curves(owner, start_mw, width_mw, price, slope, span_mw, first, stop)

    def followed_by(self, other: "Curves") -> "Curves":
        segments = len(self.owner)
        return Curves(
            owner=np.append(self.owner, other.owner + len(self.span_mw)),
            start_mw=np.append(self.start_mw, other.start_mw),
            width_mw=np.append(self.width_mw, other.width_mw),
            price=np.append(self.price, other.price),
            slope=np.append(self.slope, other.slope),
            span_mw=np.append(self.span_mw, other.span_mw),
            first=np.append(self.first, other.first + segments),
            stop=np.append(self.stop, other.stop + segments),
        )

    def totals(self, owner: Indices, amounts: Floats | Flags) -> Floats:
        """Amounts summed by the curve that owns them."""
        return np.bincount(owner, amounts, len(self.span_mw)).astype(np.float64)

    def filled_mw(self, mw: Floats) -> Floats:
        """How much of each segment is in use."""
        return np.clip(mw[self.owner] - self.start_mw, 0.0, self.width_mw)

    def snapped(self, mw: Floats) -> Floats:
        """The MW, each moved onto its curve's nearest breakpoint if that is within tolerance."""
        filled_mw = self.filled_mw(mw)
        filled_mw = np.where(filled_mw < self.width_mw - MW_TOLERANCE, filled_mw, self.width_mw)
        return self.totals(self.owner, np.where(filled_mw > MW_TOLERANCE, filled_mw, 0.0))

    def cost_per_h(self, mw: Floats) -> float:
        filled_mw = self.filled_mw(mw)
        return float((filled_mw * (self.price + self.slope * filled_mw / 2)).sum())

    def position(self, mw: Floats) -> Position:
        filled_mw = self.filled_mw(mw)
        into_mw = mw[self.owner] - self.start_mw
        begun = self.totals(self.owner, into_mw > MW_TOLERANCE).astype(np.intp)
        done = self.totals(self.owner, into_mw >= self.width_mw - MW_TOLERANCE).astype(np.intp)
        last, following = self.first + begun - 1, self.first + done
        # The padding is read only for a curve at one of its ends, and then discarded.
        price = np.append(self.price + self.slope * filled_mw, 0.0)
        return Position(
            down=np.where(begun > 0, price[last], -np.inf),
            up=np.where(following < self.stop, price[following], np.inf),
            slope=np.append(self.slope, 0.0)[following],
            inside=last == following,
            segment_below=last,
            segment_above=following,
        )
