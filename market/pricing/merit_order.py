"""The pricing run by merit order, which is all that a case with no network or reserves needs.

Most replays spend their pricing time here. Resources that are already in merit are set aside, and
the price is read from the supply curve of the rest.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from offerstream.market.amounts import MW_TOLERANCE, above
from offerstream.market.offers.curve import Segment
from offerstream.market.pricing.inputs import Supply
from offerstream.market.pricing.outcome import Detail, Marginal, Outcome, Share
from offerstream.market.pricing.supply_curve import SupplyCurve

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
    curve = SupplyCurve(_movable(supplies))
    price = curve.price()
    if price is None:
        supply, price = marginal = dearest_in_use(supplies)
        return Outcome([marginal], price, [Share(supply, 1.0, price, supply.dispatch_mw, False)])
    floor, top = price - _NEAR, price + _NEAR
    used_mw, next_mw = _margin(curve.between(floor, top), curve.unserved_mw(floor), price)
    # A share is priced at its resource's MW in the run, so the shares need these too.
    moved = _moved(curve.below_mw(floor), used_mw) if detail.pricing_mw or detail.shares else {}
    total = sum(weight for _, weight in next_mw)
    shares = [
        Share(supply, weight / total, price, moved.get(supply.resource, supply.dispatch_mw), True)
        for supply, weight in next_mw
    ]
    return Outcome([Marginal(supply, price) for supply, _ in next_mw], price, shares, moved)


def _movable(supplies: Sequence[Supply]) -> list[Supply]:
    """The resources that the run may move.

    The price is at least that of the cheapest unused MW. It is higher only if a dearer MW is in
    use, and then it is at most that of the dearest.
    """
    cheapest = min([each.next_mw_price for each in supplies])
    dearest = max([each.last_mw_price for each in supplies])
    low, high = cheapest - _NEAR, max(cheapest, dearest) + _NEAR
    return [each for each in supplies if each.next_mw_price <= high or each.last_mw_price >= low]


def _offered_mw(segment: Segment, price: float) -> float:
    """The MW that it offers at or below a price."""
    width_mw, first, last = segment
    if last <= price:
        return width_mw
    return width_mw * (price - first) / (last - first) if first < price else 0.0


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
        used_mw[supply.resource] += _offered_mw(segment, price)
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
    supply, _ = min(near, key=lambda each: abs(each[1][2] - price))
    return _Margin(used_mw, [(supply, 1.0)])


def _moved(below_mw: Sequence[tuple[Supply, float]], near_mw: dict[str, float]) -> dict[str, float]:
    """The MW of each resource that leaves its dispatch. The segments below the margin are full."""
    moved = {}
    for supply, full_mw in below_mw:
        mw = supply.low_mw + full_mw + near_mw.get(supply.resource, 0.0)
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
