"""A seller that steers SCED with its updates is not made whole for where that takes the unit."""

import pytest

from tests.market.properties.worked.credited_unit import BATTERY, follow, unit
from tests.market.properties.worked.market import Market, flat


def awarded(*award, **offer):
    """From 10:00. At these prices the award needs no credit."""
    log = unit(**offer)
    log.commit_day_ahead(start="10:00", end=f"{10 + len(award)}:00", award=award)
    return log


def lift_fixed_output_at_the_last_minute(log):
    log.limits("09:00", [11], fixed_output=True)
    log.limits("10:59", [11], fixed_output=False)


def lengthen_the_soak(log):
    log.send("parameter_limits_set", "08:00", source="real_time_values", soak_time_h=2)


def cut_the_ramp_rate(log, ramp_mw_per_min=0):
    log.update("08:00", schedule="cost", hours=[11], ramp_mw_per_min=ramp_mw_per_min)


def raise_the_cost_offer(log, price=950):
    log.update("08:00", schedule="cost", hours=[11], curve=flat(price))


@pytest.mark.parametrize(
    ("steer", "credits"),
    [
        (lambda log: None, {1: 4100 - (7000 - 50 * 900)}),
        (lambda log: raise_the_cost_offer(log, 50.01), {1: 4100 - (7000 - 50 * 900)}),
        (lambda log: cut_the_ramp_rate(log, 25), {1: 4100 - (7000 - 50 * 900)}),
        (lambda log: log.limits("10:55", [11], eco_max_mw=50), {1: 42_100 - 50 * 850 / 12}),
        (lambda log: log.limits("10:55", [11], fixed_output=True), {1: 42_100 - 50 * 850 / 12}),
        (lift_fixed_output_at_the_last_minute, {}),
        (lengthen_the_soak, {}),
        (cut_the_ramp_rate, {}),
        (raise_the_cost_offer, {}),
    ],
)
def test_buying_back_half_an_award_is_made_whole_only_if_pjm_chose_it(steer, credits):
    log = awarded([100, 70], ramp_mw_per_min=30)
    steer(log)
    follow(follow(log, {"10:00": 50}, lmp=900), {"11:00": 0})
    assert log.run().credits() == pytest.approx(credits, abs=0.005)


def test_a_cut_in_charging_counts_though_it_is_undone_within_the_hour():
    log = Market().idle(kind="storage", **BATTERY)
    log.commit_day_ahead(start="10:00", end="11:00", award=[[-50, 15]])
    log.limits("09:00", [11], eco_min_mw=0)
    log.follow("10:00", 0, lmp=-30)
    log.limits("10:54", [11], eco_min_mw=-50)
    log.tick("11:00")
    assert log.run().credits() == {}


@pytest.mark.parametrize("limits", [{"eco_min_mw": 100}, {"fixed_output": True}])
def test_output_forced_above_an_award_is_not_made_whole(limits):
    log = awarded([50, 90])
    log.limits("09:00", [11], **limits)
    follow(follow(log, {"10:00": 100}, lmp=-30), {"11:00": 0})
    assert log.run().credits() == {}


@pytest.mark.parametrize(("sent", "paid_mw"), [("08:00", 60), ("09:30", 20)])
def test_a_minimum_is_made_whole_only_if_pjm_knew_of_it_at_commitment(sent, paid_mw):
    log = unit()
    log.limits(sent, [11], eco_min_mw=60)
    log.commit("09:00", "10:00", end="11:00")
    follow(log, {"10:00": 60, "11:00": 0})
    row = log.run().row("credits")
    assert row.credit == 1000 + 600 + paid_mw * (50 - 30)
    assert [each.code for each in row.reasons] == ["own_deviation"] * (paid_mw < 60)


def test_a_new_registration_does_not_make_a_committed_start_colder():
    states = {"hot_to_warm_h": 8, "hot_to_cold_h": 48}
    costs = {"hot": 100, "warm": 500, "cold": 1000}
    log = unit(registration={"offline_since": "05:00", **states}, startup_cost=costs)
    log.commit("06:00", "10:00", end="11:00")
    log.register(at="08:00", offline_since="-9 00:00", **states)
    assert follow(log, {"10:00": 100, "11:00": 0}).run().credits() == {1: 100 + 2600}


def test_a_new_registration_moves_a_committed_unit_to_its_new_bus():
    """Only the operator registers, and the bus is a fact of the network. Its LMP is $15."""
    log = unit(registration={"bus": "X"})
    log.running("S", 500, curve=flat(30, 1000), eco_max_mw=1000)
    log.commit("06:00", "10:00", end="11:00")
    log.register(at="08:00", bus="Y")
    log.read("10:00", A=20)
    log.solve("10:05", {"A": 20, "S": 500}, loss_factors={"Y": 0.5})
    log.read("11:00", A=0)
    assert log.run().credits() == {1: 1600 + 20 * (50 - 15)}
