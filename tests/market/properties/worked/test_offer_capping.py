"""Offer capping for local market power (6.4.1)."""

import pytest

from tests.market.properties.worked.market import Market, flat

CAPPED, FREE = (True, "cost"), (False, "price")
PIVOTAL = {"constraint": "LINE", "pivotal": True}


def unit(kind="steam", **offer):
    """A is off. It offers $90 on price and $30 on cost, with a minimum run of two hours."""
    offer = {"eco_min_mw": 50, "min_run_h": 2, **offer}
    log = Market().idle(kind=kind, curve=flat(90), **offer)
    log.offer(schedule="cost", curve=flat(30), **offer)
    return log


def status(log, *targets):
    log.tick(targets[-1])
    results = log.run()
    return [(results.at(target).offer_capped, results.at(target).schedule) for target in targets]


@pytest.mark.parametrize(
    ("commitment", "tested", "expected"),
    [
        ({}, "11:31", FREE),
        ({}, "12:01", CAPPED),
        ({"end": "13:00"}, "12:31", FREE),
        ({"end": "13:00"}, "13:01", CAPPED),
        ({"end": "11:00"}, "11:31", FREE),
        ({"end": "14:00", "self_scheduled": True}, "10:31", FREE),
        ({"end": "14:00", "self_scheduled": True}, "11:01", CAPPED),
        (None, "10:31", FREE),
        (None, "11:01", CAPPED),
    ],
)
def test_a_failed_test_caps_a_running_unit_only_past_its_protected_hours(
    commitment, tested, expected
):
    log = unit()
    if commitment is not None:
        log.commit("08:00", "10:00", **commitment)
    log.follow("10:00", 80)
    log.failed_test(tested)
    assert status(log, "13:30") == [expected]


@pytest.mark.parametrize(
    ("sent", "start", "expected"), [("10:50", "11:00", FREE), ("12:10", "12:15", CAPPED)]
)
def test_a_later_commitment_does_not_cap_a_unit_inside_its_minimum_run(sent, start, expected):
    log = unit()
    log.commit("09:00", "10:00", end="11:00", constraint="LINE", pivotal=False)
    log.follow("10:00", 80)
    log.commit(sent, start, end="14:00", **PIVOTAL)
    assert status(log, "11:30" if expected == FREE else "12:30") == [expected]


@pytest.mark.parametrize(
    ("kind", "day_ahead_pivotal", "expected"),
    [
        ("steam", True, CAPPED),
        ("combustion_turbine", True, FREE),
        ("combustion_turbine", False, CAPPED),
    ],
)
def test_only_a_turbine_that_waits_for_its_call_is_tested_again(kind, day_ahead_pivotal, expected):
    log = unit(kind)
    log.commit_day_ahead(start="10:00", end="14:00", constraint="LINE", pivotal=day_ahead_pivotal)
    log.commit("09:40", "10:00", end="14:00", constraint="LINE", pivotal=not day_ahead_pivotal)
    log.follow("10:00", 80)
    assert status(log, "10:30") == [expected]
    assert log.run().row("hours", resource="A", hour=11).committed.schedule == expected[1]


@pytest.mark.parametrize(
    ("ended_by", "last", "first_free"),
    [
        ("release", "13:00", "13:05"),
        ("award", "14:00", "14:05"),
        ("midnight", "+1 00:00", "+1 00:05"),
    ],
)
def test_what_ends_a_real_time_cap(ended_by, last, first_free):
    log = unit()
    if ended_by == "award":
        log.commit_day_ahead(start="14:00", end="16:00")
    log.commit("09:00", "10:00", **PIVOTAL)
    log.follow("10:00", 80)
    if ended_by == "release":
        log.release("13:01")
    assert status(log, last, first_free) == [CAPPED, FREE]


@pytest.mark.parametrize(
    "declare",
    [
        lambda log: log.register(at="10:10", supplier="Shell Co", dual_fuel=True),
        lambda log: log.update("10:10", hours=[13], curve=flat(1)),
        lambda log: log.update(
            "10:10", schedule="cost", hours=[13], maximum_emergency="fuel_limit"
        ),
        lambda log: log.offer(schedule="price 2", at="10:10", hours=[13], curve=flat(1)),
        lambda log: log.limits("10:10", [13], eco_min_mw=0),
        lambda log: log.commit("10:10", "12:00", end="14:00", self_scheduled=True),
        lambda log: log.send("offer_cancelled", "10:10", schedule="cost", hours=[13]),
        lambda log: (log.read("11:01", A=0), log.read("11:03", A=80)),
    ],
    ids=[
        "registration",
        "low price",
        "flag",
        "new schedule",
        "limits",
        "self-schedule",
        "cancel",
        "dropout",
    ],
)
def test_nothing_takes_a_capped_unit_off_cost(declare):
    log = unit()
    log.commit("09:00", "10:00", end="14:00", **PIVOTAL)
    log.follow("10:00", 80)
    declare(log)
    assert status(log, "12:30") == [CAPPED]


def test_a_failed_test_caps_a_unit_whose_reading_has_dropped_out():
    log = unit()
    log.follow("08:00", 80)
    log.read("11:00:50", A=0)
    log.failed_test("11:01")
    log.read("11:01:10", A=80)
    assert status(log, "11:30") == [CAPPED]


def test_a_failed_test_does_not_cap_a_unit_that_has_just_stopped():
    log = unit()
    log.follow("08:00", 80)
    log.read("11:00:50", A=0)
    log.failed_test("11:01")
    log.read("11:20", A=80)
    assert status(log, "11:30") == [FREE]


def test_a_trip_ends_the_protection_of_the_minimum_run():
    log = unit()
    log.commit("09:00", "10:00", end="11:00", constraint="LINE", pivotal=False)
    log.follow("10:00", 80)
    log.read("10:49:50", A=0)
    log.commit("10:50", "11:00", end="14:00", **PIVOTAL)
    log.read("11:00", A=80)
    assert status(log, "11:30") == [CAPPED]


def test_a_dropout_does_not_end_the_protection_of_the_minimum_run():
    log = unit()
    log.commit("09:00", "10:00", end="11:00", constraint="LINE", pivotal=False)
    log.follow("10:00", 80)
    log.read("10:49:50", A=0)
    log.commit("10:50", "11:00", end="14:00", **PIVOTAL)
    log.read("10:50:10", A=80)
    assert status(log, "11:30") == [FREE]


def test_a_dropout_does_not_lift_the_cap_of_a_test():
    log = unit()
    log.follow("08:00", 80)
    log.failed_test("11:01")
    log.read("11:33", A=0)
    log.read("11:36", A=80)
    assert status(log, "12:00") == [CAPPED]


@pytest.mark.parametrize(
    ("min_run_h", "cost_start", "schedule"),
    [
        (2, 5999, "cost"),
        (2, 6000, "cost"),
        (2, 6001, "price"),
        (1.5, 4501, "price"),
        (1.5, 4499, "cost"),
    ],
)
def test_a_capped_commitment_takes_the_lowest_total_dispatch_cost(min_run_h, cost_start, schedule):
    """At Economic Minimum the cost schedule saves $3,000 an hour. A tie goes to cost."""
    log = unit(min_run_h=min_run_h)
    log.update("-1 09:30", schedule="cost", startup_cost=cost_start)
    log.commit("09:00", "10:00", **PIVOTAL)
    log.follow("10:00", 80)
    assert status(log, "10:30") == [(True, schedule)]


@pytest.mark.parametrize("eco_min_mw", [0, 1e-9, -1e-9])
def test_dispatch_costs_tie_at_an_economic_minimum_of_zero_and_cost_wins(eco_min_mw):
    log = unit(eco_min_mw=eco_min_mw)
    log.commit("09:00", "10:00", **PIVOTAL)
    log.follow("10:00", 80)
    assert status(log, "10:30") == [CAPPED]


def test_the_hours_that_are_summed_begin_after_soak():
    log = unit(soak={"time_h": 1, "cost": 10, "profile_mwh": [20]})
    log.update("-1 09:30", schedule="cost", hours=[11], curve=flat(900))
    log.commit("09:00", "10:00", **PIVOTAL)
    log.follow("10:00", 80)
    assert status(log, "11:30") == [CAPPED]


@pytest.mark.parametrize(
    ("listed_under", "expected"), [("A Co", FREE), ("Big", CAPPED), (None, FREE)]
)
def test_the_supplier_is_whoever_the_test_lists_the_resource_under(listed_under, expected):
    """Without the three largest, 30 MW are left of the 35 MW needed. Small suppliers pass."""
    sizes = {"Big": 100, "Large": 100, "Great": 100, "Small": 20, "Tiny": 10}
    supply = [{"resource": name, "supplier": name, "mw": mw} for name, mw in sizes.items()]
    if listed_under:
        supply.append({"resource": "A", "supplier": listed_under, "mw": 4})
    log = unit()
    supply = [each | {"dfax": -1, "cost": 30} for each in supply]
    log.add("constraint_tested", "08:50", constraint="LINE", relief_mw=35, supply=supply)
    log.commit("09:00", "10:00", constraint="LINE")
    log.follow("10:00", 80)
    assert status(log, "10:30") == [expected]


@pytest.mark.parametrize(
    ("dfax", "cost", "rows"), [(0.03, 2.7, 1), (0.0299, 1, 0), (0.1, 9, 1), (0.1, 9.01, 0)]
)
def test_the_relevant_market_includes_its_edges(dfax, cost, rows):
    """The relief clears at an effective cost of $60, so the market reaches to $90."""
    supply = [
        {"resource": "A", "supplier": "A", "dfax": 0.5, "mw": 100, "cost": 30},
        {"resource": "B", "supplier": "B", "dfax": dfax, "mw": 100, "cost": cost},
    ]
    log = Market()
    log.add("constraint_tested", "09:00", constraint="LINE", relief_mw=20, supply=supply)
    assert len(log.run().rows("pivotal_tests", supplier="B")) == rows


def test_a_capped_unit_with_no_cost_schedule_gets_a_notice():
    log = Market().idle()
    log.commit("09:00", "10:00", end="12:00", **PIVOTAL)
    log.follow("10:00", 80)
    assert status(log, "11:30") == [(True, "price")]
    assert len(log.run().rows("notices", resource="A")) == 1


def after_midnight(log):
    log.commit("07:00", "08:00", **PIVOTAL)
    log.update("09:00", schedule="cost", day="2026-07-16", curve=flat(200))
    log.commit("13:30", "+1 00:00", market="day_ahead", end="+1 12:00", **PIVOTAL)
    return "+1 00:30"


def after_a_release(log):
    log.commit("07:00", "08:00", **PIVOTAL)
    log.release("11:00")
    log.commit("11:01", "11:01", **PIVOTAL)
    return "11:30"


def after_a_stop(log):
    log.commit("07:00", "08:00", end="10:00", **PIVOTAL)
    log.commit("09:00", "11:00", end="13:00", **PIVOTAL)
    log.release("10:00")
    log.read("10:00", A=0)
    log.read("11:00", A=80)
    return "11:30"


@pytest.mark.parametrize("cap_again", [after_midnight, after_a_release, after_a_stop])
def test_the_hold_on_cost_ends_with_its_cap(cap_again):
    """By the time of the second cap, the price schedule is the cheaper."""
    log = unit()
    log.update("06:00", schedule="cost", hours=[12, 13, 14], curve=flat(200))
    log.follow("08:00", 80)
    assert status(log, "09:30", cap_again(log)) == [CAPPED, (True, "price")]
