"""Seeded random cases, and their least cost by a formulation that shares no code with ours.

Round numbers put many of them on breakpoints, at limits and into ties.
"""

import random

import highspy

from tests.market.pricing.builders import RULES, line, need, unit

BUSES = ["N1", "N2", "N3", "N4"]
PRODUCTS = ["synchronized", "primary", "thirty_minute"]


def random_fleet(rng, *, sloped, size=7):
    fleet = []
    for number in range(rng.randint(1, size)):
        offer, segments = rng.choice([-10, 10, 20, 30, 40]), []
        for _ in range(rng.randint(1, 3)):
            rise = rng.choice([0, 5, 10, 20]) if sloped else 0
            segments.append((rng.choice([10, 20, 50]), offer, offer + rise))
            offer += rise + rng.choice([0, 0, 10])
        if rng.random() < 0.1:
            segments = [(0, offer)]
        low_mw, span_mw = rng.choice([0, 0, 20, -10]), sum(each[0] for each in segments)
        into_mw = rng.choice(
            [0, span_mw, rng.randrange(0, span_mw + 1, 10), span_mw * rng.random()]
        )
        fleet.append(
            unit(
                f"G{number:03}",
                low_mw + round(into_mw, 1),
                *segments,
                low_mw=low_mw,
                bus=rng.choice(BUSES),
                reserve_zone=rng.choice([None, "EAST"]),
                eco_max_mw=low_mw + span_mw + rng.choice([0, 0, 10]),
                reserve_max_mw=rng.choice([0, 10, 30, 200]),
                reserve_price=rng.choice([0, 0, 5]),
            )
        )
    return fleet


def random_case(seed, *, sloped, size=7):
    rng = random.Random(seed)
    fleet = random_fleet(rng, sloped=sloped, size=size)
    constraints = [
        line(
            100,
            100 + rng.choice([0, 0, 0, -5, 5]),
            name=f"L{number}",
            penalty=rng.choice([None, None, 100]),
            **{bus: rng.choice([-0.5, -0.2, 0, 0.1, 0.5]) for bus in BUSES},
        )
        for number in range(rng.randint(0, 3))
    ]
    losses = {bus: rng.choice([-0.02, 0, 0.05]) for bus in BUSES if rng.random() < 0.3}
    reserves = [
        need(rng.choice([10, 20, 50]), product, zone)
        for product in PRODUCTS
        for zone in (None, "EAST")
        if rng.random() < 0.15
    ]
    return fleet, {"losses": losses, "constraints": constraints, "reserves": reserves}


class Reference:
    """The programme as docs/pricing.md states it. Slopes are HiGHS's own quadratic terms."""

    def __init__(self, fleet, losses, constraints, reserves):
        self._losses, self._constraints = losses, constraints
        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("qp_iteration_limit", 2000)
        highs.setOptionValue("qp_regularization_value", 0.0)
        self._slopes = {}
        change, held = zip(*map(self._add, fleet), strict=True)
        fleet = list(zip(fleet, change, held, strict=True))
        rules = RULES.pricing
        self._balance = highs.addConstr(
            highs.qsum((1 - losses.get(each.bus, 0)) * mw for each, mw, _ in fleet) == 0
        )
        self._lines = []
        for limit in constraints:
            over = highs.addVariable(obj=limit.penalty or rules.constraint_penalty)
            flow = highs.qsum(limit.dfax.get(each.bus, 0) * mw for each, mw, _ in fleet)
            self._lines.append(highs.addConstr(flow - over <= limit.limit_mw - limit.flow_mw))
        self._requirements = []
        for wanted in reserves:
            first = highs.addVariable(obj=rules.reserve_penalty)
            second = highs.addVariable(0, 190, rules.reserve_second_step_price)
            reserve = [mw for each, _, mw in fleet if wanted.zone in (None, each.reserve_zone)]
            row = highs.addConstr(
                highs.qsum([first, second, *reserve]) >= wanted.requirement_mw + 190
            )
            self._requirements.append((wanted, row))
        self._square()

    def _add(self, supply):
        highs, blocks = self._highs, []
        for width_mw, start, end in supply.segments:
            blocks.append(highs.addVariable(0, width_mw, start))
            if end > start:
                self._slopes[blocks[-1].index] = (end - start) / width_mw
        change = highs.addVariable(-highs.inf, highs.inf)
        reserve = highs.addVariable(0, supply.reserve_max_mw, supply.reserve_price)
        highs.addConstr(highs.qsum(blocks) - change == supply.dispatch_mw - supply.low_mw)
        highs.addConstr(change + reserve <= supply.eco_max_mw - supply.dispatch_mw)
        return change, reserve

    def _square(self):
        if slopes := self._slopes:
            size = self._highs.getNumCol()
            starts = [sum(index < column for index in slopes) for column in range(size)]
            form = highspy.HessianFormat.kTriangular
            self._highs.passHessian(size, len(slopes), form, starts, [*slopes], [*slopes.values()])

    def cost(self, *, bus=None, load_mw=0.0, product=None, zone=None, reserve_mw=0.0):
        """The least cost with more load at a bus or more reserve wanted; None if there is none."""
        highs = self._highs
        balance_mw = load_mw * (1 - self._losses.get(bus, 0))
        highs.changeRowBounds(self._balance.index, balance_mw, balance_mw)
        for limit, row in zip(self._constraints, self._lines, strict=True):
            room_mw = limit.limit_mw - limit.flow_mw + load_mw * limit.dfax.get(bus, 0)
            highs.changeRowBounds(row.index, -highs.inf, room_mw)
        counted = PRODUCTS[PRODUCTS.index(product) :] if product else []
        for wanted, row in self._requirements:
            more_mw = reserve_mw * (wanted.product in counted and wanted.zone in (None, zone))
            highs.changeRowBounds(row.index, wanted.requirement_mw + 190 + more_mw, highs.inf)
        highs.clearSolver()
        highs.run()
        solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return highs.getObjectiveValue() if solved else None
