"""What docs/rules.md says of a unit that is capped or committed when the rules change.

The soaking unit and the offers on file are among the worked examples in `tests/market`.
"""

from datetime import timedelta

import pytest

from tests.market.log import DAY
from tests.market.properties.worked.market import Market, flat

NEXT_DAY = DAY + timedelta(days=1)
AROUND_MIDNIGHT = ("+1 00:00", "+1 00:05")
CAPPED = {"constraint": "LINE", "pivotal": True}


def change_rules(log, **change):
    log.add("rules_changed", "-1 12:00", day=NEXT_DAY, **change)


def rows_around_midnight(log):
    log.solve("+1 00:00", {"A": 50})
    log.tick("+1 00:05")
    results = log.run()
    return [results.at(target) for target in AROUND_MIDNIGHT]


@pytest.mark.parametrize("rules", ["fast-start-2021", "hourly-2015"])
@pytest.mark.parametrize(
    ("market", "made", "schedules"),
    [("real_time", "21:00", ["cost", "price"]), ("day_ahead", "-1 13:30", ["cost", "cost"])],
)
def test_a_real_time_cap_ends_at_midnight_and_a_day_ahead_cap_keeps_its_schedule(
    rules, market, made, schedules
):
    log = Market().idle(curve=flat(60), eco_min_mw=10)
    log.offer(schedule="cost", curve=flat(40), eco_min_mw=10)
    change_rules(log, rules=rules)
    log.commit(made, "22:00", market=market, end="+1 02:00", **CAPPED)
    log.read("22:00", A=50)
    rows = rows_around_midnight(log)
    assert [row.schedule for row in rows] == schedules
    assert [row.offer_capped for row in rows] == [each == "cost" for each in schedules]


def test_the_committed_offer_stands_and_the_new_day_s_price_limit_applies_to_it():
    log = Market().running(curve=flat(800))
    change_rules(log, set={"caps.verification_threshold": 500})
    log.commit("19:00", "22:00", end="+1 02:00")
    assert [row.price for row in rows_around_midnight(log)] == [800, 500]
    assert log.run().row("hours", day=NEXT_DAY, hour=1).committed.curve == ((100, 800),)


def test_a_committed_turbine_loses_its_fast_start_adders_with_the_rule():
    offer = {"curve": flat(60), "no_load_cost": 500, "startup_cost": 1000, "min_run_h": 1}
    log = Market().idle(kind="combustion_turbine", **offer)
    change_rules(log, set={"fast_start.enabled": False})
    log.commit("23:00", "23:30", end="+1 02:00")
    log.read("23:30", A=50)
    assert [row.price for row in rows_around_midnight(log)] == [60 + 5 + 10, 60]
