from datetime import timedelta
from math import cos, tau
from random import Random

import pytest

from offerstream.events import ByTemperature, ScedSolved
from offerstream.sources.reconstruction import Day, Unit
from tests.sources.reconstruction.exact import cost_of_log, least_cost, random_fleet
from tests.sources.reconstruction.made_up import (
    DAY,
    day_of,
    flat,
    hours_online,
    made,
    offer,
    only,
    spells,
    unit,
)

BASE = unit("base", offer(10, 100), must_run=True)


def peaking(*hours):
    """Loads that need 50 MW beside `BASE` in these hours."""
    return [150 if hour in hours else 80 for hour in range(24)]


def peaker(name="peaker", price=30, standing=None, **terms):
    terms.setdefault("no_load_cost", 100)
    return unit(name, offer(price, 60, 10, **terms), **(standing or {"offline_h": 99}))


def runs(units, load):
    events, summary = made(day_of([BASE, *units], load))
    assert summary.warnings() == []
    return {each.name: hours_online(events, each.name) for each in units}


@pytest.mark.parametrize(("hours", "winner"), [(2, "light"), (8, "heavy")])
def test_a_dear_start_pays_only_over_a_long_run(hours, winner):
    # At 50 MW, $10/MWh saves $500 an hour: $2,000 of start-up takes four hours to earn.
    units = [peaker("light", 40), peaker("heavy", 30, startup_cost=2000)]
    needed = list(range(10, 10 + hours))
    assert runs(units, peaking(*needed)) == {"light": [], "heavy": []} | {winner: needed}


def test_no_load_cost_can_outweigh_a_lower_price():
    units = [peaker("lean", 40), peaker("thirsty", 30, no_load_cost=700)]
    assert runs(units, peaking(10)) == {"lean": [10], "thirsty": []}


def test_a_minimum_run_is_never_cut_short():
    hours = runs([peaker(min_run_h=2.2)], peaking(10))["peaker"]
    assert hours in ([8, 9, 10], [9, 10, 11], [10, 11, 12])


@pytest.mark.parametrize(
    ("terms", "hours"),
    [
        ({"min_down_h": 2}, [10, 13]),
        ({"min_down_h": 2.5}, [10, 11, 12, 13]),
        # An idle hour costs $100 of no-load and 10 MW at $20 over the base unit.
        ({"startup_cost": 550}, [10, 13]),
        ({"startup_cost": 650}, [10, 11, 12, 13]),
        ({"max_daily_starts": 1}, [10, 11, 12, 13]),
    ],
)
def test_a_unit_stays_on_between_peaks_only_where_it_must_or_it_pays(terms, hours):
    assert runs([peaker(**terms)], peaking(10, 13)) == {"peaker": hours}


@pytest.mark.parametrize(("offline_h", "winner"), [(2, "cooling"), (20, "steady")])
def test_start_up_cost_follows_the_temperature(offline_h, winner):
    standing = {"offline_h": offline_h, "hot_to_warm_h": 8, "hot_to_cold_h": 16}
    cooling = peaker("cooling", startup_cost=ByTemperature(100, 500, 9000), standing=standing)
    chosen = runs([cooling, peaker("steady", startup_cost=1000)], peaking(3))
    assert chosen == {"cooling": [], "steady": []} | {winner: [3]}


def test_clocks_that_run_at_the_first_midnight_are_kept():
    running = peaker("running", 90, min_run_h=5, standing={"online_h": 2})
    resting = peaker("resting", 1, no_load_cost=0, min_down_h=6, standing={"offline_h": 2})
    assert runs([running, resting], peaking()) == {
        "running": [0, 1, 2],
        "resting": list(range(4, 24)),
    }


def test_a_unit_runs_only_in_the_hours_that_it_offers():
    hourly = [offer(0, 0)] * 7 + [offer(0, 30, min_run_h=24)] * 10 + [None] * 7
    assert runs([Unit("solar", hourly)], peaking()) == {"solar": list(range(7, 17))}


def test_reserve_keeps_a_unit_online_that_the_load_does_not_need():
    reserve = [50 if hour == 12 else 0 for hour in range(24)]
    events, _ = made(Day(DAY, [BASE, peaker()], flat(peaking()), reserve))
    assert hours_online(events, "peaker") == [12]


def daily_curve(units, swing=0.25):
    capacity = sum(each.offers[0].eco_max_mw for each in units)
    return [capacity * (0.55 - swing * cos(tau * (hour - 3) / 24)) for hour in range(24)]


@pytest.mark.parametrize("seed", range(3))
def test_the_plan_costs_within_a_percent_of_an_exact_solver(seed):
    units = random_fleet(10, Random(seed))
    load = daily_curve(units)
    events, summary = made(day_of(units, load))
    bound = least_cost(units, load, gap=0.003)
    assert summary.warnings() == []
    assert bound - 1 <= cost_of_log(events, units) <= 1.01 * bound


@pytest.mark.parametrize("ramp", [None, 30])
def test_minimum_run_and_minimum_down_hold_across_midnights(ramp):
    units = random_fleet(25, Random(7), ramp_mw_per_min=ramp)
    curve = daily_curve(units, swing=0.3)
    # The load rises through one midnight and falls through another.
    loads = [curve[-shift:] + curve[:-shift] for shift in (1, 17, 6)]
    events, _ = made(*(Day(DAY + timedelta(n), units, load) for n, load in enumerate(loads)))
    found = spells(events)
    assert sum(map(len, found.values())) > 50
    for each in units:
        terms = each.offers[0]
        for online, hours in found[each.name]:
            assert hours >= (terms.min_run_h if online else terms.min_down_h), each.name


def test_units_with_ramp_rates_start_and_stop_through_the_hour():
    units = [peaker(f"P{n}", 30 + n, ramp_mw_per_min=20) for n in range(4)]
    reserve = [260 if hour == 10 else 0 for hour in range(24)]
    events, _ = made(Day(DAY, [BASE, *units], flat([60] * 24), reserve))
    counts = [len(case.dispatch_mw) - 1 for case in only(events, ScedSolved)[9 * 12 : 12 * 12]]
    assert counts[:12] == [0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4]
    assert counts[12:] == [4] * 12 + counts[11::-1]


def test_a_quick_unit_is_started_for_a_rise_that_the_running_ones_could_not_follow():
    # The load climbs 120 MW in an hour. The slow unit has the capacity, and 30 MW an hour of ramp.
    slow = unit("slow", offer(20, 500, ramp_mw_per_min=0.5), must_run=True)
    dear = unit("dear", offer(900, 200, ramp_mw_per_min=20), must_run=True)
    quick = unit("quick", offer(30, 200, 10, no_load_cost=100, ramp_mw_per_min=20), offline_h=99)
    load = [200] * 120 + list(range(210, 330, 10)) + [320] * 156
    events, summary = made(Day(DAY, [slow, dear, quick], load, [0] * 24))
    assert summary.warnings() == []
    assert 10 in hours_online(events, "quick")
    assert 3 not in hours_online(events, "quick")


def test_units_that_stop_at_midnight_do_so_one_after_another():
    units = [peaker(f"P{n}", 30 + n, {"online_h": 9}, ramp_mw_per_min=20) for n in range(4)]
    events, _ = made(day_of([BASE, *units], [60] * 24))
    counts = [len(case.dispatch_mw) - 1 for case in only(events, ScedSolved)[:12]]
    assert counts == [4, 3, 3, 3, 2, 2, 2, 1, 1, 1, 0, 0]
