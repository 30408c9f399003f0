"""The programme that optimizes energy and reserves together (2.5). It is linear about the case.

Everything that can move is a *unit* with a cost curve: each resource's energy, each reserve offer,
and the slack of each constraint and requirement, whose curve is its penalty. The *rows* are the
energy balance, then the constraints, then the requirements. Each row is an equation.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from offerstream.market.amounts import MW_TOLERANCE
from offerstream.market.offers.curve import Segment
from offerstream.market.pricing.curve_arrays import Curves, Floats, Indices
from offerstream.market.pricing.fleet import Fleet
from offerstream.market.pricing.network import Network
from offerstream.market.pricing.outcome import ReserveOffer
from offerstream.market.pricing.reserve_demand import ReserveDemand
from offerstream.market.pricing.shared_limits import SharedLimits
from offerstream.market.pricing.solver import Columns, check_size
from offerstream.market.rules.rulebook import PricingRules

# A slack's curve runs this far past anything that the fleet can reach, so its ends never bind.
_SPARE_MW = 1.0


@dataclass(frozen=True)
class Programme:
    """Minimize the cost on `curves`, with `effect @ mw == required` and within `shared`.

    The units are the energy of each of the `resources`, then the `offers`, then the slacks.
    """

    curves: Curves
    effect: Floats
    required: Floats
    shared: SharedLimits
    resources: int
    offers: Sequence[ReserveOffer]

    def allows(self, mw: Floats) -> bool:
        rounding_mw = 1e-13 * (np.abs(self.effect) @ np.abs(mw))
        return bool(
            (np.abs(self.effect @ mw - self.required) <= MW_TOLERANCE + rounding_mw).all()
            and (mw >= -MW_TOLERANCE).all()
            and (mw <= self.curves.span_mw + MW_TOLERANCE).all()
            and (self.shared.headroom_mw(mw) >= -MW_TOLERANCE).all()
        )

    def columns(self, units: Indices) -> Columns:
        """A matrix column for each of `units`, over the rows and then the shared limits."""
        rows = len(self.required)
        check_size(rows * len(units))
        limits = self.shared.of_unit
        values = np.vstack([self.effect, limits >= 0]).T[units]
        index = np.tile(np.arange(rows + len(limits), dtype=np.int32), (len(units), 1))
        index[:, rows:] = rows + limits.T[units]
        return Columns.of(values, index)

    def net_worth(self, mw: Floats, prices: Floats) -> tuple[Floats, Floats]:
        """What a MW of each unit earns after its shared limits, and those limits' shadow prices."""
        worth = prices @ self.effect
        limit_prices = self.shared.shadow_prices(mw, worth - self.curves.position(mw).up)
        return worth - self.shared.by_unit(limit_prices), limit_prices


def build_programme(
    fleet: Fleet,
    network: Network,
    demand: ReserveDemand,
    offers: Sequence[ReserveOffer],
    rules: PricingRules,
) -> Programme:
    resources, grid = len(fleet.supplies), len(network.injection)
    rows, first_slack = grid + len(demand.requirements), resources + len(offers)
    check_size(rows * (first_slack + rows))
    effect = np.zeros((rows, first_slack + rows - 1))
    effect[:grid, :resources] = network.injection[:, fleet.bus]
    effect[1:, first_slack:] = np.eye(rows - 1)
    effect[grid:, resources:first_slack], reserve_curves = _reserve_units(offers, demand)

    required = effect[:, :resources] @ fleet.dispatch_mw
    required[1:grid] += network.overload_mw
    penalties = [
        [(np.inf, rules.constraint_penalty if each.penalty is None else each.penalty)]
        for each in network.constraints
    ]
    for row, requirement in enumerate(demand.requirements, grid):
        required[row], steps = demand.curve(requirement)
        penalties.append(steps)

    # A slack's first segment is free, and takes up whatever surplus the row has.
    swing = effect[1:, :first_slack] * np.append(fleet.span_mw, [each.max_mw for each in offers])
    surplus_mw = np.maximum(np.maximum(swing, 0).sum(axis=1) - required[1:], 0) + _SPARE_MW
    short_mw = np.maximum(required[1:] - np.minimum(swing, 0).sum(axis=1), 0) + _SPARE_MW
    required[1:] += surplus_mw
    slack_curves = [
        [(free_mw, 0.0, 0.0), *((min(mw, most_mw), price, price) for mw, price in steps)]
        for free_mw, most_mw, steps in zip(surplus_mw, short_mw, penalties, strict=True)
    ]
    curves = fleet.curves.followed_by(Curves.of([*reserve_curves, *slack_curves]))
    shared = SharedLimits.of(fleet, offers, len(curves.span_mw))
    return Programme(curves, effect, required, shared, resources, offers)


def _reserve_units(
    offers: Sequence[ReserveOffer], demand: ReserveDemand
) -> tuple[Floats, list[list[Segment]]]:
    """The requirements that each offer meets, and its curve net of any forced price."""
    markets = [(each.zone, each.product) for each in offers]
    place = {market: index for index, market in enumerate(dict.fromkeys(markets))}
    meets = np.zeros((len(demand.requirements), len(place)))
    for market, index in place.items():
        meets[demand.met_by(*market), index] = 1.0
    forced = [demand.forced_price(*market) for market in place]
    places = [place[market] for market in markets]
    curves = [
        [(each.max_mw, each.price - forced[index], each.price - forced[index])]
        for each, index in zip(offers, places, strict=True)
    ]
    return meets[:, places], curves
