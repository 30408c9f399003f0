"""Who may send what, rules that change at midnight, and prices given in advance."""

from datetime import timedelta

import pytest

from offerstream.market import load_rulebook
from offerstream.replay.runner import replay_events
from tests.market.log import DAY, Results, when
from tests.market.properties.worked.market import Market, flat

NEXT_DAY = DAY + timedelta(days=1)
SOAK = {"time_h": 2, "cost": 70, "profile_mwh": [40, 40]}


def owned():
    return Market().running(registration={"supplier": "acme", "agents": ["desk"]}, curve=flat(30))


@pytest.mark.parametrize(
    ("sender", "price"), [("acme", 45), ("desk", 45), ("rival", 30), ("Acme", 30)]
)
def test_only_the_supplier_and_its_agents_may_offer(sender, price):
    log = owned()
    log.update("08:00", hours=[12], curve=flat(45), sender=sender)
    log.solve("12:00", {"A": 50})
    assert log.run().at("12:00").price == price


@pytest.mark.parametrize(
    "send",
    [
        lambda log: log.release("09:00", sender="acme"),
        lambda log: log.register(at="09:00", supplier="acme", sender="acme"),
        lambda log: log.commit("09:00", "11:00", sender="acme"),
        lambda log: log.add("state_estimated", "09:00", mw={"A": 0}, sender="acme"),
        lambda log: log.add(
            "rules_changed", "09:00", day=NEXT_DAY, rules="hourly-2015", sender="acme"
        ),
    ],
    ids=["release", "registration", "commitment", "reading", "rule change"],
)
def test_a_seller_cannot_send_pjm_s_events_even_for_its_own_unit(send):
    log = owned()
    log.commit_day_ahead()
    event = send(log)
    update = log.update("09:30", hours=[12], curve=flat(45), sender="acme")
    log.solve("12:00", {"A": 50})
    results = log.run()
    assert results.verdict(event) == (False, {"not_authorized"})
    assert (results.accepted(update), results.at("12:00").phase) == (False, "running")


def test_an_agent_that_is_dropped_loses_its_right_but_its_offers_stand():
    log = owned()
    log.update("07:00", hours=[12], curve=flat(45), sender="desk")
    log.register(at="08:00", supplier="acme")
    log.update("09:00", hours=[12], curve=flat(60), sender="desk")
    log.solve("12:00", {"A": 50})
    assert log.run().at("12:00").price == 45


def change_rules(log, at="-1 12:00", day=NEXT_DAY, **change):
    return log.add("rules_changed", at, day=day, **change)


@pytest.mark.parametrize(
    ("at", "change", "codes"),
    [
        ("23:59:59", {"rules": "hourly-2015"}, set()),
        ("+1 00:00:01", {"rules": "hourly-2015"}, {"past_deadline"}),
        ("12:00", {"set": {"caps.celing": 1500}}, {"invalid_rules"}),
        ("12:00", {"set": {"caps.ceiling": "high"}}, {"invalid_rules"}),
    ],
)
def test_a_rule_change_must_be_sound_and_come_before_its_day(at, change, codes):
    log = owned()
    event = change_rules(log, at, **change)
    assert log.run().verdict(event) == (not codes, codes)


@pytest.mark.parametrize(
    ("before", "after", "closes", "phase", "min_run_ends"),
    [
        ("soak-2020", "fast-start-2021", "23:30", "soaking", "+1 02:30"),
        ("soak-2020", "fast-start-2021", "+1 00:10", "min_run", "+1 01:10"),
        ("fast-start-2021", "soak-2020", "23:30", "min_run", "+1 00:30"),
        ("fast-start-2021", "soak-2020", "+1 00:10", "soaking", "+1 03:10"),
    ],
)
def test_the_clocks_keep_the_rules_of_the_day_when_the_breaker_closed(
    before, after, closes, phase, min_run_ends
):
    log = Market().idle(soak=SOAK, min_run_h=1)
    change_rules(log, rules=after)
    log.follow(closes, 40)
    log.tick("+1 00:20")
    row = log.run(before).at("+1 00:20")
    assert (row.phase, row.min_run_ends) == (phase, when(min_run_ends))


def test_a_soak_that_began_under_the_old_rules_is_paid_as_soak():
    log = Market().idle(schedule="cost", curve=flat(50), soak=SOAK)
    change_rules(log, rules="fast-start-2021")
    log.commit("22:00", "23:00", end="+1 01:00")
    log.follow("23:00", 40)
    log.follow("+1 01:00", 0)
    assert sum(log.run().credits().values()) == 2 * 40 * (70 - 30)


@pytest.mark.parametrize("changed", ["-1 08:00", "20:00"])
def test_a_lower_ceiling_holds_from_midnight_for_an_offer_that_carries_over(changed):
    log = Market().idle(kind="economic_load_response", schedule="cost", curve=flat(1800))
    change_rules(log, changed, set={"caps.economic_load_response_ceiling": 1500})
    log.solve("+1 00:00", {"A": 50})
    log.tick("+1 00:05")
    results = log.run()
    assert [results.at(target).price for target in ("+1 00:00", "+1 00:05")] == [1800, 1500]


@pytest.mark.parametrize("changed", ["-1 08:30", "20:00"])
def test_a_lower_threshold_screens_an_offer_that_carries_over(changed):
    log = Market().running(schedule="cost", curve=flat(800))
    change_rules(log, changed, set={"caps.verification_threshold": 500})
    log.solve("+1 00:00", {"A": 50})
    log.tick("+1 00:05")
    results = log.run()
    assert [results.at(target).price for target in ("+1 00:00", "+1 00:05")] == [800, 500]


def test_a_commitment_across_a_rule_change_is_locked_by_each_day_s_rules():
    log = owned()
    change_rules(log, rules="hourly-2015")
    log.commit("19:00", "22:00", end="+1 02:00")
    today = log.update("20:00", hours=[24], curve=flat(45))
    tomorrow = log.update("20:00", day=NEXT_DAY, hours=[1], curve=flat(45))
    log.solve("+1 00:30", {"A": 50})
    results = log.run()
    assert (results.accepted(today), results.accepted(tomorrow)) == (False, True)
    assert results.at("+1 00:30").price == 30


@pytest.mark.parametrize(("rules", "accepted"), [("fast-start-2021", True), ("hourly-2015", False)])
def test_the_day_ahead_close_is_that_of_the_day_offered_for(rules, accepted):
    log = owned()
    change_rules(log, rules=rules)
    update = log.update("10:45", day=NEXT_DAY, curve=flat(45))
    assert log.run().accepted(update) == accepted


def test_a_reserve_penalty_changes_after_the_interval_that_ends_at_midnight():
    log = Market().running(curve=flat(20), synchronized_reserve_max_mw=100)
    change_rules(log, set={"pricing.reserve_penalty": 2000})
    log.solve("+1 00:00", {"A": 90}, reserves=[{"product": "synchronized", "requirement_mw": 50}])
    log.tick("+1 00:05")
    assert [row.energy_price for row in log.run().rows("intervals")] == [870, 2020]


def advance_prices(log):
    """The prices as known at each approval, and then the real ones."""
    tables = ("advance_intervals", "intervals")
    results = Results(replay_events(log.events(), load_rulebook("soak-2020"), tables=tables))
    return [[row.energy_price for row in results.rows(table)] for table in tables]


def test_each_approval_has_an_advance_price_and_the_last_one_stands():
    log = Market().running()
    log.solve("12:00", {"A": 40}, at="11:50")
    log.solve("12:00", {"A": 80}, at="11:53")
    assert advance_prices(log) == [[20, 30], [30]]


def test_an_advance_price_uses_the_offers_of_its_target_s_hour():
    log = owned()
    log.update("08:00", hours=[13], curve=flat(45))
    log.solve("12:05", {"A": 50}, at="11:55")
    assert advance_prices(log) == [[45], [45]]


def test_a_breaker_that_closes_after_the_approval_changes_only_the_real_price():
    log = Market().running(mw=100).idle("B", curve=flat(200))
    log.solve("12:00", {"A": 100, "B": 10}, at="11:50")
    log.read("11:57", B=10)
    assert advance_prices(log) == [[30], [200]]


def test_pricing_in_advance_does_not_start_a_resource_that_is_never_dispatched():
    offer = {"curve": flat(90, 10), "eco_max_mw": 10, "shutdown_cost": 300, "min_down_h": 0.5}
    log = Market().running(mw=100).idle("B", "economic_load_response", **offer)
    log.commit("11:00", "11:55", "B", end="13:00")
    log.solve("12:00", {"A": 100, "B": 5}, at="11:50")
    log.solve("12:00", {"A": 90, "B": 0}, at="11:53")
    log.solve("12:35", {"A": 100, "B": 5})
    assert advance_prices(log) == [[150, 30, 150], [30] * 7 + [150]]
