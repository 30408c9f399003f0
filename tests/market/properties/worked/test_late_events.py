"""A SCED case takes its inputs from when it was solved, however late it arrives (2.5(a))."""

import pytest

from tests.market.properties.worked.credited_unit import unit
from tests.market.properties.worked.market import Market, flat


def price_with_late_case(dispatch_mw, meanwhile):
    """A offers $20 and can ramp from 50 to 60 MW. Past that, the price is $30."""
    log = Market().running(curve=flat(20), ramp_mw_per_min=1)
    log.running("S", 500, curve=flat(30, 500), eco_min_mw=500, eco_max_mw=600)
    log.solve("10:30", {"A": dispatch_mw, "S": 500}, at="10:20", received="10:21:30")
    meanwhile(log)
    return log.run().interval("10:30").energy_price


@pytest.mark.parametrize(
    ("dispatch_mw", "meanwhile", "price"),
    [
        (59.7, lambda log: None, 20),
        (60, lambda log: None, 30),
        (60, lambda log: log.read("10:21", A=51), 30),
        (60, lambda log: log.read("10:19", A=51), 20),
        (52, lambda log: log.limits("10:21", [11], available=False), 20),
        (52, lambda log: log.limits("10:19", [11], available=False), 30),
        (52, lambda log: log.read("10:21", A=0), 20),
    ],
)
def test_what_comes_between_a_solve_and_its_receipt_has_no_effect(dispatch_mw, meanwhile, price):
    assert price_with_late_case(dispatch_mw, meanwhile) == price


@pytest.mark.parametrize(
    ("received", "credit", "notices"),
    [("10:59", 1000 + 2600 * 0.75, []), ("11:00:30", 3600, ["reading_after_its_hour"])],
)
def test_a_reading_counts_from_its_own_time_until_its_hour_is_closed(received, credit, notices):
    log = unit(min_run_h=0)
    log.commit("09:00", "10:00", end="11:00")
    log.follow("10:00", 100)
    log.add("state_estimated", "10:45", received=received, mw={"A": 0})
    log.tick("11:05")
    results = log.run()
    assert (results.credits(), results.notices()) == ({2: credit}, notices)
