"""The pricing run by merit order, which is all that a case with no network or reserves needs.

Most replays spend their pricing time here, so the whole fleet is only sorted and summed. The
slower arithmetic is done on the few segments that are near the price.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import accumulate
from math import inf
from operator import itemgetter
from typing import NamedTuple

from offerstream.market.amounts import MW_TOLERANCE, above
from offerstream.market.offers.curve import Segment
from offerstream.market.pricing.inputs import Supply
from offerstream.market.pricing.outcome import Detail, Marginal, Outcome, Share

_WIDTH_MW, _FIRST_PRICE, _LAST_PRICE = itemgetter(0), itemgetter(1), itemgetter(2)
# An offer this close to the price, in $/MWh, may equal it but for rounding.
_NEAR = 0.01


class _Margin(NamedTuple):
    """How the load is divided among the segments near the price, by resource."""

    used_mw: dict[str, float]
    # The resources that serve the next MW, each with a weight in proportion to its share.
    next_mw: list[tuple[Supply, float]]


def dispatch_marginal(supplies: Sequence[Supply]) -> Marginal | None:
    """The dearest offer strictly inside its range in the SCED case. A tie goes by name."""
    dearest, highest = None, -inf
    for supply in supplies:
        price = supply.dispatch_price
        if price is not None and price > highest and (not dearest or above(price, highest)):
            dearest, highest = Marginal(supply, price), price
    return dearest


def merit_order(supplies: Sequence[Supply], detail: Detail) -> Outcome:
    """Serves the dispatched load from the cheapest offers. Some supply must have a segment."""
    segments, load_mw = _segments_and_load(supplies)
    # The price is highest if each slope is taken as a block at its last price, and lowest at
    # its first.
    high = _block_price(segments, load_mw, _LAST_PRICE)
    if high is None:
        supply, price = marginal = dearest_in_use(supplies)
        return Outcome([marginal], price, [Share(supply, 1.0, price, supply.dispatch_mw, False)])
    low = _block_price(segments, load_mw, _FIRST_PRICE)
    low = high if low is None else low
    floor, top = low - _NEAR, high + _NEAR
    near = [
        (supply, segment)
        for supply in supplies
        for segment in supply.segments
        if segment[2] >= floor and segment[1] <= top and segment[0] > MW_TOLERANCE
    ]
    load_mw -= sum([width_mw for width_mw, _, last in segments if last < floor])
    price = _price([segment for _, segment in near], load_mw, low, high)
    used_mw, next_mw = _margin(near, load_mw, price)

    total = sum(weight for _, weight in next_mw)
    moved = _moved(supplies if detail.pricing_mw else [each for each, _ in next_mw], floor, used_mw)
    shares = [
        Share(supply, weight / total, price, moved.get(supply.resource, supply.dispatch_mw), True)
        for supply, weight in next_mw
    ]
    return Outcome([Marginal(supply, price) for supply, _ in next_mw], price, shares, moved)


def _segments_and_load(supplies: Sequence[Supply]) -> tuple[list[Segment], float]:
    """The fleet's segments, and the MW of them that the SCED case uses.

    Each dispatch within the tolerance of a breakpoint counts as on it. Otherwise a solver's
    residuals would add up over a large fleet.
    """
    segments, load_mw = [], 0.0
    for supply in supplies:
        left_mw = supply.dispatch_mw - supply.low_mw
        for segment in supply.segments:
            width_mw = segment[0]
            if width_mw > MW_TOLERANCE:
                segments.append(segment)
                if left_mw > MW_TOLERANCE:
                    load_mw += left_mw if left_mw < width_mw - MW_TOLERANCE else width_mw
            left_mw -= width_mw
    return segments, load_mw


def _block_price(
    segments: list[Segment], load_mw: float, price_of: Callable[[Segment], float]
) -> float | None:
    """The price of the next MW if every segment is a block, or None if no MW is left."""
    segments.sort(key=price_of)
    full = bisect_right(list(accumulate(map(_WIDTH_MW, segments))), load_mw + MW_TOLERANCE)
    return price_of(segments[full]) if full < len(segments) else None


def _offered_mw(segments: Sequence[Segment], price: float) -> float:
    """The MW that are offered at or below a price."""
    total_mw = 0.0
    for width_mw, first, last in segments:
        if last <= price:
            total_mw += width_mw
        elif first < price:
            total_mw += width_mw * (price - first) / (last - first)
    return total_mw


def _price(segments: Sequence[Segment], load_mw: float, low: float, high: float) -> float:
    """The lowest price past which supply exceeds the load. It lies from `low` to `high`."""
    corners = {price for segment in segments for price in segment[1:] if low < price < high}
    prices = sorted({low, *corners, high})
    index = bisect_left(
        prices,
        True,
        hi=len(prices) - 1,
        key=lambda price: _offered_mw(segments, price) > load_mw + MW_TOLERANCE,
    )
    if index == 0:
        return low
    under, over = prices[index - 1], prices[index]
    mw_per_dollar = sum(
        width_mw / (last - first) for width_mw, first, last in segments if first <= under < last
    )
    left_mw = max(load_mw - _offered_mw(segments, under), 0.0)
    if left_mw + MW_TOLERANCE >= mw_per_dollar * (over - under):
        return over
    return under + left_mw / mw_per_dollar


def _margin(near: Sequence[tuple[Supply, Segment]], load_mw: float, price: float) -> _Margin:
    """Blocks at the price fill in order of name. When they are full, slopes share the next MW."""
    used_mw: dict[str, float] = defaultdict(float)
    blocks: list[tuple[Supply, float]] = []
    slopes: dict[str, tuple[Supply, float]] = {}
    for supply, segment in near:
        width_mw, first, last = segment
        rises_past = above(last, price)
        if not rises_past and not above(price, first):
            blocks.append((supply, width_mw))
            continue
        used_mw[supply.resource] += _offered_mw([segment], price)
        if rises_past and not above(first, price):
            slopes.setdefault(supply.resource, (supply, width_mw / (last - first)))
    left_mw = load_mw - sum(used_mw.values())
    for supply, width_mw in blocks:
        used_mw[supply.resource] += min(max(left_mw, 0.0), width_mw)
        left_mw -= width_mw
        if left_mw < -MW_TOLERANCE:
            return _Margin(used_mw, [(supply, 1.0)])
    if slopes:
        return _Margin(used_mw, list(slopes.values()))
    # Rounding has left the price on the very end of the last segment that reaches it.
    supply, _ = min(near, key=lambda each: abs(_LAST_PRICE(each[1]) - price))
    return _Margin(used_mw, [(supply, 1.0)])


def _moved(supplies: Sequence[Supply], floor: float, near_mw: dict[str, float]) -> dict[str, float]:
    """The MW of each resource that leaves its dispatch. Every segment below `floor` is full."""
    moved = {}
    for supply in supplies:
        mw = supply.low_mw + near_mw.get(supply.resource, 0.0)
        for width_mw, _, last in supply.segments:
            if last >= floor:
                break
            mw += width_mw
        if abs(mw - supply.dispatch_mw) > MW_TOLERANCE:
            moved[supply.resource] = mw
    return moved


def in_use(supplies: Sequence[Supply]) -> list[Supply]:
    """The resources whose offers count when no MW is left.

    One that is held at 0 MW counts only if all are. Storage at 0 MW that offered to charge is in
    use, because it gave up that charging to serve the load.
    """
    offered = [supply for supply in supplies if supply.segments]
    used = [each for each in offered if max(abs(each.dispatch_mw), abs(each.low_mw)) > MW_TOLERANCE]
    return used or offered


def top_price(supply: Supply) -> float:
    """The offer for the last MW of a range. Rounding may have left a sliver of a dearer one."""
    wide = [segment for segment in supply.segments if segment[0] > MW_TOLERANCE]
    return (wide[-1] if wide else supply.segments[0])[2]


def dearest_in_use(supplies: Sequence[Supply]) -> Marginal:
    """The marginal offer when no MW is left. A tie goes by name."""
    dearest, *others = (Marginal(supply, top_price(supply)) for supply in in_use(supplies))
    for each in others:
        if above(each.price, dearest.price):
            dearest = each
    return dearest
