"""What a simulated day has that real data has too: storage, dropouts, reserves and exceptions."""

from datetime import time
from itertools import groupby

import pytest

from offerstream.events import (
    AggregateDefined,
    BiddingWindowsRevised,
    OfferSubmitted,
    ParameterLimitsSet,
    ResourceRegistered,
    ScedSolved,
    StateEstimated,
)
from offerstream.market.calendar import EASTERN
from tests.sources.reconstruction.made_up import DAY, only
from tests.sources.simulation.days import played, rows_of


@pytest.fixture(params=[12, 30])
def day(request):
    return played(request.param, DAY, 1)


def verdicts(tables, events):
    by_event = {each.event: each for each in tables["decisions"]}
    return [(by_event[e.id].accepted, [r.code for r in by_event[e.id].reasons]) for e in events]


def test_a_battery_charges_at_night_and_gives_back_no_more_at_the_peak(day):
    rows = rows_of(day[1], "BATT-001")
    mw = [row.dispatch_mw for row in rows]
    assert len(rows) == 288
    assert all(row.eligible for row in rows)
    assert min(mw[:72]) < 0 < max(mw[168:])
    assert sum(mw) <= 0


def test_a_dropout_of_two_minutes_is_no_stop(day):
    events, tables = day
    readings = only(events, StateEstimated)
    gaps = [
        name
        for name in readings[0].mw
        for running, same in groupby(each.mw[name] > 0 for each in readings[420:480])
        if not running and len(list(same)) == 2
    ]
    [name] = gaps
    assert "offline" not in {row.phase for row in rows_of(tables, name)}
    assert tables["notices"] == []


def test_no_reading_is_made_up_to_show_a_closed_breaker(day):
    events, _ = day
    for each in only(events, StateEstimated):
        assert 0.01 not in each.mw.values()
        assert all(name.startswith("HYDRO") and not each.mw[name] for name in each.breaker_closed)


def test_a_dual_fuel_turbine_switches_to_oil_after_rebidding(day):
    events, tables = day
    [oil] = (e for e in only(events, OfferSubmitted) if e.schedule == "oil" and e.hours)
    [gas] = (e for e in only(events, OfferSubmitted) if e.at == oil.at and e.schedule == "cost")
    assert (oil.available, gas.available) == (True, False)
    assert verdicts(tables, [oil, gas]) == [(True, []), (True, [])]


def test_a_cost_schedule_beyond_its_parameter_limits_is_rejected(day):
    events, tables = day
    [limits] = only(events, ParameterLimitsSet)
    offers = [e for e in only(events, OfferSubmitted) if e.resource == limits.resource]
    [longer] = (e for e in offers if e.schedule == "cost" and e.min_run_h == limits.min_run_h + 2)
    assert verdicts(tables, [limits, longer]) == [(True, []), (False, ["parameter_limit_exceeded"])]


def test_a_rebid_after_the_usual_close_is_accepted_in_the_moved_window():
    events, tables = played(30, DAY, 1)
    [moved] = only(events, BiddingWindowsRevised)
    offers = only(events, OfferSubmitted)
    [rebid] = (e for e in offers if moved.rebidding_opens <= e.at <= moved.rebidding_closes)
    assert rebid.at.astimezone(EASTERN).time() > time(14, 15)
    assert verdicts(tables, [moved, rebid]) == [(True, []), (True, [])]


@pytest.mark.parametrize(("resources", "scenario"), [(12, "normal"), (30, "congested")])
def test_offline_units_hold_reserve_and_an_ordinary_day_is_never_short(resources, scenario):
    events, tables = played(resources, DAY, 1, scenario=scenario)
    products = {each.product for case in only(events, ScedSolved) for each in case.reserves}
    assert products >= {"primary", "thirty_minute"}
    assert any(row.phase == "offline" for row in tables["resources"])
    assert not any(each.shortage for each in tables["intervals"])
    assert max(each.energy_price for each in tables["intervals"]) < 300


def test_the_congested_day_prices_a_hub_and_three_zones():
    events, tables = played(30, DAY, 1, scenario="congested")
    names = [each.name for each in only(events, AggregateDefined)]
    assert names == ["HUB", "WEST ZONE", "CENTRAL ZONE", "EAST ZONE"]
    assert sum(row.bus in names for row in tables["prices"]) == 4 * 288


def test_each_resource_has_a_fuel(day):
    fuels = {each.resource: each.fuel for each in only(day[0], ResourceRegistered)}
    assert all(fuels.values())
    assert (fuels["COAL-001"], fuels["CC-001"]) == ("Coal", "Natural Gas")


def test_no_midnight_has_a_price_spike():
    _, tables = played(60, DAY, 1, days=4)
    prices = [each.energy_price for each in tables["intervals"]]
    for midnight in (288, 576, 864):
        assert max(prices[midnight - 6 : midnight + 6]) < 1.5 * min(
            prices[midnight - 12 : midnight]
        )
