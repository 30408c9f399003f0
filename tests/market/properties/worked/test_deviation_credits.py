"""Credits of a unit that trips, starts early or late, or departs from its dispatch."""

import pytest

from tests.market.properties.worked.credited_unit import (
    BATTERY,
    CURTAILMENT,
    OFFER,
    SOAK,
    follow,
    unit,
)
from tests.market.properties.worked.market import Market


@pytest.mark.parametrize(
    ("dispatch_mw", "reading_mw", "lmp", "credits"),
    [
        (100, 50, 30, {1: 1600 + 50 * 20}),
        (50, 100, 30, {1: 1600 + 50 * 20}),
        (100, 20, 100, {}),  # It would have needed no credit at 100 MW.
        (20, 100, 100, {}),
        (20, 20, 100, {1: 1600 - 20 * 50}),
        (None, 80, 30, {1: 1600 + 80 * 20}),
    ],
)
def test_the_lesser_of_the_credits_on_readings_and_on_dispatch_is_paid(
    dispatch_mw, reading_mw, lmp, credits
):
    log = unit()
    log.commit("13:00", "14:00", end="15:00")
    log.dispatch("14:00", lmp, **({"A": dispatch_mw} if dispatch_mw else {}))
    log.read("14:00", A=reading_mw)
    log.read("15:00", A=0)
    assert log.run().credits() == credits


def test_a_late_start_is_paid_for_its_whole_minimum_run():
    log = unit()
    log.commit("13:00", "14:00", end="15:00")
    assert follow(log, {"14:00": 0, "14:20": 100, "15:20": 0}).run().credits() == {1: 3600}


@pytest.mark.parametrize(
    ("commitments", "paid"),
    [
        ([], 0),
        ([("12:00", "14:00", True)], 0),
        ([("14:50", "15:00", False)], 2600),  # PJM takes over a unit that started by itself.
        ([("12:00", "14:00", True), ("14:50", "15:00", False)], 2600),
    ],
)
def test_a_start_that_pjm_did_not_ask_for_is_not_paid(commitments, paid):
    log = unit()
    for sent, start, self_scheduled in commitments:
        log.commit(
            sent, start, end="15:00" if self_scheduled else "16:00", self_scheduled=self_scheduled
        )
    assert sum(follow(log, {"14:00": 100, "16:00": 0}).run().credits().values()) == paid


@pytest.mark.parametrize(
    ("released", "outage", "lmp", "balancing"),
    [
        (True, False, 500, {1: 6600 - (12_000 - 50_000) - 200}),
        (True, False, 30, {}),
        (True, True, 500, {}),
        (False, True, 500, {}),
        (False, False, 500, {}),
    ],
)
def test_an_awarded_hour_is_bought_back_only_for_a_released_and_available_unit(
    released, outage, lmp, balancing
):
    log = unit()
    log.commit_day_ahead(start="14:00", end="16:00", award=[[100, 60]] * 2)
    follow(follow(log, {"14:00": 100}), {"15:00": 0}, lmp)
    if released:
        log.release("15:00")
    if outage:
        log.limits("14:55", [16], available=False)
    log.tick("17:00")
    results = log.run()
    assert (results.credits("day_ahead"), results.credits()) == ({1: 200}, balancing)


def test_a_restart_after_a_trip_in_awarded_hours_is_not_paid():
    log = unit(startup_cost=20_000)
    log.commit_day_ahead(start="14:00", end="18:00", award=[[100, 56]] * 4)
    log.read("15:07", A=0)
    results = follow(log, {"14:00": 100, "15:10": 0, "16:00": 100, "18:00": 0}).run()
    assert (results.credits("day_ahead"), results.credits()) == ({1: 20_000}, {})


@pytest.mark.parametrize(
    ("readings", "credit"),
    [
        ({"14:00": 100}, 35_800),
        ({"14:00:10": 100}, 35_800 - 100 * (50 - 30) * 10 / 3600),
        ({"14:00": 100, "16:11": 0, "16:11:00.001": 20}, 35_800),
        ({"14:00": 100, "16:11": 0, "16:14": 20}, 35_800),
        ({"14:00": 100, "14:20": 0, "14:30": 100}, 35_800 - 2600 / 6),
    ],
    ids=["on time", "ten seconds late", "instant dropout", "dropout", "trip"],
)
def test_a_unit_that_follows_pjm_down_from_its_award_is_made_whole(readings, credit):
    """It costs $13,800, earns $18,000 day-ahead, and buys back 80 MWh at $500."""
    log = unit()
    log.commit_day_ahead(start="14:00", end="17:00", award=[[100, 60]] * 3)
    log.dispatch("14:00", A=100)
    for at, mw in readings.items():
        log.read(at, A=mw)
    follow(follow(log, {"16:00": 20}, lmp=500), {"17:00": 0})
    assert log.run().credits() == {1: round(credit, 2)}


def test_the_soak_of_a_restart_after_a_trip_is_not_paid():
    """The second soak raises the credit on readings, so the one on dispatch is the lesser."""
    log = unit(soak=SOAK)
    log.commit("13:00", "14:00", end="19:00")
    log.read("17:00", A=0)
    log.read("17:10", A=100)
    results = follow(log, {"14:00": 40, "15:00": 100, "19:00": 0}).run()
    assert results.credits() == {1: 5200, 2: 3 * 2600}


def test_closing_early_does_not_move_the_soak_that_is_paid():
    log = unit(soak=SOAK, no_load_cost=3000)
    log.commit_day_ahead(start="14:00", end="16:00", award=[[40, 30], [100, 30]])
    log.dispatch("13:00", A=0)
    log.read("13:30", A=40)
    results = follow(log, {"14:00": 40, "15:00": 100, "16:00": 0}).run()
    assert (results.credits("day_ahead"), results.credits()) == ({1: 11_800 - 4200}, {})


@pytest.mark.parametrize(
    ("kind", "offer", "mw", "paid"),
    [("storage", BATTERY, 50, 50 * 30), ("economic_load_response", CURTAILMENT, 10, 500 + 1700)],
)
def test_a_stale_dispatch_does_not_stand_for_a_reading_during_an_outage(kind, offer, mw, paid):
    log = Market().idle(kind=kind, **offer)
    log.commit("13:00", "14:00", end="16:00")
    log.dispatch("14:00", A=mw)
    log.limits("14:50", [16], available=False)
    log.tick("17:00")
    assert sum(log.run().credits().values()) == paid


@pytest.mark.parametrize(
    "lengthen",
    [
        lambda log: log.update("-1 20:00", schedule="cost", soak=SOAK | {"time_h": 5}),
        lambda log: log.send(
            "parameter_limits_set", "12:00", source="real_time_values", min_run_h=7
        ),
    ],
    ids=["soak time", "Real Time Values"],
)
def test_only_the_soak_and_minimum_run_that_were_scheduled_are_paid(lengthen):
    log = unit(soak=SOAK)
    log.commit("-1 19:00", "14:00", end="16:00")
    lengthen(log)
    log.dispatch("14:00")
    for at, mw in {"14:00": 40, "15:00": 100, "22:00": 0}.items():
        log.read(at, A=mw)
    assert log.run().credits() == {1: 5200}


@pytest.mark.parametrize(("made_mwh", "notices"), [(35, 1), (36, 0), (44, 0), (45, 1)])
def test_a_price_based_soak_must_make_90_to_110_percent_of_its_profile(made_mwh, notices):
    log = unit(schedule="price", soak=SOAK, registration={"startup_basis": "price"})
    log.offer(**OFFER, soak=SOAK | {"profile_mwh": [30]})
    log.commit("13:00", "14:00", end="16:00")
    results = follow(log, {"14:00": made_mwh, "15:00": 100, "16:00": 0}).run()
    assert results.notices().count("soak_deviation") == notices


BY_TEMPERATURE = {"hot": 1000, "warm": 2000, "cold": 5000}
COOLING = {"hot_to_warm_h": 4, "hot_to_cold_h": 8}


@pytest.mark.parametrize("is_named", [True, False])
def test_running_before_the_commitment_begins_is_not_paid(is_named):
    """From 14:30 it loses $2,600 an hour, and its start costs $1,000."""
    log = unit(min_run_h=0)
    log.commit("11:00", "14:30", end="15:30")
    log.dispatch("14:00", **({"A": 0} if is_named else {}))
    log.read("14:05", A=100)
    assert follow(log, {"14:30": 100, "15:30": 0}).run().credits() == {2: 3600}


def test_a_late_start_is_not_paid_for_a_second_soak():
    """The award includes the soak, in its first hour. Its second hour is costed on the curve."""
    log = unit(soak=SOAK | {"cost": 500})
    log.commit_day_ahead(start="14:00", end="16:00", award=[[40, 30], [100, 30]])
    log.dispatch("14:00", A=40)
    results = follow(log, {"15:00": 100, "16:00": 0}).run()
    assert results.credits("day_ahead") == {1: 1000 + 40 * (500 - 30) + 2600}
    assert results.credits() == {}


def test_missing_an_award_does_not_earn_a_colder_start_for_the_next():
    log = unit(registration=COOLING, startup_cost=BY_TEMPERATURE)
    log.commit_day_ahead(start="10:00", end="12:00", award=[[100, 56]] * 2)
    log.commit_day_ahead(start="14:00", end="15:00", award=[[100, 56]])
    log.commit("09:00", "18:00", end="19:00")
    log.dispatch("10:00", A=0)
    results = follow(log, {"18:00": 100, "19:00": 0}).run()
    assert results.credits("day_ahead") == {1: 5000 + 1000}
    assert results.credits() == {1: 1000 + 2600}  # It would have been off for three hours.


@pytest.mark.parametrize(
    ("call", "award", "output"),
    [
        (("23:00", "+1 00:00"), ("+1 00:00", "+1 01:00"), {"23:00": 100, "+1 00:00": 0}),
        (("+1 00:00", "+1 01:00"), ("23:00", "+1 00:00"), {"+1 00:00": 100, "+1 01:00": 0}),
    ],
    ids=["it trips as the award begins", "it starts as the award ends"],
)
def test_an_outage_at_midnight_does_not_have_one_start_paid_twice(call, award, output):
    log = unit()
    sent = "13:30" if award[0].startswith("+1") else "-1 13:30"
    log.commit(sent, award[0], market="day_ahead", end=award[1], award=[[100, 56]])
    log.commit("20:00", call[0], end=call[1])
    log.dispatch("22:00", A=0)
    log.tick("+1 02:00")
    results = follow(log, output).run()
    assert results.credits("day_ahead") == {1: 1000}
    assert results.credits() == {1: 2600}


def test_real_time_values_do_not_lengthen_what_a_day_ahead_commitment_is_paid_for():
    log = unit()
    log.send("parameter_limits_set", "-1 13:00", source="real_time_values", min_run_h=9)
    log.commit_day_ahead(start="14:00", end="15:00", award=[[100, 56]])
    log.follow("14:00", 100)
    log.dispatch("15:00")
    log.read("17:00", A=0)
    results = log.run()
    assert (results.credits("day_ahead"), results.credits()) == ({1: 1000}, {})
