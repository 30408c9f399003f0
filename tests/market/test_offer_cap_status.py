"""When a resource is offer capped, on which schedule, and until when (6.4.1(a), (g), (h)).

An hour costs 60 x 50 + 500 = $3,500 on price and 40 x 50 + 400 = $2,400 on cost. A start costs
$2,200 more on cost, so the two tie over two hours.
"""

import pytest

from tests.market.log import Log

PRICE = {"curve": [[50, 60], [100, 70]], "no_load_cost": 500, "startup_cost": 1000}
COST = {"curve": [[50, 40], [100, 45]], "no_load_cost": 400, "startup_cost": 3200}
CUT = [[50, 5], [100, 6]]
CAPPED = {"constraint": "LINE", "pivotal": True}
ON_COST, ON_PRICE, FREE = (True, "cost"), (True, "price"), (False, "price")


def unit(min_run_h=1, kind="steam", price=None, cost=None):
    """It closes its breaker at 10:00, and is dispatched from then on."""
    log = Log()
    log.register(kind=kind, offline_since="-5 00:00")
    log.offer(eco_min_mw=50, min_run_h=min_run_h, **PRICE | (price or {}))
    log.offer(schedule="cost", eco_min_mw=50, min_run_h=min_run_h, **COST | (cost or {}))
    log.read("10:00", A=80)
    log.solve("10:05", {"A": 80})
    return log


def fail(log, at, dfax=0.4, supplier="A Co"):
    supply = [
        {"resource": "A", "supplier": supplier, "dfax": dfax, "mw": 20, "cost": 45},
        {"resource": "B", "supplier": supplier, "dfax": 0.4, "mw": 20, "cost": 45},
    ]
    log.add("constraint_tested", at, constraint="LINE", relief_mw=5, supply=supply)


def status(log, *targets):
    log.tick(targets[-1])
    results = log.replay()
    return [(results.at(each).offer_capped, results.at(each).basis) for each in targets]


@pytest.mark.parametrize(("min_run_h", "found"), [(1.99, ON_PRICE), (2, ON_COST)])
def test_real_time_takes_the_lowest_total_dispatch_cost_and_a_tie_goes_to_cost(min_run_h, found):
    log = unit(min_run_h)
    event = log.commit("09:00", "10:00", end="20:00", schedule="price", **CAPPED)
    assert status(log, "10:05") == [found]
    assert log.replay().verdict(event) == (True, {"offer_capped"})


def test_total_dispatch_cost_sums_each_hours_own_offer_after_soak():
    soak = {"time_h": 0.5, "cost": 10, "profile_mwh": [30]}
    log = unit(1, price={"soak": soak}, cost={"soak": soak | {"cost": 20}})
    log.update("08:00", hours=[12], no_load_cost=2500)
    event = log.commit("09:00", "10:00", **CAPPED)
    (reason,) = log.replay().row("decisions", event=event).reasons
    # 1,000 + 300 + 3,500 / 2 + 5,500 / 2, and 3,200 + 600 + 2,400.
    assert "'price' $5,800.00, 'cost' $6,200.00" in reason.message


def test_dispatch_cost_uses_capped_prices():
    same = {"no_load_cost": 0, "startup_cost": 0}
    log = unit(price=same | {"curve": [[100, 1100]]}, cost=same | {"curve": [[100, 1900]]})
    log.commit("09:00", "10:00", **CAPPED)
    assert status(log, "10:05") == [ON_COST]


@pytest.mark.parametrize(
    ("fields", "supplier", "capped"),
    [
        ({"constraint": "LINE"}, "A Co", True),
        ({"constraint": "LINE", "self_scheduled": True}, "A Co", True),
        # The two largest suppliers are pivotal by themselves, so every supplier fails.
        ({"constraint": "LINE"}, "B Co", True),
        ({"constraint": "LINE", "pivotal": False}, "A Co", False),
        ({"constraint": "LINE", "pivotal": True}, "B Co", True),
        ({"pivotal": True}, "A Co", False),
    ],
)
def test_a_commitment_goes_by_its_own_word_or_else_the_latest_test(fields, supplier, capped):
    log = unit()
    fail(log, "08:00")
    fail(log, "08:30", supplier=supplier)
    log.commit("09:00", "10:00", **fields)
    assert status(log, "10:05") == [(capped, "price")]


def test_a_constraint_with_no_test_caps_nothing_and_is_reported():
    log = unit()
    log.commit("09:00", "10:00", constraint="LINE")
    assert (status(log, "10:05"), log.replay().notices()) == ([FREE], ["untested_constraint"])


@pytest.mark.parametrize(
    ("end", "named", "found"),
    [("11:00", None, ON_PRICE), ("13:00", None, ON_COST), ("13:00", "price", ON_PRICE)],
)
def test_day_ahead_takes_its_schedule_or_else_the_sum_over_its_hours(end, named, found):
    log = unit()
    log.commit_day_ahead(start="10:00", end=end, schedule=named, **CAPPED)
    assert status(log, end, end.replace(":00", ":05")) == [found, FREE]


def test_a_day_ahead_cap_runs_past_midnight_on_its_schedule():
    log = unit()
    log.commit("-1 13:30", "10:00", market="day_ahead", schedule="price", **CAPPED)
    assert status(log, "+1 00:05") == [ON_PRICE]


@pytest.mark.parametrize(
    ("update", "later"),
    [
        ({"no_load_cost": 401}, ON_COST),
        ({"no_load_cost": 400}, ON_PRICE),
        ({"eco_max_mw": 90}, ON_PRICE),
    ],
)
def test_only_an_hour_whose_costs_change_is_chosen_again_and_cost_then_sticks(update, later):
    log = unit()
    log.commit("09:00", "10:00", **CAPPED)
    log.update("09:30", schedule="cost", hours=[12], **update)
    assert status(log, "11:00", "11:05", "12:05") == [ON_PRICE, later, later]


@pytest.mark.parametrize(("hour", "found"), [(11, ON_PRICE), (12, ON_COST)])
def test_a_cheaper_price_offer_counts_only_until_it_has_run_on_cost(hour, found):
    log = unit(3)
    log.commit("08:00", "10:00", **CAPPED)
    log.update("08:30", hours=[hour], curve=CUT)
    assert status(log, f"{hour}:00") == [found]


def test_the_hold_on_cost_ends_with_the_cap_though_no_target_saw_it_end():
    log = unit(3)
    log.commit("08:00", "10:00", **CAPPED)
    log.solve("10:30", {})
    log.release("10:40")
    log.update("10:45", hours=[14, 15, 16], curve=CUT)
    log.commit("12:00", "13:00", **CAPPED)
    log.solve("13:05", {"A": 80})
    assert status(log, "10:25", "13:05") == [ON_COST, ON_PRICE]


def test_a_real_time_cap_ends_at_release():
    log = unit(3)
    log.commit("09:00", "10:00", **CAPPED)
    log.release("10:30")
    assert status(log, "10:30", "10:35") == [ON_COST, FREE]


@pytest.mark.parametrize(("ends_by", "after"), [("release", FREE), ("breaker", ON_COST)])
def test_a_real_time_cap_stays_on_a_unit_that_runs_past_its_commitment(ends_by, after):
    log = unit(4)
    log.commit("09:00", "10:00", end="12:00", **CAPPED)
    if ends_by == "release":
        log.release("14:30")
    else:
        log.read("14:30", A=0)
        log.read("14:32", A=80)
    assert status(log, "12:05", "14:30", "14:35") == [ON_COST, ON_COST, after]


def test_a_day_ahead_cap_ends_with_its_commitment_period():
    log = unit(4)
    log.commit_day_ahead(start="10:00", end="12:00", schedule="cost", **CAPPED)
    assert status(log, "12:00", "12:05") == [ON_COST, FREE]


def test_running_on_cost_counts_though_no_case_named_the_unit():
    log = unit(3)
    log.solve("10:05", {}, at="10:03")
    log.commit("08:00", "10:00", **CAPPED)
    log.update("08:30", hours=[12], curve=CUT)
    log.solve("11:30", {"A": 80})
    assert status(log, "11:30") == [ON_COST]


def test_a_real_time_cap_ends_with_the_operating_day_even_within_minimum_run():
    log = unit(20)
    log.commit("09:00", "10:00", **CAPPED)
    assert status(log, "+1 00:00", "+1 00:05") == [ON_COST, FREE]


@pytest.mark.parametrize(("made", "later"), [("08:00", FREE), ("09:30", ON_COST)])
def test_only_a_pre_existing_commitment_ends_a_real_time_cap(made, later):
    log = unit(3)
    log.commit("09:00", "10:00", **CAPPED)
    log.commit(made, "14:30", end="16:00")
    assert status(log, "14:30", "14:35") == [ON_COST, later]


@pytest.mark.parametrize("by_test", [False, True])
def test_a_cap_outlasts_a_pre_existing_commitment_that_is_withdrawn(by_test):
    log = unit(2)
    first = log.commit_day_ahead(start="14:00", end="15:00")
    log.commit_day_ahead(start="16:00", end="17:00")
    log.commit("09:00", "10:00", **{} if by_test else CAPPED)
    if by_test:
        fail(log, "12:30")
    log.release("13:00", commitment=first)
    assert status(log, "14:05", "16:00", "16:05") == [ON_COST, ON_COST, FREE]


@pytest.mark.parametrize(
    ("kind", "day_ahead", "real_time", "found"),
    [
        ("combustion_turbine", {}, {}, FREE),
        ("combustion_turbine", {}, CAPPED, ON_PRICE),
        ("combustion_turbine", {}, {"self_scheduled": True}, ON_COST),
        ("combustion_turbine", {"self_scheduled": True}, {}, ON_COST),
        ("steam", {}, {}, ON_COST),
        ("steam", {}, CAPPED, ON_COST),
    ],
)
def test_only_a_pool_scheduled_turbine_is_tested_again(kind, day_ahead, real_time, found):
    log = unit(kind=kind)
    log.commit_day_ahead(start="10:00", end="14:00", **CAPPED | day_ahead)
    log.commit("09:00", "10:00", **real_time)
    assert status(log, "10:05") == [found]


@pytest.mark.parametrize(
    ("commitment", "too_early", "in_time"),
    [
        ({}, "12:11:59", "12:12"),
        ({"end": "11:00"}, "12:11:59", "12:12"),
        ({"end": "14:00"}, "13:59:59", "14:00"),
        ({"end": "14:00", "market": "day_ahead", "self_scheduled": True}, "13:59:59", "14:00"),
        ({"end": "14:00", "self_scheduled": True}, "10:59:59", "11:00"),
        (None, "10:59:59", "11:00"),
    ],
)
def test_a_running_unit_is_capped_only_past_its_protected_hours(commitment, too_early, in_time):
    for at, found in ((too_early, FREE), (in_time, ON_COST)):
        log = unit(2.2)
        if commitment is not None:
            log.commit("09:00", "10:00", **commitment)
        fail(log, at)
        assert status(log, "14:05") == [found]


def test_a_running_unit_with_too_little_effect_is_not_capped():
    log = unit()
    fail(log, "12:00", dfax=0.02)
    assert status(log, "12:05") == [FREE]


def test_a_running_cap_chooses_hour_by_hour_and_ends_with_the_day():
    log = unit()
    log.update("08:00", hours=[13, 15], curve=CUT)
    fail(log, "12:00")
    found = status(log, "12:05", "13:05", "14:05", "+1 00:00", "+1 00:05")
    assert found == [ON_PRICE, ON_COST, ON_COST, ON_COST, FREE]


def test_a_running_cap_ends_at_release_and_not_at_the_sellers_own_restart():
    released, restarted = unit(), unit()
    for log in (released, restarted):
        commitment = log.commit("09:00", "10:00", end="11:00")
        fail(log, "12:00")
    released.release("12:06", commitment=commitment)
    restarted.read("12:06", A=0)
    restarted.read("12:18", A=80)
    assert status(released, "12:05", "12:20") == [ON_COST, FREE]
    assert status(restarted, "12:05", "12:20") == [ON_COST, ON_COST]


def test_a_new_start_for_pjm_is_free_of_the_cap_of_an_earlier_run():
    log = unit(4)
    log.commit("09:00", "10:00", end="14:00", **CAPPED)
    log.read("14:00", A=0)
    log.commit("17:00", "18:00")
    log.read("18:00", A=80)
    assert status(log, "13:00", "18:05") == [ON_COST, FREE]


def test_a_cap_begins_when_the_protection_of_an_earlier_commitment_ends():
    log = unit(4)
    log.commit("09:00", "10:00", end="11:00")
    within = log.commit("10:30", "11:00", end="12:00", **CAPPED)
    beyond = log.commit("11:30", "12:00", end="20:00", **CAPPED)
    assert status(log, "11:30", "14:00", "14:05") == [FREE, FREE, ON_COST]
    assert log.replay().verdict(within) == (True, {"cap_suspended"})
    assert log.replay().verdict(beyond) == (True, {"offer_capped"})


def test_a_capped_unit_with_no_cost_schedule_is_reported():
    log = Log()
    log.register()
    log.offer()
    event = log.commit("09:00", "10:00", end="12:00", **CAPPED)
    notice = log.replay().row("notices")
    assert (notice.code, notice.event) == ("no_cost_schedule", event)
    assert notice.message.endswith("in hours 11-12 of 2026-07-15.")


def test_a_unit_capped_on_price_is_judged_by_the_hour_when_it_fails_again():
    log = unit()
    log.commit("09:00", "10:00", **CAPPED)
    fail(log, "12:00")
    assert status(log, "12:00", "12:05") == [ON_PRICE, ON_COST]


def test_a_failed_test_does_not_take_a_unit_off_cost():
    log = unit(price={"curve": CUT})
    log.commit("09:00", "10:00", schedule="cost")
    fail(log, "12:00")
    assert status(log, "12:00", "12:05") == [(False, "cost"), ON_COST]


def test_making_the_cost_schedule_unavailable_is_no_way_off_it():
    log = unit(3)
    log.register(at="-1 07:00", dual_fuel=True)
    log.commit("09:00", "10:00", **CAPPED)
    event = log.update("11:00", schedule="cost", hours=[15], available=False)
    assert status(log, "14:05") == [ON_COST]
    assert log.replay().verdict(event) == (True, set())
