"""How much reserve a resource can hold, and at what price (2.5.1, 1.10.1A(j), 1.10.9A(b))."""

from math import inf
from typing import NamedTuple

from offerstream.events import Offer
from offerstream.events.fields import Temperature
from offerstream.market.amounts import above, mw_above
from offerstream.market.calendar import Hour
from offerstream.market.offers.book import NO_LIMITS
from offerstream.market.offers.kinds import LOAD_RESPONSE
from offerstream.market.offers.other_bids import reserve_price_limit
from offerstream.market.offers.parameters import time_to_dispatchable_h
from offerstream.market.offers.verification import inputs_for
from offerstream.market.pricing.inputs import Standby
from offerstream.market.rules.rulebook import Rulebook
from offerstream.market.state import Resource


class OnlineReserve(NamedTuple):
    """What a resource offers without having to start, as far as its ramp rate allows."""

    synchronized_mw: float = 0.0
    synchronized_price: float = 0.0
    secondary_mw: float = 0.0
    # The most of both together, or None if it has no ramp rate.
    total_mw: float | None = None


NO_RESERVE = OnlineReserve()


def online_reserve(resource: Resource, offer: Offer, hour: Hour, rules: Rulebook) -> OnlineReserve:
    mw, price = offer.synchronized_reserve_max_mw, offer.synchronized_reserve_price
    if separate := resource.book.reserve_offers.get(hour):
        limits = resource.book.limits.get(hour, NO_LIMITS)
        mw, price = limits.mw.get("synchronized_reserve_max_mw", separate.mw), separate.price
    if not (mw or offer.secondary_reserve_max_mw):
        return NO_RESERVE
    cost = inputs_for(resource.cost_inputs, None if separate else offer.schedule)
    ramp = offer.ramp_mw_per_min
    return OnlineReserve(
        synchronized_mw=min(
            mw, inf if ramp is None else ramp * rules.reserves.primary_response_min
        ),
        synchronized_price=min(price, reserve_price_limit(cost.synchronized_reserve_cost, rules)),
        secondary_mw=offer.secondary_reserve_max_mw,
        total_mw=None if ramp is None else ramp * rules.reserves.secondary_response_min,
    )


def offline_reserve(
    resource: Resource, offer: Offer, temperature: Temperature, hour: Hour, rules: Rulebook
) -> Standby | None:
    """What an available resource can hold while it is offline, or None if it can hold nothing."""
    unit, total_mw = resource.unit, offer.eco_max_mw
    if unit is None or not mw_above(total_mw, 0):
        return None
    if unit.kind in LOAD_RESPONSE:
        held = online_reserve(resource, offer, hour, rules)
        return (
            None
            if held is NO_RESERVE
            else Standby(
                resource=resource.name,
                reserve_zone=unit.reserve_zone,
                total_max_mw=min(total_mw, inf if held.total_mw is None else held.total_mw),
                synchronized_max_mw=held.synchronized_mw,
                synchronized_price=held.synchronized_price,
                secondary_max_mw=held.secondary_mw,
            )
        )
    limits = rules.reserves
    if unit.kind not in limits.offline_kinds:
        return None
    lead_min = 60 * time_to_dispatchable_h(offer, temperature)
    # Offers give hours to a few decimals, so ten minutes may come as 0.1667.
    lead_min = round(lead_min, 2)
    if above(lead_min, limits.secondary_response_min):
        return None
    quick = not above(lead_min, limits.primary_response_min)
    return Standby(
        resource=resource.name,
        reserve_zone=unit.reserve_zone,
        total_max_mw=total_mw,
        non_synchronized_max_mw=total_mw if quick else 0.0,
        secondary_max_mw=0.0 if quick else total_mw,
    )
