"""The three pivotal supplier test (6.4.1(e), (f))."""

import pytest

from tests.market.log import Log


def scores(relief_mw, *supply):
    """Each supply is (supplier, dfax, MW, cost)."""
    log, names = Log(), ("supplier", "dfax", "mw", "cost")
    parts = [dict(zip(names, each, strict=True), resource=f"U{n}") for n, each in enumerate(supply)]
    log.add("constraint_tested", "10:00", constraint="LINE", relief_mw=relief_mw, supply=parts)
    rows = log.replay().rows("pivotal_tests")
    return {row.supplier: (row.effective_mw, row.score, row.pivotal) for row in rows}


def test_each_supplier_is_scored_with_the_two_largest_others():
    sizes = {"A": 100, "B": 80, "C": 60, "D": 40, "E": 20}
    assert scores(40, *((name, -0.5, mw, 10) for name, mw in sizes.items())) == {
        "A": (50, 0.75, True),
        "B": (40, 0.75, True),
        "C": (30, 0.75, True),
        "D": (20, 1, True),
        "E": (10, 1.25, False),
    }


@pytest.mark.parametrize(("relief_mw", "pivotal"), [(0.3, True), (0.2999, False)])
def test_a_score_of_exactly_one_is_pivotal(relief_mw, pivotal):
    assert scores(relief_mw, *((name, 0.1, 3, 10) for name in "ABCD"))["A"][2] is pivotal


@pytest.mark.parametrize(("dfax", "counted"), [(0.03, True), (-0.03, True), (0.0299, False)])
def test_supply_under_three_percent_is_dropped(dfax, counted):
    assert ("B" in scores(1000, ("A", 1, 10, 10), ("B", dfax, 10, 10))) is counted


@pytest.mark.parametrize(("cost", "relevant"), [(4.5, True), (4.51, False)])
def test_the_relevant_market_reaches_150_percent_of_the_clearing_price(cost, relevant):
    # A's 10 effective MW just meet the relief at 15 / 0.5 = $30, so the limit is $45.
    assert ("B" in scores(10, ("A", 0.5, 20, 15), ("B", 0.1, 20, cost))) is relevant


def test_where_the_relief_cannot_be_met_all_supply_is_relevant():
    assert scores(99, ("A", 1, 10, 1), ("B", 1, 10, 900))["B"] == (10, 0, True)


def test_at_a_negative_clearing_price_the_supply_that_cleared_is_relevant():
    assert list(scores(10, ("A", 1, 10, -10), ("B", 1, 10, -9))) == ["A"]


def test_affiliates_are_one_supplier():
    assert scores(5, ("A", 1, 10, 10), ("A", 0.5, 10, 5)) == {"A": (15, 0, True)}


def test_a_test_with_no_supply_has_no_rows():
    assert scores(5) == {}
