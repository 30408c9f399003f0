"""Arithmetic on an Incremental Energy Offer.

A point prices the block that ends at it, its own MW included; on a sloped curve, straight lines
join the points. Either kind extends flat beyond both its ends.
"""

from collections.abc import Iterable
from itertools import pairwise
from math import inf
from typing import NamedTuple, TypeAlias

from offerstream.events import Offer
from offerstream.market.amounts import MW_TOLERANCE, above

Points: TypeAlias = tuple[tuple[float, float], ...]
# A stretch of an offer curve: its width in MW, and its price at each end. A block's are equal.
Segment: TypeAlias = tuple[float, float, float]


class Excess(NamedTuple):
    """A place where one curve is dearer than another."""

    mw: float
    price: float
    other_price: float


def price_at(points: Points, sloped: bool, mw: float) -> float:
    last_mw, last_price = points[0]
    low_mw = mw - MW_TOLERANCE
    if low_mw <= last_mw:
        return last_price
    for point_mw, price in points:
        if low_mw <= point_mw:
            if sloped and mw + MW_TOLERANCE < point_mw:
                return last_price + (price - last_price) * (mw - last_mw) / (point_mw - last_mw)
            return price
        last_mw, last_price = point_mw, price
    return last_price


def incremental(offer: Offer, mw: float) -> float:
    return price_at(offer.curve, offer.sloped, mw)


def segments(points: Points, sloped: bool, low_mw: float, high_mw: float) -> list[Segment]:
    """The curve from `low_mw` to `high_mw`, in rising order."""
    found: list[Segment] = []
    at_mw = low_mw
    last_mw, last_price = low_mw - 1.0, points[0][1]
    for point_mw, price in points:
        if at_mw >= high_mw:
            return found
        if point_mw > at_mw:
            to_mw = point_mw if point_mw < high_mw else high_mw
            if sloped and price != last_price:
                slope = (price - last_price) / (point_mw - last_mw)
                to_price = price if to_mw == point_mw else last_price + slope * (to_mw - last_mw)
                found.append((to_mw - at_mw, last_price + slope * (at_mw - last_mw), to_price))
            else:
                found.append((to_mw - at_mw, price, price))
            at_mw = to_mw
        last_mw, last_price = point_mw, price
    if at_mw < high_mw:
        found.append((high_mw - at_mw, last_price, last_price))
    return found


def margins(stretches: Iterable[Segment], used_mw: float) -> tuple[float, float]:
    """The prices of the last MW in use and of the next. Each is infinite if there is no such MW."""
    last_mw_price = -inf
    for width_mw, first, last in stretches:
        if width_mw > MW_TOLERANCE:
            if used_mw <= MW_TOLERANCE:
                return last_mw_price, first
            if used_mw < width_mw - MW_TOLERANCE:
                price = first + (last - first) * used_mw / width_mw
                return price, price
            last_mw_price = last
        used_mw -= width_mw
    return last_mw_price, inf


def area(points: Points, sloped: bool, mw: float) -> float:
    """The $/h under the curve from 0 MW to `mw`; below 0 MW it counts as a saving."""
    low_mw, high_mw, sign = (0.0, mw, 0.5) if mw >= 0 else (mw, 0.0, -0.5)
    total = 0.0
    for width_mw, low, high in segments(points, sloped, low_mw, high_mw):
        total += width_mw * (low + high)
    return sign * total


def raised(stretches: Iterable[Segment], adder: float, ceiling: float) -> list[Segment]:
    """The segments with `adder` on top, but nowhere above `ceiling`."""
    found: list[Segment] = []
    for width_mw, bare_low, bare_high in stretches:
        low, high = bare_low + adder, bare_high + adder
        if low < ceiling < high:
            under_mw = width_mw * (ceiling - low) / (high - low)
            found += [(under_mw, low, ceiling), (width_mw - under_mw, ceiling, ceiling)]
        else:
            found.append((width_mw, min(low, ceiling), min(high, ceiling)))
    return found


def cut_at(points: Points, sloped: bool, limit: float) -> Points:
    """The curve with no price above `limit`. A slope keeps its prices up to where it crosses."""
    cut = [(points[0][0], min(points[0][1], limit))]
    for (low_mw, low), (high_mw, high) in pairwise(points):
        if sloped and low < limit < high:
            crossing_mw = low_mw + (high_mw - low_mw) * (limit - low) / (high - low)
            cut += [(crossing_mw, limit)] if low_mw < crossing_mw < high_mw else []
        cut.append((high_mw, min(high, limit)))
    return tuple(cut)


def same_breakpoints(points: Points, others: Points) -> bool:
    return len(points) == len(others) and all(
        abs(own[0] - other[0]) <= MW_TOLERANCE for own, other in zip(points, others, strict=True)
    )


def breakpoints(points: Points) -> list[float]:
    return [mw for mw, _ in points]


def excess(offer: Offer, other: Offer) -> Excess | None:
    """The first place where `offer` is dearer than `other`, whatever their breakpoints."""
    if offer.sloped == other.sloped and same_breakpoints(offer.curve, other.curve):
        for (mw, price), (_, other_price) in zip(offer.curve, other.curve, strict=True):
            if above(price, other_price):
                return Excess(mw, price, other_price)
        return None
    places = sorted({*breakpoints(offer.curve), *breakpoints(other.curve)})
    # Between breakpoints both are straight, so each stretch is judged at its two ends.
    for low_mw, high_mw in zip([places[0] - 1, *places], places, strict=False):
        if high_mw - low_mw <= MW_TOLERANCE:
            continue
        (own,) = segments(offer.curve, offer.sloped, low_mw, high_mw)
        (others,) = segments(other.curve, other.sloped, low_mw, high_mw)
        for mw, end in ((high_mw, 2), (low_mw, 1)):
            if above(own[end], others[end]):
                return Excess(mw, own[end], others[end])
    return None
