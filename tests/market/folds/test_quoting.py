"""A quote is made again when any of its inputs changes, though the dispatch MW stay the same."""

import pytest

from tests.market.log import Log

# While A has room above its 50 MW, it serves the next MW at $30. Otherwise B does, at $90.
DISPATCH = {"A": 50, "B": 0}


def fleet(**offer):
    log = Log()
    log.register("A", online_since="-5 00:00")
    log.offer("A", curve=[[100, 30]], **offer)
    log.register("B", online_since="-5 00:00")
    log.offer("B", curve=[[100, 90]])
    return log


def prices(log):
    return [row.energy_price for row in log.replay().rows("intervals")]


@pytest.mark.parametrize("offer", [{}, {"ramp_mw_per_min": 50}], ids=["no ramp", "ramp"])
def test_a_range_counts_from_the_case_that_gives_it_until_one_that_does_not(offer):
    log = fleet(**offer)
    for target, high_mw in {"11:05": None, "11:10": 50, "11:15": 60, "11:20": 50}.items():
        log.solve(target, DISPATCH, range_mw={"A": [0, high_mw]} if high_mw else {})
    log.solve("11:25", DISPATCH)
    assert prices(log) == [30, 90, 30, 90, 30]


def test_a_range_ends_though_the_resource_was_left_out_of_the_case_between():
    log = fleet()
    log.solve("11:05", DISPATCH, range_mw={"A": [0, 50]})
    log.solve("11:10", {"B": 10})
    log.solve("11:15", DISPATCH)
    assert prices(log) == [90, 90, 30]


def test_a_new_reading_moves_what_the_unit_can_ramp_to():
    log = fleet(ramp_mw_per_min=1)
    log.solve("11:05", DISPATCH)
    for at, mw, target in (("11:06", 47, "11:10"), ("11:11", 48, "11:15")):
        log.read(at, A=mw)
        log.solve(target, DISPATCH)
    assert prices(log) == [30, 90, 30]


def test_a_case_that_is_solved_earlier_leaves_more_time_to_ramp():
    log = fleet(ramp_mw_per_min=1)
    log.read("11:00", A=47)
    for at, target in (("11:02", "11:05"), ("11:06", "11:10"), ("11:12", "11:15")):
        log.solve(target, DISPATCH, at=at)
    assert prices(log) == [90, 30, 90]


def test_a_late_case_has_the_readings_from_when_it_was_solved():
    log = fleet(ramp_mw_per_min=1)
    for at, mw in (("11:00", 49), ("11:01:30", 47), ("11:02:30", 49), ("11:03", 49)):
        log.read(at, A=mw)
    log.solve("11:05", DISPATCH, at="11:02", received="11:03:10")
    assert prices(log) == [90]


def test_a_resource_that_moves_to_another_bus_is_priced_there():
    log = fleet()
    log.solve("11:05", DISPATCH)
    log.register("A", at="11:06", bus="NORTH")
    log.solve("11:10", DISPATCH)
    assert [row.bus for row in log.replay().rows("prices")] == ["A", "B", "B", "NORTH"]
