"""Short ways to write the pricing run's inputs."""

from datetime import UTC, datetime

from msgspec.structs import replace

from offerstream.events import Constraint, ReserveRequirement
from offerstream.market import load_rulebook
from offerstream.market.pricing.inputs import Conditions, Standby, Supply
from offerstream.market.pricing.run import price_interval

TARGET = datetime(2026, 7, 15, 16, tzinfo=UTC)
RULES = load_rulebook("soak-2020")
UNCAPPED = replace(RULES, pricing=replace(RULES.pricing, energy_price_cap=1e6))
# It can never bind, but it takes a case off the merit-order path.
IDLE_LINE = Constraint("IDLE", 0.0, 100.0, {})


def unit(name, dispatch_mw, *segments, low_mw=0.0, **fields):
    """A segment is (MW, price) for a block, or (MW, first price, last price) for a slope."""
    segments = tuple((float(each[0]), float(each[1]), float(each[-1])) for each in segments)
    defaults = {
        "schedule": "price",
        "bus": name,
        "reserve_zone": None,
        "dispatch_price": None,
        "eco_max_mw": low_mw + sum(each[0] for each in segments),
        "reserve_max_mw": 0.0,
        "reserve_price": 0.0,
    }
    return Supply(
        resource=name,
        dispatch_mw=dispatch_mw,
        low_mw=low_mw,
        segments=segments,
        **defaults | fields,
    )


def offline(name, total_max_mw, zone=None, **fields):
    return Standby(name, zone, total_max_mw, **fields)


def line(flow_mw, limit_mw, *, name="LINE", penalty=None, **dfax):
    return Constraint(name, flow_mw, limit_mw, dfax, penalty)


def need(requirement_mw, product="synchronized", zone=None):
    return ReserveRequirement(product, requirement_mw, zone)


def price(
    *supplies, losses=None, constraints=(), reserves=(), emergencies=(), standby=(), rules=RULES
):
    conditions = Conditions(
        "case", False, losses or {}, tuple(constraints), tuple(reserves), tuple(emergencies)
    )
    supplies = sorted(supplies, key=lambda each: each.resource)
    buses = sorted({each.bus for each in supplies})
    return price_interval(TARGET, supplies, buses, conditions, rules, standby=standby)


def marginals(priced):
    return [(each.resource, each.price) for each in priced.interval.marginals]


def held(priced, product="synchronized"):
    """Each holder's MW of a product, and the price that they earn."""
    return {
        each.offer.resource: (each.mw, each.price)
        for each in priced.reserves
        if each.offer.product == product
    }


def shares(priced):
    return {each.resource: each.share for each in priced.shares}


def pricing_mw(priced, fleet):
    return {each.resource: priced.pricing_mw.get(each.resource, each.dispatch_mw) for each in fleet}


def lmps(priced):
    return {each.bus: each.lmp for each in priced.prices}


def parts(priced, bus):
    (row,) = (each for each in priced.prices if each.bus == bus)
    return row.lmp, row.energy, row.congestion, row.loss
