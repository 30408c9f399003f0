"""A simulated day's reserve requirements, and the offline resources that can meet them."""

from typing import NamedTuple

import numpy as np

from offerstream.events import ReserveRequirement
from offerstream.events.fields import Product
from offerstream.market.calendar import INTERVALS_PER_HOUR
from offerstream.sources.reconstruction.planning import PlannedDay
from offerstream.sources.reconstruction.stack import Flags, Floats
from offerstream.sources.simulation import designs
from offerstream.sources.simulation.stage import Stage

# The system's requirements, as shares of the day's peak. A shortage day has one for a zone too.
_SHARES: dict[Product, float] = {"synchronized": 0.015, "primary": 0.022, "thirty_minute": 0.03}
_ZONE, _ZONE_SHARE = "EAST", 0.003
# Offline, the first of these starts within ten minutes, and the others within thirty.
_NON_SYNCHRONIZED = designs.FAST_TURBINE
_SECONDARY = (
    designs.DIESEL,
    designs.VERIFIED,
    designs.UNVERIFIED,
    designs.UNBACKED,
    designs.ABOVE_CEILING,
)
# The share of the running units' spare MW that is counted on. Ramp rates may hold back the rest.
_DEPENDABLE_SHARE = 0.6


class Reserves(NamedTuple):
    # By hour.
    requirements: list[tuple[ReserveRequirement, ...]]
    # By unit: those that a case with requirements names while they are offline.
    on_standby: Flags


def reserves_for_shortage(stage: Stage, planned: PlannedDay) -> Reserves:
    """Every requirement in every hour, whether or not the fleet can meet it."""
    zonal = ReserveRequirement("synchronized", round(_ZONE_SHARE * _peak_mw(planned), 1), _ZONE)
    return Reserves([(*_system_requirements(planned), zonal)] * stage.hours, _on_standby(stage))


def reserves_within_means(stage: Stage, planned: PlannedDay, *, all_day: bool) -> Reserves:
    """Each requirement in the hours in which the fleet can meet it, and its second step too.

    That step is as large for a small fleet as for PJM. Reserves take the pricing run a solver, so
    without `all_day` only one hour has them: the busiest of those that can meet the most.
    """
    available_mw, step_mw = (
        _available_mw(stage, planned),
        stage.rules.pricing.reserve_second_step_mw,
    )
    requirements = [
        tuple(
            each
            for each in _system_requirements(planned)
            if each.requirement_mw + step_mw <= available_mw[each.product][hour]
        )
        for hour in range(stage.hours)
    ]
    if not all_day:
        load_mw = planned.load_mw.max(axis=1)
        chosen = max(range(stage.hours), key=lambda hour: (len(requirements[hour]), load_mw[hour]))
        requirements = [each if hour == chosen else () for hour, each in enumerate(requirements)]
    return Reserves(requirements, _on_standby(stage))


def _peak_mw(planned: PlannedDay) -> float:
    return float(planned.load_mw.max())


def _system_requirements(planned: PlannedDay) -> list[ReserveRequirement]:
    return [
        ReserveRequirement(product, round(share * _peak_mw(planned), 1))
        for product, share in _SHARES.items()
    ]


def _on_standby(stage: Stage) -> Flags:
    standing_by = (_NON_SYNCHRONIZED, *_SECONDARY, designs.LOAD_RESPONSE)
    return np.array([seller.plant.design in standing_by for seller in stage.sellers])


def _available_mw(stage: Stage, planned: PlannedDay) -> dict[Product, Floats]:
    """By hour, a cautious estimate of the MW that count toward each requirement."""
    high_mw, ready = planned.offers.column(lambda offer: offer.eco_max_mw), planned.plan.ready
    offered_mw = planned.offers.column(lambda offer: offer.synchronized_reserve_max_mw)
    spare_mw = (high_mw * ready).sum(axis=1) - planned.load_mw.max(axis=1)
    synchronized_mw = _DEPENDABLE_SHARE * np.minimum(spare_mw, (offered_mw * ready).sum(axis=1))
    offline_mw = high_mw * ~planned.online.reshape(stage.hours, INTERVALS_PER_HOUR, -1).any(axis=1)
    kinds = [seller.plant.design for seller in stage.sellers]
    quick_mw = offline_mw[:, [each is _NON_SYNCHRONIZED for each in kinds]].sum(axis=1)
    slower_mw = offline_mw[:, [each in _SECONDARY for each in kinds]].sum(axis=1)
    return {
        "synchronized": synchronized_mw,
        "primary": synchronized_mw + quick_mw,
        "thirty_minute": synchronized_mw + quick_mw + slower_mw,
    }
