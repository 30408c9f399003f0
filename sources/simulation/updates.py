"""The sellers' side of a simulated day, once the day-ahead market has closed."""

from datetime import time, timedelta
from typing import Any

import numpy as np
from msgspec.structs import replace

from offerstream.events import (
    CostScheduleElected,
    OfferCancelled,
    OfferSubmitted,
    ParameterLimitsSet,
    RegulationOffered,
    SynchronizedReserveOffered,
    UpToCongestionBid,
)
from offerstream.market.calendar import INTERVALS_PER_HOUR
from offerstream.sources.reconstruction.planning import PlannedDay
from offerstream.sources.simulation import designs
from offerstream.sources.simulation.plants import COST, OIL, PRICE, repriced
from offerstream.sources.simulation.stage import Seller, Stage, numbered

# Most updates are for these hours of the afternoon, and are sent in the morning.
_UPDATED = range(15, 19)
_PEAKERS = (designs.FAST_TURBINE, designs.FRAME_TURBINE, designs.DIESEL)
# A dual-fuel turbine has no gas for this many hours at the end of the day.
_OIL_HOURS = 2
_RETRY_DELAY = timedelta(seconds=4)


def update(stage: Stage, planned: PlannedDay) -> None:
    first, stop = (hour * INTERVALS_PER_HOUR for hour in (_UPDATED.start, _UPDATED.stop))
    share = dict(zip(planned.names, planned.online[first:stop].mean(axis=0).tolist(), strict=True))

    def cleared(seller: Seller) -> bool:
        return share[seller.name] == 1 and seller.plant.design is designs.COMBINED_CYCLE

    def idle(seller: Seller) -> bool:
        return not share[seller.name] and seller.plant.design in _PEAKERS

    for seller in stage.pick(cleared):
        _break_rules(stage, seller)
    for seller in stage.assign(cleared):
        _lower_price(stage, seller)
    for seller in stage.assign(cleared):
        _switch_to_cost(stage, seller)
    for seller in stage.assign(idle):
        _raise_price(stage, seller)
    for seller in stage.pick(lambda each: each.registration.startup_basis == "price"):
        no_load_cost = seller.offers[PRICE][0].no_load_cost + 100
        _send(stage, seller, PRICE, _morning(stage), no_load_cost=no_load_cost)
    for seller in stage.pick(lambda each: each.plant.design is designs.COMBINED_CYCLE):
        _exceed_parameter_limit(stage, seller)
    late = planned.online[-_OIL_HOURS * INTERVALS_PER_HOUR :].any(axis=0)
    running_late = {planned.names[unit] for unit in np.flatnonzero(late)}
    for seller in stage.pick(lambda each: each.plant.dual_fuel and each.name not in running_late):
        _switch_to_oil(stage, seller)
    _other_bids(stage)


def _morning(stage: Stage) -> float:
    return stage.dice.randrange(6 * 60, 12 * 60) / 60


def _send(
    stage: Stage, seller: Seller, schedule: str, hour: float, **fields: Any
) -> OfferSubmitted:
    fields.setdefault("hours", numbered(_UPDATED))
    return stage.send(seller, OfferSubmitted, stage.time(hour), schedule=schedule, **fields)


def _reprice(stage: Stage, seller: Seller, schedule: str, factor: float) -> OfferSubmitted:
    """An update that the market will accept."""
    hourly = seller.offers[schedule]
    offer = repriced(hourly[_UPDATED.start], factor)
    hourly[_UPDATED.start : _UPDATED.stop] = [offer] * len(_UPDATED)
    return _send(stage, seller, schedule, _morning(stage), curve=offer.curve)


def _lower_price(stage: Stage, seller: Seller) -> None:
    """On committed hours a price may only fall, and a cost may rise. One message is sent twice."""
    lowered = _reprice(stage, seller, PRICE, 0.93)
    stage.events.append(replace(lowered, received=lowered.at + _RETRY_DELAY))
    _reprice(stage, seller, COST, 1.04)


def _raise_price(stage: Stage, seller: Seller) -> None:
    """The price of an hour with no commitment may rise.

    The seller raises it in the rebidding period, cancels that, and raises it again in the morning.
    The rebid is in time only because the period was moved.
    """
    hours, curve = numbered(_UPDATED), repriced(seller.offers[PRICE][0], 1.1).curve
    rebid, undone = (stage.recorder.eve(each) for each in (time(14, 30), time(19)))
    stage.send(seller, OfferSubmitted, rebid, schedule=PRICE, hours=hours, curve=curve)
    stage.send(seller, OfferCancelled, undone, schedule=PRICE, hours=hours)
    _reprice(stage, seller, PRICE, 1.3)


def _switch_to_cost(stage: Stage, seller: Seller) -> None:
    # Too late for the hour before `_UPDATED`, and in time for the rest of the day.
    deadline_h = stage.rules.windows.update_deadline_min / 60
    stage.send(seller, CostScheduleElected, stage.time(_UPDATED.start - deadline_h - 0.5))
    seller.on_cost.update(range(_UPDATED.start, stage.hours))


def _switch_to_oil(stage: Stage, seller: Seller) -> None:
    """Only a dual-fuel unit may change which cost schedules are available after rebidding."""
    hours, at = numbered(range(stage.hours - _OIL_HOURS, stage.hours)), _morning(stage)
    _send(stage, seller, OIL, at, hours=hours, available=True)
    _send(stage, seller, COST, at, hours=hours, available=False)


def _exceed_parameter_limit(stage: Stage, seller: Seller) -> None:
    """A unit has its own limits on file. A cost schedule with a longer minimum run is rejected."""
    plant, eve = seller.plant, stage.recorder.eve
    stage.send(
        seller,
        ParameterLimitsSet,
        eve(time(9, 30)),
        source="unit_specific",
        last_day=stage.day,
        min_run_h=plant.min_run_h,
        min_down_h=float(plant.design.min_down_h),
    )
    longer_h = plant.min_run_h + 2
    stage.send(seller, OfferSubmitted, eve(time(10, 20)), schedule=COST, min_run_h=longer_h)


def _break_rules(stage: Stage, seller: Seller) -> None:
    """Updates that the market will reject, each for another rule. They change nothing."""
    offer = seller.offers[PRICE][0]
    cheaper, last_mw = repriced(offer, 0.9).curve, offer.curve[-1][0]
    wrongs: list[dict[str, Any]] = [
        {"curve": repriced(offer, 1.25).curve},
        {"curve": (*cheaper[:-1], (last_mw + 5, cheaper[-1][1]))},
        {"min_run_h": offer.min_run_h + 2},
        {"available": False},
        {"eco_min_mw": offer.eco_max_mw + 10},
    ]
    for fields in wrongs:
        _send(stage, seller, PRICE, _morning(stage), **fields)
    _send(stage, seller, PRICE, _UPDATED.start - 0.5, curve=cheaper)
    between_windows = stage.recorder.eve(time(11, 45))
    stage.send(seller, OfferSubmitted, between_windows, schedule=PRICE, curve=cheaper)


def _other_bids(stage: Stage) -> None:
    """Regulation, reserve and up-to-congestion: one of each within its limit, one beyond it."""
    at, seller = stage.recorder.eve(time(10, 15)), stage.sellers[0]
    for price in (6.0, 120.0):
        stage.send(
            seller,
            RegulationOffered,
            at,
            mw=20.0,
            capability_price=price,
            performance_price=0.5,
            mileage=4.0,
            cost_capability_price=5.0,
            cost_performance_price=0.4,
        )
        stage.send(seller, SynchronizedReserveOffered, at, mw=30.0, price=price)
        path: dict[str, Any] = {"source": "WEST-1", "sink": "EAST-1", "mw": 50.0, "price": price}
        stage.add(UpToCongestionBid, at, participant="TRADER-01", day=stage.day, **path)
    # Load response holds Synchronized Reserve while it stands by.
    for seller in stage.pick(lambda each: each.plant.design is designs.LOAD_RESPONSE):
        stage.send(seller, SynchronizedReserveOffered, at, mw=seller.plant.size_mw, price=2.0)
