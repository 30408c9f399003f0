"""Seeded random cases, and their least cost by a formulation that shares no code with ours.

Round numbers put many of them on breakpoints, at limits and into ties.
"""

import random

import highspy

from tests.market.pricing.builders import RULES, line, need, offline, unit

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
                secondary_max_mw=rng.choice([0, 0, 20, 200]),
                total_reserve_max_mw=rng.choice([None, 20, 30, 90]),
            )
        )
    return fleet


def random_standby(rng):
    return [
        offline(
            f"S{number}",
            rng.choice([20, 100, 200]),
            rng.choice([None, "EAST"]),
            synchronized_max_mw=rng.choice([0, 0, 20, 100]),
            synchronized_price=rng.choice([0, 5]),
            non_synchronized_max_mw=rng.choice([0, 10, 200]),
            secondary_max_mw=rng.choice([0, 100, 200]),
        )
        for number in range(rng.randint(0, 3))
    ]


def random_case(seed, *, sloped, size=7, reserve_odds=0.2):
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
        if rng.random() < reserve_odds
    ]
    conditions = {"losses": losses, "constraints": constraints, "reserves": reserves}
    return fleet, conditions | {"standby": random_standby(rng)}


class Reference:
    """The programme as docs/pricing.md states it. Slopes are HiGHS's own quadratic terms."""

    def __init__(self, fleet, losses, constraints, reserves, standby=()):
        self._losses, self._constraints = losses, constraints
        self._highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("qp_iteration_limit", 2000)
        highs.setOptionValue("qp_regularization_value", 0.0)
        self._slopes = {}
        # Each kind of reserve, with its zone and the requirements that it counts toward.
        self._reserves = []
        self._changes = {each.resource: self._add(each) for each in fleet}
        fleet = [(each, self._changes[each.resource]) for each in fleet]
        for each in standby:
            self._add_standby(each)
        rules = RULES.pricing
        self._balance = highs.addConstr(
            highs.qsum((1 - losses.get(each.bus, 0)) * mw for each, mw in fleet) == 0
        )
        self._lines = []
        for limit in constraints:
            over = highs.addVariable(obj=limit.penalty or rules.constraint_penalty)
            flow = highs.qsum(limit.dfax.get(each.bus, 0) * mw for each, mw in fleet)
            self._lines.append(highs.addConstr(flow - over <= limit.limit_mw - limit.flow_mw))
        self._requirements, self._first_steps = [], {}
        for wanted in reserves:
            # With the extra millionth, a requirement that costs just its penalty to meet is met.
            first = highs.addVariable(obj=rules.reserve_penalty + 1e-6)
            self._first_steps[wanted] = first
            second = highs.addVariable(0, 190, rules.reserve_second_step_price)
            reserve = [
                mw
                for mw, zone, products in self._reserves
                if wanted.zone in (None, zone) and wanted.product in products
            ]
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
        synchronized = highs.addVariable(0, supply.reserve_max_mw, supply.reserve_price)
        secondary = highs.addVariable(0, supply.secondary_max_mw)
        self._reserves += [
            (synchronized, supply.reserve_zone, PRODUCTS),
            (secondary, supply.reserve_zone, ["thirty_minute"]),
        ]
        reserve = synchronized + secondary
        if supply.total_reserve_max_mw is not None:
            highs.addConstr(reserve <= supply.total_reserve_max_mw)
        highs.addConstr(highs.qsum(blocks) - change == supply.dispatch_mw - supply.low_mw)
        highs.addConstr(change + reserve <= supply.eco_max_mw - supply.dispatch_mw)
        return change

    def _add_standby(self, each):
        highs = self._highs
        synchronized = highs.addVariable(0, each.synchronized_max_mw, each.synchronized_price)
        non_synchronized = highs.addVariable(0, each.non_synchronized_max_mw)
        secondary = highs.addVariable(0, each.secondary_max_mw)
        highs.addConstr(synchronized + non_synchronized + secondary <= each.total_max_mw)
        self._reserves += [
            (synchronized, each.reserve_zone, PRODUCTS),
            (non_synchronized, each.reserve_zone, ["primary", "thirty_minute"]),
            (secondary, each.reserve_zone, ["thirty_minute"]),
        ]

    def _square(self):
        if slopes := self._slopes:
            size = self._highs.getNumCol()
            starts = [sum(index < column for index in slopes) for column in range(size)]
            form = highspy.HessianFormat.kTriangular
            self._highs.passHessian(size, len(slopes), form, starts, [*slopes], [*slopes.values()])

    def changes_mw(self, load_mw):
        """Each resource's change from its dispatch with more load; None if that has no answer."""
        if self.cost(load_mw=load_mw) is None:
            return None
        return {name: self._highs.val(mw) for name, mw in self._changes.items()}

    def pin(self, changes_mw):
        """Holds each resource's energy, to the six decimals that are published."""
        for name, mw in changes_mw.items():
            self._highs.changeColBounds(self._changes[name].index, mw - 1e-6, mw + 1e-6)

    def shortfalls_mw(self):
        """What each requirement lacks of its first step, after `cost`."""
        return {wanted: self._highs.val(first) for wanted, first in self._first_steps.items()}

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
