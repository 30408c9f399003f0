"""Readings that come late, by component, or with a breaker status."""

import pytest

from tests.market.log import Log, when


def unit(**fields):
    log = Log()
    log.register(offline_since="-5 00:00", **fields)
    log.offer(min_run_h=2)
    log.solve("09:00", {"A": 50})
    return log


def test_a_delayed_reading_starts_the_clocks_at_its_own_time():
    log = unit()
    log.add("state_estimated", "09:58", received="10:07", mw={"A": 50})
    log.tick("10:10")
    results = log.replay()
    assert results.at("10:05").phase == "offline"
    assert results.at("10:10").min_run_ends == when("11:58")


def test_only_the_resources_with_a_later_reading_ignore_an_old_one():
    log = unit()
    log.register("B", offline_since="-5 00:00")
    log.read("09:00", A=0, B=0)
    log.read("10:00", A=50)
    event = log.add("state_estimated", "09:30", received="10:02", mw={"A": 0, "B": 50})
    log.solve("10:10", {"A": 50, "B": 50})
    results = log.replay()
    assert [results.at("10:10", name).phase for name in "AB"] == ["min_run", "running"]
    notices = [(each.code, each.resource, each.event) for each in results.rows("notices")]
    assert notices == [
        ("reading_out_of_order", "A", event),
        ("reading_after_its_hour", None, event),
    ]


def test_a_reading_dated_ahead_does_not_shut_out_those_that_follow():
    log = unit()
    log.add("state_estimated", "+1 10:00", received="10:00", mw={"A": 50})
    log.read("10:30", A=0)
    log.tick("10:35")
    assert log.replay().at("10:35").phase == "offline"


@pytest.mark.parametrize(
    ("mw", "closed", "phase"),
    [
        ({"CT1": 0, "CT2": 0}, {"CT1": True}, "min_run"),
        ({"CT1": 5, "CT2": 0}, {"CT1": False}, "offline"),
        ({"CT1": 5, "CT2": 5}, {"CT1": False}, "min_run"),
        ({}, {"CT2": True}, "min_run"),
        ({"CT1": 6e-7, "CT2": 6e-7}, {}, "offline"),
    ],
)
def test_a_plant_is_online_while_any_components_breaker_is_closed(mw, closed, phase):
    log = unit(kind="combined_cycle", components=["CT1", "CT2"])
    log.add("state_estimated", "10:00", mw=mw, breaker_closed=closed)
    log.tick("10:05")
    assert log.replay().at("10:05").phase == phase


@pytest.mark.parametrize(("back", "notices"), [("10:35", []), ("10:35:01", ["min_run_broken"])])
def test_a_dropout_breaks_no_minimum_run(back, notices):
    log = unit()
    for at, mw in (("10:00", 50), ("10:30", 0), (back, 50)):
        log.read(at, A=mw)
    assert log.replay().notices() == notices


@pytest.mark.parametrize("shards", [1, 2, 5])
def test_each_reading_reaches_its_resource_when_a_feed_changes_its_names_or_their_order(shards):
    log = unit()
    for name in "BCD":
        log.register(name, offline_since="-5 00:00")
    log.read("09:01", A=0, B=0, C=0)
    log.read("09:06", C=5, B=0, A=0)
    log.read("09:11", C=5, B=0, D=5)
    log.solve("09:15", dict.fromkeys("ABCD", 0))
    rows = log.replay(shards=shards).rows("resources", target="09:15")
    assert [row.resource for row in rows if row.phase != "offline"] == ["C", "D"]
