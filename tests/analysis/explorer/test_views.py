"""What each view says, against figures worked out by hand."""

from datetime import date

import pytest

from tests.analysis.explorer.markets import at, capped_start, congested_hour
from tests.analysis.explorer.servers import figures, panel, rows, series
from tests.analysis.helpers import four_days, morning
from tests.market.log import Log

DAY = "2026-07-15"


def test_the_market_has_price_and_load_and_leads_with_the_rejection(serve):
    view = serve(morning()).view("market")
    assert view["title"] == "Wednesday 15 July 2026"
    assert series(view, "price") == {
        "Energy price": [30] * 12 + [66] * 6 + [42] * 6,
        "Load": [80] * 12 + [125] * 12,
    }
    shown = figures(view)
    assert (shown["Mean energy price"], shown["Highest"], shown["Peak load"]) == (42, 66, 125)
    assert [each["code"] for each in view["problems"]] == ["price_raised_on_committed_hour"]
    assert rows(view, "rejected", "Resource", "Event") == [("BASE", "raise")]


def test_the_market_has_hubs_buses_and_only_the_constraints_that_bind(serve):
    view = serve(congested_hour()).view("market")
    assert view["problems"] == []
    assert rows(view, "buses", "Name", "Type", "LMP", "Congestion") == [
        ("HUB", "hub", 35, -15),
        ("EAST", "bus", 50, 0),
        ("WEST", "bus", 20, -30),
    ]
    assert series(view, "lmps") == {
        "Lowest bus": [20] * 12,
        "Highest bus": [50] * 12,
        "HUB": [35] * 12,
    }
    assert rows(view, "constraints", "Constraint", "Intervals", "Mean") == [("Line 7", 12, 60)]


def test_reserve_prices_and_a_shortage_are_shown(serve):
    log = Log()
    log.register(online_since="-1 00:00")
    log.offer()
    log.solve("10:00", {"A": 60}, reserves=[{"product": "synchronized", "requirement_mw": 500}])
    view, priced = serve(log).view("market"), log.replay().row("intervals")
    assert priced.reserve_prices["synchronized"] > 0
    assert series(view, "reserves")["synchronized"] == [priced.reserve_prices["synchronized"]]
    assert panel(view, "price")["flaws"] == ["reserve shortage"]


def test_reserve_prices_that_are_all_zero_are_said_in_words(serve):
    log = Log()
    log.register(online_since="-1 00:00")
    log.offer(eco_max_mw=900, synchronized_reserve_max_mw=500)
    log.solve("10:00", {"A": 60}, reserves=[{"product": "synchronized", "requirement_mw": 5}])
    chart = panel(serve(log).view("market"), "reserves")
    assert (chart["ends"], chart["empty"]) == ([], "Every reserve price was $0.")


def test_a_unit_that_is_dispatched_without_its_readings_is_named(serve):
    log = Log()
    log.register(online_since="-1 00:00")
    log.register("B", offline_since="-1 00:00")
    log.offer()
    log.offer("B")
    for target in ("10:00", "10:05", "10:10", "10:15"):
        log.solve(target, {"A": 60, "B": 50})
    view = serve(log).view("market")
    assert [each["code"] for each in view["problems"]] == ["mismatch"]
    assert rows(view, "mismatches", "From", "Resource") == [(at("10:00"), "B")]


def test_stale_and_unpriced_intervals_are_listed_with_their_causes(serve):
    log = Log()
    log.register(online_since="-1 00:00")
    log.offer()
    log.solve("10:00", {"A": 60})
    log.solve("10:10", {"NOBODY": 60})
    view = serve(log).view("market")
    assert rows(view, "flawed", "Target time", "Status") == [
        (at("10:05"), "stale"),
        (at("10:10"), "unpriced"),
    ]
    assert {"stale", "no_price"} <= {each["code"] for each in view["problems"]}


def test_an_interval_has_its_stack_shares_and_explanation(serve):
    view = serve(morning()).view("interval", target="2026-07-15T14:05Z")
    assert (view["title"], figures(view)["Marginal resource"]) == ("2026-07-15 10:05 EDT", "PEAKER")
    stack = panel(view, "stack")
    assert (stack["mw"][-2:], stack["prices"][-2:]) == ([100, 150], [66, 66])
    assert rows(view, "shares", "Resource", "Share", "Offer") == [("PEAKER", 1, 66)]
    text = str(panel(view, "explanation")["paragraphs"])
    assert "$24.00 start-up" in text
    assert "sced-10:05" in text


def test_sloped_offers_are_added_up_at_each_price(serve):
    log = Log()
    for name, curve in {"A": [[0, 10], [100, 30]], "B": [[0, 20], [100, 40]]}.items():
        log.register(name, online_since="-1 00:00")
        log.offer(name, curve=curve, sloped=True)
    log.solve("10:00", {"A": 75, "B": 25})
    stack = panel(serve(log).view("interval", target=f"{DAY} 10:00"), "stack")
    assert (stack["mw"], stack["prices"]) == ([0, 50, 150, 200], [10, 20, 30, 40])


def test_a_resource_has_its_output_at_each_target_time_and_not_a_later_reading(serve):
    log = Log()
    log.register(online_since="-1 00:00")
    log.offer()
    for reading, mw in (("09:58", 41), ("10:01", 42), ("10:10", 43)):
        log.read(reading, A=mw)
    for target in ("10:00", "10:05", "10:10"):
        log.solve(target, {"A": 60}, at="09:57")
    view = serve(log).view("resource", name="A", day=DAY)
    assert series(view, "output") == {"Dispatch": [60] * 3, "Output": [41, 42, 43]}
    assert figures(view)["Dispatched"] == 15


def test_a_resource_has_its_committed_and_final_offers_and_yesterdays_decisions(serve):
    log = morning()
    log.update("06:30", "BASE", id="lower", hours=[11], curve=[[50, 20], [100, 25]])
    view = serve(log).view("resource", name="BASE", day=DAY)
    offers = series(view, "offers")
    assert (offers["Committed Offer"][9:11], offers["Final Offer"][9:11]) == ([30, 30], [30, 25])
    hours = rows(view, "hours", "From hour", "To hour", "What differs")
    assert hours[:3] == [(1, 9, None), (10, 10, None), (11, 11, "curve")]
    assert rows(view, "decisions", "Event", "Decision") == [
        ("lower", "accepted"),
        ("raise", "rejected"),
        ("base-award", "accepted"),
        ("base-offer", "accepted"),
    ]


def test_clocks_and_caps_appear_for_the_resource_the_fleet_and_the_period(serve):
    client = serve(capped_start())
    view = client.view("resource", name="A", day=DAY)
    assert rows(view, "clocks", "From", "To", "Phase", "Offer capped for") == [
        (at("09:00"), at("10:00"), "soaking", "Line 7"),
        (at("10:00"), at("12:00"), "minimum run", "Line 7"),
        (at("12:00"), at("13:00"), "running", "Line 7"),
        (at("13:00"), at("14:00"), "running", None),
    ]
    ((name, bars),) = panel(client.view("fleet"), "timeline")["rows"]
    assert bars == [
        ["soaking", at("09:00"), at("10:00")],
        ["min_run", at("10:00"), at("12:00")],
        ["capped", at("09:00"), at("13:00")],
    ]
    period = client.view("period")
    assert rows(period, "capped", "Resource", "Hours", "Capped for") == [(name, 4, "Line 7")]
    assert rows(period, "tests", "Constraint", "Failed", "Tests", "Pivotal suppliers") == [
        ("Line 7", 1, 1, "A Co")
    ]


def test_a_period_weights_shares_and_markup_by_interval(serve):
    log = congested_hour()
    for target in ("11:05", "11:10", "11:15", "11:20"):
        log.solve(target, {"COAL": 60})
    view = serve(log).view("period")
    # GAS sets 12 of 16 prices, $10 above its cost. COAL sets the other 4, at cost.
    assert rows(view, "by-fuel", "Fuel", "Share", "Markup") == [
        ("gas", 0.75, 7.5),
        ("coal", 0.25, 0),
    ]
    assert rows(view, "by-supplier", "Supplier", "Share") == [("Bolt", 0.75), ("Acme", 0.25)]
    assert figures(view)["Mean markup"] == 7.5


def test_a_markup_that_is_unknown_is_not_shown_as_zero(serve):
    view = serve(morning()).view("period")
    assert figures(view)["Mean markup"] is None
    assert rows(view, "by-resource", "Resource", "Share", "Markup") == [
        ("BASE", 0.5, None),
        ("PEAKER", 0.5, None),
    ]


def test_credits_are_those_of_a_replay(serve):
    log = morning()
    owed = sum(each.credit for each in log.replay().rows("credits", resource="PEAKER"))
    assert owed > 0
    client = serve(log)
    assert ("PEAKER", pytest.approx(owed)) in rows(
        client.view("period"), "credits", "Resource", "Credit"
    )
    assert figures(client.view("resource", name="PEAKER", day=DAY))["Credits"] == pytest.approx(
        owed
    )


def test_hourly_prices_are_counted_through_the_november_clock_change(serve):
    log = Log(date(2026, 11, 1))
    log.register(online_since="-1 00:00")
    log.offer()
    for target, mw in (("05:00", 40), ("06:00", 60), ("07:00", 40)):
        log.solve(f"2026-11-01T{target}Z", {"A": mw})
    view = serve(log).view("bus", name="A", day="2026-11-01")
    # Each case stands in for the 11 intervals after it.
    assert rows(view, "hours", "Hour", "LMP") == [
        (1, 20),
        (2, round((11 * 20 + 30) / 12, 2)),
        (3, round((11 * 30 + 20) / 12, 2)),
    ]


def test_midnight_belongs_to_the_day_that_it_ends(serve):
    client = serve(four_days())
    assert figures(client.view("interval", target="2026-07-16 00:00"))["Energy price"] == 31
    one_day = client.view("market", **{"from": DAY, "to": DAY})
    assert panel(one_day, "price")["ends"][-1] == at("+1 00:00")


def test_an_address_with_no_view_is_refused_with_its_cause(serve):
    client = serve(morning())
    refusals = {
        "there is no resource 'X'": ("resource", {"name": "X", "day": DAY}),
        "no bus or hub 'X'": ("bus", {"name": "X", "day": DAY}),
        "the address needs `day`": ("resource", {"name": "BASE"}),
        "last priced target time is 2026-07-15 11:00": ("interval", {"target": f"{DAY} 12:00"}),
        "is not a target time": ("interval", {"target": "noon"}),
        "`from` must be a day": ("market", {"from": "x"}),
        "is after the last day": ("market", {"from": DAY, "to": "2026-07-14"}),
        "the days run from 2026-07-14 to 2026-07-15": (
            "period",
            {"from": "9999-12-31", "to": "9999-12-31"},
        ),
    }
    for cause, (view, query) in refusals.items():
        assert cause in client.error(view, **query)
    assert client.get("/api/nothing")[0] == 404
