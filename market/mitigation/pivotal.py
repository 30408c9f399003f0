"""The three pivotal supplier test (6.4.1(e), (f))."""

from collections import defaultdict
from datetime import datetime
from math import fsum, inf

from offerstream.events import ConstraintTested, IncrementalSupply, PivotalTest
from offerstream.market.amounts import above
from offerstream.market.rules.rulebook import MitigationRules


def effective_supply(test: ConstraintTested, rules: MitigationRules) -> list[IncrementalSupply]:
    return [each for each in test.supply if not above(rules.min_dfax, abs(each.dfax))]


def pivotal_test(
    test: ConstraintTested, now: datetime, rules: MitigationRules
) -> list[PivotalTest]:
    """A result for each supplier in the relevant market, by name."""
    stack = sorted(
        (each.cost / abs(each.dfax), each.mw * abs(each.dfax), each.supplier)
        for each in effective_supply(test, rules)
        if each.mw
    )
    limit = _relevant_cost(stack, test.relief_mw, rules)
    relevant = defaultdict(list)
    for cost, mw, supplier in stack:
        if not above(cost, limit):
            relevant[supplier].append(mw)
    supply_mw = {supplier: fsum(parts) for supplier, parts in sorted(relevant.items())}
    total_mw = fsum(supply_mw.values())
    largest = sorted(supply_mw, key=lambda name: -supply_mw[name])[: rules.other_suppliers + 1]
    results = []
    for supplier, own_mw in supply_mw.items():
        others = [supply_mw[name] for name in largest if name != supplier][: rules.other_suppliers]
        score = max(0.0, total_mw - own_mw - fsum(others)) / test.relief_mw
        pivotal = not above(score, rules.pivotal_score)
        mw, score = round(own_mw, 6), round(score, 6)
        results.append(PivotalTest(test.id, now, test.constraint, supplier, mw, score, pivotal))
    return results


def _relevant_cost(
    stack: list[tuple[float, float, str]], relief_mw: float, rules: MitigationRules
) -> float:
    met_mw = 0.0
    for cost, mw, _ in stack:
        met_mw += mw
        if not above(relief_mw, met_mw):
            # 150% of a negative price is below it, and would leave out the supply that cleared.
            return max(cost, cost * rules.relevant_market_ratio)
    return inf
