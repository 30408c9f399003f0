"""The marginal offer by merit order: all that a case with no network and no reserves needs."""

from bisect import bisect_left
from collections.abc import Sequence
from math import inf
from typing import TypeAlias

from offerstream.market.amounts import MW_TOLERANCE, above
from offerstream.market.pricing.inputs import Supply
from offerstream.market.pricing.outcome import Setter

# A segment and whose it is.
_Step: TypeAlias = tuple[float, float, float, Supply]

# The search looks this far, in $/MWh, each side of its guess, and this many times further after
# a miss. They change how long it takes, and not what it finds.
_REACH = 0.5
_GROWTH = 8.0
# Keeps an offer that equals the answer, but for rounding, from falling outside the window.
_EDGE = 0.01


def dispatch_marginal(supplies: Sequence[Supply]) -> Setter | None:
    """The dearest offer strictly inside its range in the SCED case; of equals, the first name."""
    dearest, highest = None, -inf
    for supply in supplies:
        price = supply.dispatch_price
        if price is not None and price > highest and (not dearest or above(price, highest)):
            dearest, highest = Setter(supply, price), price
    return dearest


def merit_order(supplies: Sequence[Supply], guess: float) -> list[Setter]:
    """The offers that serve the next MW, by name: one, unless sloped curves share it.

    Sorting a fleet's segments would take most of a replay's time. The answer is seldom far from
    the SCED case's own price, the `guess`, so only a window of prices about it is searched.
    """
    reach = _REACH
    low, high = guess - reach, guess + reach
    fell = rose = False
    while True:
        steps, load_mw, dearer = _window(supplies, low - _EDGE, high + _EDGE)
        reach *= _GROWTH
        # Rounding can send two windows each to the other, so one that turns back only grows.
        if _offered_mw(steps, low) > load_mw + MW_TOLERANCE:
            low, high, fell = low - reach, high if rose else low, True
        elif _offered_mw(steps, high) > load_mw + MW_TOLERANCE:
            return _next_mw(steps, load_mw, _price(steps, load_mw, low, high))
        elif dearer or any(end > high for _, _, end, _ in steps):
            low, high, rose = low if fell else high, high + reach, True
        else:
            return dearest_in_use(supplies)


def _window(supplies: Sequence[Supply], low: float, high: float) -> tuple[list[_Step], float, bool]:
    """The segments that touch a window, the load that cheaper ones leave, and if any is dearer."""
    steps: list[_Step] = []
    load_mw = cheaper_mw = 0.0
    dearer = False
    for supply in supplies:
        load_mw += supply.dispatch_mw - supply.low_mw
        for width_mw, start, end in supply.segments:
            if end < low:
                cheaper_mw += width_mw
            elif start > high:
                dearer = True
                break
            else:
                steps.append((width_mw, start, end, supply))
    return steps, max(load_mw, 0.0) - cheaper_mw, dearer


def _offered_mw(steps: Sequence[_Step], price: float) -> float:
    """What is offered at or below a price."""
    total_mw = 0.0
    for width_mw, start, end, _ in steps:
        if end <= price:
            total_mw += width_mw
        elif start < price:
            total_mw += width_mw * (price - start) / (end - start)
    return total_mw


def _price(steps: Sequence[_Step], load_mw: float, low: float, high: float) -> float:
    """The lowest price, known to lie from `low` to `high`, past which supply exceeds the load."""
    corners = {price for step in steps for price in step[1:3] if low < price < high}
    prices = [low, *sorted(corners), high]
    index = bisect_left(
        prices, True, 1, key=lambda price: _offered_mw(steps, price) > load_mw + MW_TOLERANCE
    )
    under, over = prices[index - 1], prices[index]
    mw_per_dollar = sum(mw / (end - start) for mw, start, end, _ in steps if start <= under < end)
    left_mw = max(load_mw - _offered_mw(steps, under), 0.0)
    if left_mw + MW_TOLERANCE >= mw_per_dollar * (over - under):
        return over
    return under + left_mw / mw_per_dollar


def _next_mw(steps: Sequence[_Step], load_mw: float, price: float) -> list[Setter]:
    """Blocks at the price take their turns by name. Slopes share what comes after them."""
    blocks: list[_Step] = []
    others: list[_Step] = []
    rising: dict[str, Setter] = {}
    for step in steps:
        width_mw, start, end, supply = step
        if end < price - _EDGE or start > price + _EDGE:
            others.append(step)
        elif above(end, price):
            others.append(step)
            if width_mw > MW_TOLERANCE and (start <= price or not above(start, price)):
                rising[supply.resource] = Setter(supply, price)
        else:
            (others if above(price, start) else blocks).append(step)
    stacked_mw = _offered_mw(others, price)
    for width_mw, _, _, supply in blocks:
        stacked_mw += width_mw
        if width_mw > MW_TOLERANCE and stacked_mw > load_mw + MW_TOLERANCE:
            return [Setter(supply, price)]
    if rising:
        return list(rising.values())
    # Rounding has left the price on the very end of the last segment that reaches it.
    nearest = min(steps, key=lambda step: abs(step[2] - price) if step[0] else inf)
    return [Setter(nearest[3], price)]


def in_use(supplies: Sequence[Supply]) -> list[Supply]:
    """Whose offers count when no MW is left. One held at 0 MW does only if all of them are."""
    offered = [supply for supply in supplies if supply.segments]
    return [each for each in offered if each.dispatch_mw or each.low_mw] or offered


def top_price(supply: Supply) -> float:
    """The offer for the last MW of a range. Rounding may have left a sliver of a dearer one."""
    wide = [segment for segment in supply.segments if segment[0] > MW_TOLERANCE]
    return (wide[-1] if wide else supply.segments[0])[2]


def dearest_in_use(supplies: Sequence[Supply]) -> list[Setter]:
    dearest: list[Setter] = []
    for supply in in_use(supplies):
        price = top_price(supply)
        if not dearest or above(price, dearest[0].price):
            dearest = [Setter(supply, price)]
    return dearest
