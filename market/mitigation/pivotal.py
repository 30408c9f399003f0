"""The three pivotal supplier test (6.4.1(e), (f)).

A supplier is pivotal if the constraint cannot be relieved without it and the two largest others.
"""

from collections import defaultdict
from datetime import datetime
from math import fsum, inf

from msgspec import Struct, field

from offerstream.events import ConstraintTested, IncrementalSupply, PivotalTest
from offerstream.market.amounts import above, mw_above
from offerstream.market.rules.rulebook import MitigationRules


class Failures(Struct, frozen=True):
    """Who failed a constraint's test."""

    event: str
    suppliers: tuple[str, ...]
    # The two largest are pivotal by themselves, so a supplier with no relevant supply fails too.
    everyone: bool = False
    # The supplier that the test lists each resource under.
    listed_under: dict[str, str] = field(default_factory=dict)

    def fails(self, resource: str, registered_supplier: str) -> bool:
        supplier = self.listed_under.get(resource, registered_supplier)
        return self.everyone or supplier in self.suppliers

    def about(self, resource: str) -> "Failures":
        """Only what bears on one resource."""
        listed = {resource: self.listed_under[resource]} if resource in self.listed_under else {}
        return Failures(self.event, self.suppliers, self.everyone, listed)


def effective_supply(test: ConstraintTested, rules: MitigationRules) -> list[IncrementalSupply]:
    least = rules.min_dfax if test.min_dfax is None else test.min_dfax
    return [each for each in test.supply if each.dfax and not above(least, abs(each.dfax))]


def pivotal_test(
    test: ConstraintTested, now: datetime, rules: MitigationRules
) -> list[PivotalTest]:
    """A result for each supplier in the relevant market, by name."""
    supply_mw = _relevant_supply_mw(test, rules)
    total_mw = fsum(supply_mw.values())
    largest = sorted(supply_mw, key=lambda name: -supply_mw[name])[: rules.other_suppliers + 1]
    results = []
    for supplier, own_mw in supply_mw.items():
        others = [supply_mw[name] for name in largest if name != supplier][: rules.other_suppliers]
        left_mw = max(0.0, total_mw - own_mw - fsum(others))
        results.append(
            PivotalTest(
                event=test.id,
                received=now,
                constraint=test.constraint,
                supplier=supplier,
                effective_mw=round(own_mw, 6),
                score=round(left_mw / test.relief_mw, 6),
                pivotal=_is_pivotal(left_mw, test, rules),
            )
        )
    return results


def failures_of(
    test: ConstraintTested, results: list[PivotalTest], rules: MitigationRules
) -> Failures:
    smaller_mw = sorted(_relevant_supply_mw(test, rules).values())[: -rules.other_suppliers]
    return Failures(
        event=test.id,
        suppliers=tuple(each.supplier for each in results if each.pivotal),
        everyone=_is_pivotal(fsum(smaller_mw), test, rules),
        listed_under={each.resource: each.supplier for each in test.supply},
    )


def _is_pivotal(left_mw: float, test: ConstraintTested, rules: MitigationRules) -> bool:
    return not mw_above(left_mw, rules.pivotal_score * test.relief_mw)


def _relevant_supply_mw(test: ConstraintTested, rules: MitigationRules) -> dict[str, float]:
    """Each supplier's effective MW in the relevant market (6.4.1(f)(ii))."""
    stack = sorted(
        (each.cost / abs(each.dfax), each.mw * abs(each.dfax), each.supplier)
        for each in effective_supply(test, rules)
        if mw_above(each.mw, 0)
    )
    limit = _relevant_cost(stack, test.relief_mw, rules)
    relevant = defaultdict(list)
    for cost, mw, supplier in stack:
        if not above(cost, limit):
            relevant[supplier].append(mw)
    return {supplier: fsum(parts) for supplier, parts in sorted(relevant.items())}


def _relevant_cost(
    stack: list[tuple[float, float, str]], relief_mw: float, rules: MitigationRules
) -> float:
    met_mw = 0.0
    for cost, mw, _ in stack:
        met_mw += mw
        if not mw_above(relief_mw, met_mw):
            # 150% of a negative price is below it, and would leave out the supply that cleared.
            return max(cost, cost * rules.relevant_market_ratio)
    return inf
