"""Day-ahead credits (3.2.3(b), (n)), and how an award bears on the balancing credit."""

import pytest

from tests.market.credits.market import codes, credits, market, run

AWARD = [[100, 40], [100, 45]]
CLEARED = [(1, 12200, 8500, 3700)]


def awarded(log, award=AWARD, start=14):
    log.commit_day_ahead(start=f"{start}:00", end=f"{start + len(award)}:00", award=award)
    return log


def test_the_day_ahead_credit_offsets_the_balancing_one():
    log = run(awarded(market()), stop="16:00")
    assert credits(log, "day_ahead") == CLEARED
    row = log.replay().row("credits", market="balancing")
    assert (row.offer_cost, row.market_value, row.offset, row.credit) == (12200, 8500, 3700, 0)


def test_output_beyond_the_award_is_valued_at_the_real_time_price():
    log = run(awarded(market(), [[80, 40]]))
    assert credits(log, "day_ahead") == [(1, 5600, 3200, 2400)]
    assert credits(log) == [(1, 6600, 3200 + 20 * 30, 400)]


@pytest.mark.parametrize(
    ("closes", "opens", "lmp", "row"),
    [
        # Paid 100 x (70 + 70), it buys back half an hour at $30.
        ("14:30", "16:00", 30, (1, 1000 + 1.5 * 5600, 14000 - 1500, 0)),
        # Buying back at $100 would raise the credit, so that hour counts as run.
        ("14:00", "15:00", 100, (1, 1000 + 2 * 5600, 14000, 0)),
    ],
)
def test_an_award_that_is_not_run_counts_in_the_way_that_lowers_the_credit(closes, opens, lmp, row):
    log = run(awarded(market(lmp=lmp), [[100, 70], [100, 70]]), closes, opens)
    log.tick("17:00")
    assert credits(log) == [row]


def test_an_award_that_is_never_run_has_no_balancing_row():
    log = awarded(market(lmp=100))
    log.tick("17:00")
    assert (credits(log, "day_ahead"), credits(log)) == (CLEARED, [])


def test_an_award_needs_no_end():
    log = run(market(), stop="17:00")
    log.commit("-1 13:30", "14:00", market="day_ahead", award=AWARD)
    assert credits(log, "day_ahead") == CLEARED
    assert credits(log) == [(1, 12200, 8500, 0), (2, 5600, 3000, 2600)]


def test_segment_two_is_not_offset():
    log = run(awarded(market()), stop="17:00")
    log.commit("15:00", "16:00")
    assert credits(log) == [(1, 12200, 8500, 0), (2, 5600, 3000, 2600)]


def test_the_day_ahead_credit_stays_on_the_committed_offer():
    log = run(awarded(market()), stop="16:00")
    log.update("09:00", schedule="cost", hours=[15, 16], curve=[[100, 10]])
    log.commit("10:00", "14:00", end="16:00")
    assert credits(log, "day_ahead") == CLEARED


def test_an_award_is_settled_though_the_log_ends_before_it():
    assert credits(awarded(market()), "day_ahead") == CLEARED


def test_a_scheduled_soak_is_costed_at_soak_cost():
    log = awarded(
        market(soak={"time_h": 1, "cost": 70, "profile_mwh": [20]}), [[20, 40], [100, 45]]
    )
    assert credits(log, "day_ahead") == [(1, 1000 + 1400 + 5600, 5300, 2700)]


@pytest.mark.parametrize(
    ("closes", "cost"), [("13:30", 12200), ("13:29", 12200), ("-1 13:29", 11200)]
)
def test_an_award_has_a_start_unless_the_run_began_before_it_was_received(closes, cost):
    log = run(awarded(market()), closes, "16:00")
    assert [row.offer_cost for row in log.replay().rows("credits")] == [cost, cost]


@pytest.mark.parametrize("released", [False, True])
def test_real_time_running_before_an_award_leaves_the_day_ahead_credit_alone(released):
    log = awarded(market())
    log.commit("09:00", "10:00", end="14:00")
    log.read("10:00", A=100)
    if released:
        log.release("11:00")
        log.read("11:00", A=0)
    assert credits(log, "day_ahead") == CLEARED


@pytest.mark.parametrize("ends", ["15:00", "+1 00:00"])
def test_an_award_outlasts_a_release(ends):
    log = run(awarded(market(), [[100, 40], [100, 90]]))
    log.release("15:00")
    log.tick(ends)
    assert credits(log, "day_ahead") == [(1, 12200, 13000, 0)]


def test_an_award_past_midnight_is_settled_day_by_day_even_after_release():
    log = run(market(), "23:00", "+1 00:00")
    log.commit_day_ahead(start="23:00", end="+1 01:00", award=AWARD)
    log.release("23:30")
    log.tick("+1 02:00")
    assert credits(log, "day_ahead") == [(1, 6600, 4000, 2600), (1, 5600, 4500, 1100)]


@pytest.mark.parametrize("released", ["13:00", "14:30", "15:30"])
def test_a_cancelled_start_is_paid_in_lieu_of_the_day_ahead_credit(released):
    log = awarded(market())
    log.release(released, incurred_cost=300)
    assert (credits(log, "day_ahead"), credits(log)) == ([], [(0, 300, 0, 300)])


def test_day_ahead_cost_above_the_cap_awaits_approval():
    row = awarded(market(curve=[[100, 1500]]), [[100, 40]]).replay().row("credits")
    assert (row.offer_cost, row.awaiting_approval) == (101600, 50000)


@pytest.mark.parametrize(
    ("schedule", "notice", "startup_cost", "credit", "found"),
    [
        # The credit is start-up + 1,600. The Effective Offer Price is that / 100 MWh + 50.
        ("price", None, 200000, 201600, []),
        ("price", "-1 10:59", 93400, 95000, []),
        ("price", "-1 10:59", 93401, 0, ["effective_offer_price_exceeded"]),
        # The limit on compensation is (1,000 - 40) x 100 MWh.
        ("price", "-1 11:01", 94400, 96000, []),
        ("price", "-1 11:01", 94401, 96000, ["max_gen_compensation_limited"]),
        ("cost", "-1 10:59", 200000, 201600, []),
    ],
)
def test_what_a_max_gen_day_withholds_is_not_paid_in_balancing_either(
    schedule, notice, startup_cost, credit, found
):
    log = run(awarded(market(schedule, startup_cost=startup_cost), [[100, 40]]))
    if notice:
        log.add("emergency_declared", notice, procedure="maximum_generation_alert")
    assert [row.credit for row in log.replay().rows("credits")] == [credit, 0]
    assert codes(log) == found


@pytest.mark.parametrize(("kind", "credit"), [("combustion_turbine", 30000), ("steam", 120000)])
def test_the_specified_hours_are_the_dearest_two_or_the_minimum_run(kind, credit):
    log = market("price", unit={"kind": kind}, min_run_h=3, startup_cost=900000)
    awarded(log, [[100, price] for price in (50, 900, 800, 100)])
    log.add("emergency_declared", "-1 12:00", procedure="maximum_generation_alert")
    assert credits(log, "day_ahead")[0][3] == credit
