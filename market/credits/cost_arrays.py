"""Reads many offer curves at once, each at several MW.

It gives exactly what `area` and `price_at` give for one curve and one MW.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from offerstream.events import Offer
from offerstream.market.amounts import MW_TOLERANCE

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]


class _Segments(NamedTuple):
    """Each runs from one point of a curve to the next. A block's two prices are equal."""

    from_mw: _Floats
    to_mw: _Floats
    from_price: _Floats
    to_price: _Floats

    def take(self, places: _Indices) -> "_Segments":
        return _Segments(*(each[places] for each in self))


def costs_and_prices(
    offers: Sequence[Offer], outputs_mw: Sequence[Sequence[float]]
) -> Iterator[tuple[list[float], list[float]]]:
    """For each offer, at each of its outputs: no-load cost plus the area under the curve, in $/h,
    and the price on the curve."""
    if not offers:
        return
    lengths = list(map(len, outputs_mw))
    owner = np.repeat(np.arange(len(offers)), lengths)
    mw = np.fromiter(chain.from_iterable(outputs_mw), float, len(owner))
    # Output is often steady, so a level is read once for as long as it holds.
    is_new = np.append(True, (mw[1:] != mw[:-1]) | (owner[1:] != owner[:-1]))
    owner, mw, level = owner[is_new], mw[is_new], is_new.cumsum() - 1
    area, price = _read(offers, owner, mw)
    no_load_cost = np.array([each.no_load_cost for each in offers])
    costs, prices = (no_load_cost[owner] + area)[level].tolist(), price[level].tolist()
    for first, stop in pairwise(np.cumsum([0, *lengths]).tolist()):
        yield costs[first:stop], prices[first:stop]


def _read(offers: Sequence[Offer], owner: _Indices, mw: _Floats) -> tuple[_Floats, _Floats]:
    """The area and the price at each MW, on the curve of the offer that `owner` gives."""
    segments, first, counts = _segments_of(offers)
    first, counts = first[owner], counts[owner]
    # These have an entry for each pair of a MW and a segment of its curve.
    whose = np.repeat(np.arange(len(mw)), counts)
    place_in_curve = np.arange(len(whose)) - (counts.cumsum() - counts)[whose]
    paired = segments.take(first[whose] + place_in_curve)
    area = np.bincount(whose, _area_under(paired, mw[whose]))
    passed = np.bincount(whose, paired.to_mw < (mw - MW_TOLERANCE)[whose]).astype(np.intp)
    return np.where(mw < 0, -area, area), _price_on(segments.take(first + passed), mw)


def _segments_of(offers: Sequence[Offer]) -> tuple[_Segments, _Indices, _Indices]:
    """All the segments, and each offer's first and their number. The outer two have no end."""
    curves = [(*each.curve, (inf, each.curve[-1][1])) for each in offers]
    counts = np.array(list(map(len, curves)))
    first = counts.cumsum() - counts
    numbers = chain.from_iterable(chain.from_iterable(curves))
    to_mw, to_price = np.fromiter(numbers, float, 2 * counts.sum()).reshape(-1, 2).T
    sloped = np.repeat([each.sloped for each in offers], counts)
    from_mw = np.roll(to_mw, 1)
    sloped[first], from_mw[first] = False, -inf
    from_price = np.where(sloped, np.roll(to_price, 1), to_price)
    return _Segments(from_mw, to_mw, from_price, to_price), first, counts


def _area_under(segments: _Segments, mw: _Floats) -> _Floats:
    """Only the part of each segment that lies between 0 MW and `mw`."""
    from_mw, to_mw, from_price, to_price = segments
    least_mw, most_mw = np.minimum(mw, 0.0), np.maximum(mw, 0.0)
    low_mw, high_mw = from_mw.clip(least_mw, most_mw), to_mw.clip(least_mw, most_mw)
    slope, origin_mw = (to_price - from_price) / (to_mw - from_mw), _origin_mw(segments)
    low = from_price + slope * (low_mw - origin_mw)
    high = np.where(high_mw == to_mw, to_price, from_price + slope * (high_mw - origin_mw))
    area: _Floats = (high_mw - low_mw) * (low + high) / 2
    return area


def _price_on(segments: _Segments, mw: _Floats) -> _Floats:
    from_mw, to_mw, from_price, to_price = segments
    rise = (to_price - from_price) * (mw - _origin_mw(segments)) / (to_mw - from_mw)
    return np.where(mw + MW_TOLERANCE < to_mw, from_price + rise, to_price)


def _origin_mw(segments: _Segments) -> _Floats:
    """Where a slope is measured from. A block has none, and may begin at minus infinity."""
    return np.where(segments.from_price == segments.to_price, 0.0, segments.from_mw)
