"""The offers just below and above the marginal one."""

from collections.abc import Iterator, Sequence

from offerstream.analysis.explain.facts import Neighbour
from offerstream.events import MarginalOffer
from offerstream.market.amounts import MW_TOLERANCE, cents
from offerstream.market.pricing.inputs import Supply

_EACH_SIDE = 3


def neighbours_of(marginal: MarginalOffer, supplies: Sequence[Supply]) -> list[Neighbour]:
    """Highest price first. The marginal offer is always included, even if many offers tie."""
    found = [each for supply in supplies for each in _segments(supply, marginal.price)]
    above, level, below = ([e for e in found if e.side == s] for s in ("above", "at", "below"))
    above.sort(key=lambda each: each.from_price)
    level.sort(key=lambda each: each.resource != marginal.resource)
    below.sort(key=lambda each: -each.to_price)
    return [*reversed(above[:_EACH_SIDE]), *level[:_EACH_SIDE], *below[:_EACH_SIDE]]


def _segments(supply: Supply, price: float) -> Iterator[Neighbour]:
    from_mw = supply.low_mw
    for width_mw, *prices in supply.segments:
        low, high = map(cents, prices)
        if width_mw > MW_TOLERANCE or low == price:
            yield Neighbour(
                "above" if low > price else "below" if high < price else "at",
                supply.resource,
                supply.schedule,
                round(from_mw, 6),
                round(from_mw + width_mw, 6),
                low,
                high,
                supply.dispatch_mw,
            )
        from_mw += width_mw
