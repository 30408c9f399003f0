"""The synchronized, non-synchronized and secondary reserve that each resource can hold."""

from collections.abc import Iterator, Sequence
from functools import cache
from math import inf

from offerstream.market.amounts import MW_TOLERANCE
from offerstream.market.pricing.inputs import Standby, Supply
from offerstream.market.pricing.outcome import Held, ReserveOffer
from offerstream.market.pricing.reserve_demand import PRODUCTS, ReserveDemand


def reserve_offers(
    supplies: Sequence[Supply], standby: Sequence[Standby], demand: ReserveDemand
) -> list[ReserveOffer]:
    """The offers that have any value, resource by resource, with the best product first."""
    if not demand.areas:
        return []
    wants = cache(demand.wants)
    offers = []
    for holder, each in _holders(supplies, standby):
        online, zone, total_mw = holder < len(supplies), each.reserve_zone, each.total_max_mw
        limits_mw = each.synchronized_max_mw, each.non_synchronized_max_mw, each.secondary_max_mw
        prices = each.synchronized_price, 0.0, 0.0
        room_mw = total_mw
        for product, limit_mw, price in zip(PRODUCTS, limits_mw, prices, strict=True):
            mw = min(limit_mw, room_mw)
            if mw > MW_TOLERANCE and wants(zone, product):
                offers.append(
                    ReserveOffer(holder, each.resource, online, zone, product, mw, price, total_mw)
                )
                # No lesser product is ever held in place of a better one that costs nothing.
                room_mw -= mw if price <= 0 else 0.0
    return offers


def held_at_dispatch(offers: Sequence[ReserveOffer], supplies: Sequence[Supply]) -> Held:
    """The most reserve that the SCED case's own dispatch leaves room for, best product first."""
    room_mw = {offer.holder: offer.total_max_mw for offer in offers}
    for holder, supply in enumerate(supplies):
        room_mw[holder] = min(room_mw.get(holder, 0.0), supply.eco_max_mw - supply.dispatch_mw)
    held = []
    for offer in offers:
        if (mw := min(offer.max_mw, room_mw[offer.holder])) > MW_TOLERANCE:
            held.append((offer, mw))
            room_mw[offer.holder] -= mw
    return held


def _holders(
    supplies: Sequence[Supply], standby: Sequence[Standby]
) -> Iterator[tuple[int, Standby]]:
    """Each holder's number and limits. An eligible resource's are those at its lowest MW."""
    for holder, each in enumerate(supplies):
        if each.reserve_max_mw > MW_TOLERANCE or each.secondary_max_mw > MW_TOLERANCE:
            ramp_mw = inf if each.total_reserve_max_mw is None else each.total_reserve_max_mw
            limits = Standby(
                each.resource,
                each.reserve_zone,
                total_max_mw=min(ramp_mw, each.eco_max_mw - each.low_mw),
                synchronized_max_mw=each.reserve_max_mw,
                synchronized_price=each.reserve_price,
                secondary_max_mw=each.secondary_max_mw,
            )
            yield holder, limits
    yield from enumerate(standby, len(supplies))
