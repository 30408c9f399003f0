"""The pricing run's offers, summed into one supply curve."""

from collections.abc import Sequence
from datetime import datetime
from math import fsum
from typing import NamedTuple

from msgspec import Struct

from offerstream.market.amounts import MW_TOLERANCE, above, cents
from offerstream.market.pricing.inputs import Supply


class Stack(Struct, frozen=True):
    """The curve's corners, in rising order, each with an offer that reaches it."""

    target: datetime
    # What the eligible resources give at the foot of their ranges, and at their dispatch.
    floor_mw: float
    dispatch_mw: float
    mw: list[float]
    prices: list[float]
    resources: list[str]


class _Change(NamedTuple):
    """At this price the curve gains a block, or a sloped stretch begins or ends."""

    price: float
    resource: str
    block_mw: float
    mw_per_dollar: float


def stack_of(target: datetime, supplies: Sequence[Supply]) -> Stack:
    """Sloped offers overlap in price, so they are added across, not laid end to end."""
    floor_mw = fsum(each.low_mw for each in supplies)
    dispatch_mw = fsum(each.dispatch_mw for each in supplies)
    stack = Stack(target, round(floor_mw, 3), round(dispatch_mw, 3), [], [], [])
    mw, slope, last_price = floor_mw, 0.0, 0.0
    for price, resource, block_mw, mw_per_dollar in sorted(_changes(supplies)):
        mw += slope * (price - last_price)
        for corner_mw in (mw, mw + block_mw) if block_mw else (mw,):
            stack.mw.append(round(corner_mw, 3))
            stack.prices.append(cents(price))
            stack.resources.append(resource)
        mw, slope, last_price = mw + block_mw, slope + mw_per_dollar, price
    return stack


def _changes(supplies: Sequence[Supply]) -> list[_Change]:
    changes = []
    for supply in supplies:
        for width_mw, low, high in supply.segments:
            if width_mw <= MW_TOLERANCE:
                continue
            # A slope within a tenth of a cent is drawn flat: dividing by it would lose digits.
            if above(high, low + 0.001):
                slope = width_mw / (high - low)
                changes.append(_Change(low, supply.resource, 0.0, slope))
                changes.append(_Change(high, supply.resource, 0.0, -slope))
            else:
                changes.append(_Change(low, supply.resource, width_mw, 0.0))
    return changes
