"""The pricing run's offers, summed into one supply curve."""

from collections.abc import Sequence
from math import fsum
from typing import NamedTuple

from offerstream.analysis.explorer.views.parts import Panel
from offerstream.events import Interval, MarginalOffer
from offerstream.market.amounts import MW_TOLERANCE, above, cents
from offerstream.market.pricing.inputs import Supply


class Stack(Panel, kw_only=True, tag="stack"):
    """The curve's corners in rising order, each with the resource whose offer makes it."""

    # What the eligible resources give at the bottom of their ranges, and at their dispatch.
    floor_mw: float
    dispatch_mw: float
    mw: list[float]
    prices: list[float]
    resources: list[str]
    marginal: MarginalOffer | None
    energy_price: float | None


class _Change(NamedTuple):
    """At this price the curve gains a block, or a sloped stretch begins or ends."""

    price: float
    resource: str
    block_mw: float
    mw_per_dollar: float


def stack_of(interval: Interval, supplies: Sequence[Supply]) -> Stack:
    """Sloped offers overlap in price, so their MW are added up at each price."""
    floor_mw = fsum(each.low_mw for each in supplies)
    stack = Stack(
        id="stack",
        title="Offer stack",
        note="Eligible offers after caps and amortization, without congestion, losses or reserves.",
        empty="No resource was eligible to set the price.",
        width="half",
        floor_mw=round(floor_mw, 3),
        dispatch_mw=round(fsum(each.dispatch_mw for each in supplies), 3),
        mw=[],
        prices=[],
        resources=[],
        marginal=interval.marginal,
        energy_price=interval.energy_price,
    )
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
