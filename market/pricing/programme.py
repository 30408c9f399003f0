"""The joint optimization of energy and reserves (2.5), linear about the SCED case.

Everything that can move is a unit with a cost curve: each resource's energy, each resource's
reserve, and the slack of each constraint and requirement, whose curve is its penalty. The rows are
the energy balance, then the constraints, then the requirements, and each is an equation.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from offerstream.events import Constraint
from offerstream.market.amounts import MW_TOLERANCE
from offerstream.market.offers.curve import Segment
from offerstream.market.pricing.curves import Curves, Flags, Floats, Indices
from offerstream.market.pricing.inputs import Conditions, Supply
from offerstream.market.pricing.reserves import ReserveDemand
from offerstream.market.pricing.solver import Columns, check_size
from offerstream.market.rules.rulebook import PricingRules

# HiGHS drops smaller entries from its matrix, so they have to be absent from ours too.
_SMALLEST_DFAX = 1e-9
# A slack's curve runs this far past anything that the fleet can reach, so its ends never bind.
_SPARE_MW = 1.0


class Fleet(NamedTuple):
    """The eligible resources as arrays. MW count from the bottom of each one's range."""

    supplies: Sequence[Supply]
    bus: Indices
    dispatch_mw: Floats
    span_mw: Floats
    eco_max_mw: Floats
    reserve_max_mw: Floats

    @staticmethod
    def of(supplies: Sequence[Supply], buses: Mapping[str, int]) -> "Fleet":
        low_mw = np.array([each.low_mw for each in supplies])
        span_mw = np.array([sum([mw for mw, _, _ in each.segments], 0.0) for each in supplies])
        eco_max_mw = np.array([each.eco_max_mw for each in supplies]) - low_mw
        return Fleet(
            supplies,
            np.array([buses[each.bus] for each in supplies]),
            np.clip(np.array([each.dispatch_mw for each in supplies]) - low_mw, 0.0, span_mw),
            span_mw,
            eco_max_mw,
            np.minimum([each.reserve_max_mw for each in supplies], eco_max_mw),
        )


class Network(NamedTuple):
    """The constraints that can bind, and what a MW put in at each bus adds to each row."""

    constraints: list[Constraint]
    injection: Floats

    @staticmethod
    def of(conditions: Conditions, fleet: Fleet, buses: Mapping[str, int]) -> "Network":
        up_mw = np.bincount(fleet.bus, fleet.span_mw - fleet.dispatch_mw, len(buses))
        down_mw = np.bincount(fleet.bus, fleet.dispatch_mw, len(buses))
        constraints, rows = [], [1.0 - _by_bus(conditions.loss_factors, buses)]
        for constraint in conditions.constraints:
            dfax = _by_bus(constraint.dfax, buses)
            dfax[np.abs(dfax) <= _SMALLEST_DFAX] = 0.0
            most_mw = constraint.flow_mw + np.maximum(dfax * up_mw, -dfax * down_mw).sum()
            if most_mw > constraint.limit_mw - _SPARE_MW:
                constraints.append(constraint)
                rows.append(-dfax)
                check_size(len(rows) * len(buses))
        return Network(constraints, np.array(rows))


@dataclass(frozen=True)
class Programme:
    """Least cost on `curves`, with `effect @ mw == required` and each pair under its ceiling.

    The units are each resource's energy, the reserve of each of `holders`, then the slacks.
    A pair is one resource's energy and reserve, which share its Economic Maximum.
    """

    curves: Curves
    effect: Floats
    required: Floats
    resources: int
    holders: Indices
    pair_energy: Indices
    pair_reserve: Indices
    ceiling_mw: Floats

    def headroom_mw(self, mw: Floats) -> Floats:
        return self.ceiling_mw - mw[self.pair_energy] - mw[self.pair_reserve]

    def allows(self, mw: Floats) -> bool:
        rounding_mw = 1e-13 * (np.abs(self.effect) @ np.abs(mw))
        return bool(
            (np.abs(self.effect @ mw - self.required) <= MW_TOLERANCE + rounding_mw).all()
            and (mw >= -MW_TOLERANCE).all()
            and (mw <= self.curves.span_mw + MW_TOLERANCE).all()
            and (self.headroom_mw(mw) >= -MW_TOLERANCE).all()
        )

    def columns(self, units: Indices) -> Columns:
        """A matrix column for each of `units`, over the rows and then the pairs."""
        rows = len(self.required)
        check_size(rows * len(units))
        pair = np.full(len(self.curves.span_mw), -1)
        pair[self.pair_energy] = pair[self.pair_reserve] = np.arange(len(self.ceiling_mw))
        values = np.vstack([self.effect, pair >= 0]).T[units]
        index = np.tile(np.arange(rows + 1, dtype=np.int32), (len(units), 1))
        index[:, rows] += pair[units]
        return Columns.of(values, index)


def build(
    fleet: Fleet, network: Network, demand: ReserveDemand, holding: Flags, rules: PricingRules
) -> Programme:
    """The programme in which the resources flagged in `holding` may hold reserve."""
    supplies, holders = fleet.supplies, np.flatnonzero(holding)
    resources, grid = len(supplies), len(network.injection)
    rows, offers = grid + len(demand.requirements), resources + len(holders)
    check_size(rows * (offers + rows))
    effect = np.zeros((rows, offers + rows - 1))
    effect[:grid, :resources] = network.injection[:, fleet.bus]
    effect[1:, offers:] = np.eye(rows - 1)
    effect[grid:, resources:offers], reserve_curves = _reserve_offers(fleet, holders, demand)

    required = effect[:, :resources] @ fleet.dispatch_mw
    penalties = []
    for row, each in enumerate(network.constraints, 1):
        required[row] += each.flow_mw - each.limit_mw
        penalties.append(
            [(np.inf, rules.constraint_penalty if each.penalty is None else each.penalty)]
        )
    for row, requirement in enumerate(demand.requirements, grid):
        required[row], steps = demand.curve(requirement)
        penalties.append(steps)

    span_mw = np.append(fleet.span_mw, fleet.reserve_max_mw[holders])
    swing = effect[1:, :offers] * span_mw
    surplus_mw = np.maximum(np.maximum(swing, 0).sum(axis=1) - required[1:], 0) + _SPARE_MW
    short_mw = np.maximum(required[1:] - np.minimum(swing, 0).sum(axis=1), 0) + _SPARE_MW
    required[1:] += surplus_mw
    slack_curves = [
        [(free_mw, 0.0, 0.0), *((min(mw, most_mw), price, price) for mw, price in steps)]
        for free_mw, most_mw, steps in zip(surplus_mw, short_mw, penalties, strict=True)
    ]
    curves = Curves.of([*(each.segments for each in supplies), *reserve_curves, *slack_curves])
    paired = np.flatnonzero((fleet.span_mw + fleet.reserve_max_mw > fleet.eco_max_mw)[holders])
    pair_energy = holders[paired]
    ceiling_mw = fleet.eco_max_mw[pair_energy]
    return Programme(
        curves, effect, required, resources, holders, pair_energy, resources + paired, ceiling_mw
    )


def _reserve_offers(
    fleet: Fleet, holders: Indices, demand: ReserveDemand
) -> tuple[Floats, list[list[Segment]]]:
    """The requirements that each holder's reserve meets, and its offer net of forced prices."""
    place = {area: index for index, area in enumerate(demand.areas)}
    meets = np.zeros((len(demand.requirements), len(place)))
    for area, index in place.items():
        meets[demand.met_by(area, "synchronized"), index] = 1.0
    forced = [demand.forced_price(area, "synchronized") for area in place]
    places, curves = [], []
    for holder, mw in zip(holders.tolist(), fleet.reserve_max_mw[holders].tolist(), strict=True):
        supply = fleet.supplies[holder]
        places.append(place.get(supply.reserve_zone, 0))
        price = supply.reserve_price - forced[places[-1]]
        curves.append([(mw, price, price)])
    return meets[:, places], curves


def _by_bus(factors: Mapping[str, float], buses: Mapping[str, int]) -> Floats:
    values = np.zeros(len(buses))
    places = np.fromiter(map(buses.__getitem__, factors), np.intp, len(factors))
    values[places] = np.fromiter(factors.values(), np.float64, len(factors))
    return values
