"""Offers as arrays, and the exact least-cost dispatch of one interval."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from math import inf
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from offerstream.events import Offer
from offerstream.market.calendar import INTERVAL
from offerstream.market.offers import curve

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]

_INTERVAL_MIN = INTERVAL.total_seconds() / 60


class Segments(NamedTuple):
    """Stretches of offer curves, in order of unit and then of MW. A block has no slope."""

    unit: Ints
    start_mw: Floats
    end_mw: Floats
    start_price: Floats
    slope: Floats

    def within(self, low_mw: Floats, high_mw: Floats) -> "Segments":
        """The parts that lie between each unit's two bounds."""
        start = np.maximum(self.start_mw, low_mw[self.unit])
        end = np.minimum(self.end_mw, high_mw[self.unit])
        price = self.start_price + self.slope * (start - self.start_mw)
        kept = np.flatnonzero(end > start)
        return Segments(self.unit[kept], start[kept], end[kept], price[kept], self.slope[kept])

    def cost(self, fill_mw: Floats) -> Floats:
        """The $/h of each segment's first `fill_mw`."""
        return fill_mw * (self.start_price + self.slope * fill_mw / 2)

    def blocks(self, per_slope: int) -> tuple[Ints, Floats, Floats]:
        """For a linear programme: each block's segment, its MW and its mean price."""
        counts = np.where(self.slope > 0, per_slope, 1)
        owner = np.repeat(np.arange(len(counts)), counts)
        width_mw = ((self.end_mw - self.start_mw) / counts)[owner]
        middle_mw = (np.arange(len(owner)) - np.searchsorted(owner, owner) + 0.5) * width_mw
        return owner, width_mw, self.start_price[owner] + self.slope[owner] * middle_mw

    def filling(self) -> Callable[[float | Floats, bool], Floats]:
        """A function for the MW of each segment offered below a price, or also at it."""
        width = self.end_mw - self.start_mw
        sloped = self.slope > 0
        mw_per_dollar = np.divide(1.0, self.slope, out=np.zeros_like(width), where=sloped)
        block_mw = np.where(sloped, 0.0, width)

        def fill(price: float | Floats, at_price: bool) -> Floats:
            margin = price - self.start_price
            blocks = block_mw * (margin >= 0 if at_price else margin > 0)
            fill_mw: Floats = np.minimum(np.maximum(margin * mw_per_dollar, blocks), width)
            return fill_mw

        return fill

    def output(self, low_mw: Floats, fill_mw: Floats) -> Floats:
        """Each unit's MW: to the kW inside a segment, and exactly on its end when it is full."""
        total = (low_mw + np.bincount(self.unit, fill_mw, len(low_mw)))[self.unit]
        reached = np.round(total, 3).clip(self.start_mw, self.end_mw)
        reached = np.where(total > self.end_mw - 1e-7, self.end_mw, reached)
        used = total > self.start_mw + 1e-7
        mw = low_mw.copy()
        np.maximum.at(mw, self.unit[used], reached[used])
        return mw


class Stack(NamedTuple):
    """One hour's offers. A unit that cannot run has a `high_mw` of zero."""

    low_mw: Floats
    high_mw: Floats
    ramp_mw: Floats
    # No-load cost plus the area under the curve up to `low_mw`, in $/h.
    minimum_cost: Floats
    segments: Segments


def has_ramp_rates(stacks: Sequence[Stack]) -> bool:
    return any(np.isfinite(stack.ramp_mw[stack.high_mw > 0]).any() for stack in stacks)


def cheapest_fill(segments: Segments, wanted_mw: float) -> tuple[Floats, float]:
    """The MW of each segment that make up `wanted_mw` at least cost, and the price they reach.

    Between two neighbouring end prices every segment fills linearly, so the answer lies on the
    line between the fills on either side of it. Equal blocks share in proportion.
    """
    width = segments.end_mw - segments.start_mw
    if not len(width):
        return width, 0.0
    end_price = segments.start_price + segments.slope * width
    prices = np.unique(np.concatenate([segments.start_price, end_price]))
    filling = segments.filling()

    def fill(step: int) -> Floats:
        return filling(prices[step // 2], bool(step % 2))

    step = bisect_left(range(2 * len(prices)), wanted_mw, key=lambda each: fill(each).sum())
    if step == 0:
        return np.zeros_like(width), float(prices[0])
    if step == 2 * len(prices):
        return width, float(prices[-1])
    under, over = fill(step - 1), fill(step)
    share = (wanted_mw - under.sum()) / (over.sum() - under.sum())
    low_price, high_price = prices[(step - 1) // 2], prices[step // 2]
    return under + share * (over - under), float(low_price + share * (high_price - low_price))


class OfferTable:
    """Every unit's offer in every hour of a day. Each distinct offer is worked out once."""

    def __init__(self, offers: Sequence[Sequence[Offer | None]]) -> None:
        numbers: dict[Offer | None, int] = {None: 0}
        by_unit = [list(_numbered(hourly, numbers)) for hourly in offers]
        self._index: Ints = np.array(by_unit, dtype=np.intp).T.copy()
        self._offers = [each if each and _can_run(each) else None for each in numbers]

    def offer(self, hour: int, unit: int) -> Offer | None:
        """None where the unit cannot run."""
        return self._offers[int(self._index[hour, unit])]

    def column(self, value: Callable[[Offer], float]) -> Floats:
        """A value of each offer, by hour and unit; zero where the unit cannot run."""
        return np.array([value(each) if each else 0.0 for each in self._offers], float)[self._index]

    def stacks(self) -> list[Stack]:
        low, high = self.column(_low_mw), self.column(lambda offer: offer.eco_max_mw)
        ramp, minimum_cost = self.column(_ramp_mw), self.column(_minimum_cost)
        pieces = [list(_pieces(each)) if each else [] for each in self._offers]
        counts = np.array([len(each) for each in pieces])
        firsts = np.cumsum(counts) - counts
        flat = np.array([piece for each in pieces for piece in each], float).reshape(-1, 4).T
        stacks = []
        for hour, numbers in enumerate(self._index):
            unit = np.repeat(np.arange(len(numbers)), counts[numbers])
            rows = firsts[numbers][unit] + np.arange(len(unit)) - np.searchsorted(unit, unit)
            segments = Segments(unit, *flat[:, rows])
            stacks.append(Stack(low[hour], high[hour], ramp[hour], minimum_cost[hour], segments))
        return stacks


def _numbered(hourly: Sequence[Offer | None], numbers: dict[Offer | None, int]) -> Iterator[int]:
    previous, number = None, 0
    for offer in hourly:
        if offer is not previous:
            previous, number = offer, numbers.setdefault(offer, len(numbers))
        yield number


def _can_run(offer: Offer) -> bool:
    return offer.available and offer.eco_max_mw > 0 and bool(offer.curve)


def _low_mw(offer: Offer) -> float:
    return min(offer.eco_min_mw, offer.eco_max_mw)


def _ramp_mw(offer: Offer) -> float:
    return inf if offer.ramp_mw_per_min is None else offer.ramp_mw_per_min * _INTERVAL_MIN


def _minimum_cost(offer: Offer) -> float:
    return offer.no_load_cost + curve.area(offer.curve, offer.sloped, _low_mw(offer))


def _pieces(offer: Offer) -> Iterator[tuple[float, float, float, float]]:
    """The curve between the economic limits, as rows of `Segments`."""
    start = _low_mw(offer)
    for width, low, high in curve.segments(offer.curve, offer.sloped, start, offer.eco_max_mw):
        end = round(start + width, 9)
        yield start, end, low, (high - low) / width
        start = end
