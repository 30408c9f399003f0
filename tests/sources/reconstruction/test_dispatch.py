from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from offerstream.events import ResourceCommitted, ScedSolved, Soak, SoakOffer, StateEstimated
from offerstream.market.offers.curve import incremental
from offerstream.sources.reconstruction import Day, Unit
from offerstream.sources.reconstruction.stack import OfferTable, cheapest_fill
from tests.sources.reconstruction.commands import replayed
from tests.sources.reconstruction.made_up import DAY, day_of, made, offer, only, unit


def dispatched(offers, load_mw):
    [stack] = OfferTable([[each] for each in offers]).stacks()
    fill_mw, price = cheapest_fill(stack.segments, load_mw - stack.low_mw.sum())
    return stack.segments.output(stack.low_mw, fill_mw).tolist(), price


def test_sloped_curves_meet_at_one_price():
    # 10 + a / 5 = 20 + b / 10 and a + b = 130: a = 76 2/3, b = 53 1/3, at $25 1/3.
    steep = offer(None, 100, curve=((0, 10), (100, 30)), sloped=True)
    gentle = offer(None, 100, curve=((0, 20), (100, 30)), sloped=True)
    assert dispatched([steep, gentle], 130) == ([76.667, 53.333], pytest.approx(76 / 3))


def test_a_block_inside_a_slope_holds_the_price_until_it_is_full():
    sloped = offer(None, 100, curve=((0, 10), (100, 30)), sloped=True)
    assert dispatched([sloped, offer(20, 40)], 70) == ([50, 20], 20)
    assert dispatched([sloped, offer(20, 40)], 100) == ([60, 40], pytest.approx(22))


def test_equal_blocks_of_one_unit_are_not_counted_twice():
    assert dispatched([offer(None, 100, curve=((50, 20), (100, 20)))], 30)[0] == [30]


def test_the_last_price_holds_where_a_curve_ends_before_economic_maximum():
    short = offer(None, 100, curve=((10, 5), (40, 15)), sloped=True)
    assert dispatched([short, offer(16, 100)], 110) == ([100, 10], 16)


def test_a_unit_with_a_negative_minimum_pumps_neither_in_the_dispatch_nor_in_the_pricing_run():
    # If the pricing run could pump 80 MW, it would use up the $20 offer and reach the $30 one.
    units = [unit("pump", offer(90, 100, -80)), unit("A", offer(20, 220)), unit("B", offer(30, 99))]
    events, _ = made(day_of(units, [200] * 24))
    assert set(output_of(events, "pump")) == {0}
    assert {each.energy_price for each in replayed(events)["intervals"]} == {20}


def test_a_limit_with_many_decimals_is_met_exactly():
    # Rounded to the kW it would lie inside its range, and pass for marginal.
    mw, _ = dispatched([offer(10, 42.6363384), offer(50, 90, low=7.0004), offer(20, 500)], 99)
    assert mw[:2] == [42.6363384, 7.0004]


@st.composite
def offers(draw):
    points = sorted(draw(st.sets(st.integers(0, 60), min_size=1, max_size=4)))
    prices = sorted(draw(st.integers(-3, 8)) for _ in points)
    low = draw(st.integers(0, 30))
    curve, high = tuple(zip(points, prices, strict=True)), low + draw(st.integers(1, 50))
    return offer(None, high, low, curve=curve, sloped=draw(st.booleans()))


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.lists(offers(), min_size=1, max_size=5), st.floats(0, 1))
def test_no_shift_of_output_between_units_would_save_money(fleet, share):
    load_mw = sum(each.eco_min_mw + share * (each.eco_max_mw - each.eco_min_mw) for each in fleet)
    output, _ = dispatched(fleet, load_mw)
    assert sum(output) == pytest.approx(load_mw, abs=0.003)
    pairs = list(zip(fleet, output, strict=True))
    assert all(each.eco_min_mw <= mw <= each.eco_max_mw for each, mw in pairs)
    saved = [incremental(each, mw - 0.002) for each, mw in pairs if mw > each.eco_min_mw]
    spent = [incremental(each, mw + 0.002) for each, mw in pairs if mw < each.eco_max_mw]
    assert max(saved, default=-np.inf) <= min(spent, default=np.inf) + 1e-9


def output_of(events, name):
    return [case.dispatch_mw.get(name) for case in only(events, ScedSolved)]


def test_a_dearer_unit_fills_in_while_a_slow_one_ramps():
    slow = unit("slow", offer(10, 300, ramp_mw_per_min=4), must_run=True)
    events, summary = made(day_of([slow, unit("quick", offer(50, 300))], [100] + [150] * 23))
    assert output_of(events, "slow")[11:16] == [100, 120, 140, 150, 150]
    assert output_of(events, "quick")[11:16] == [0, 30, 10, 0, 0]
    assert summary.warnings() == []


@pytest.mark.parametrize("rise_at", [60, 288], ids=["within a day", "at midnight"])
def test_a_slow_unit_is_raised_ahead_of_a_rise_so_that_the_dearest_is_not_needed(rise_at):
    # The load steps up by 60 MW, and the slow unit makes 10 MW in an interval.
    offers = offer(10, 100), offer(30, 200, ramp_mw_per_min=2), offer(900, 200)
    units = [unit(name, each, must_run=True) for name, each in zip("ASD", offers, strict=True)]
    load = [100] * rise_at + [160] * (576 - rise_at)
    days = Day(DAY, units, load[:288]), Day(DAY + timedelta(1), units, load[288:])
    events, summary = made(*days)
    assert summary.warnings() == []
    assert output_of(events, "S")[rise_at - 12] == 0
    assert output_of(events, "S")[rise_at - 1 : rise_at + 1] == [50, 60]
    assert set(output_of(events, "D")) == {0}
    assert only(events, ScedSolved)[rise_at - 1].range_mw["S"][0] == 50


def test_renewable_output_follows_a_smooth_line_that_keeps_each_hours_energy():
    means = [0] * 6 + [20, 60, 100, 140, 160, 160, 160, 140, 100, 60, 20] + [0] * 7
    offers = [offer(0, mw, mw) for mw in means]
    solar = Unit("solar", offers, must_run=True, follows_weather=True, kind="solar")
    slow = unit("slow", offer(10, 300, ramp_mw_per_min=1.2), must_run=True)
    events, summary = made(day_of([solar, slow], [200] * 24))
    line = np.array([mw or 0 for mw in output_of(events, "solar")])
    assert line.reshape(24, 12).mean(axis=1) == pytest.approx(means, abs=0.001)
    assert (line.min(), line.max(), summary.warnings()) == (0, 160, [])
    assert {each.energy_price for each in replayed(events)["intervals"]} == {10}


def test_a_large_unit_comes_down_from_its_minimum_only_after_its_commitment_ends():
    large = unit("large", offer(50, 200, 120, ramp_mw_per_min=2, min_run_h=3), online_h=1)
    rest = unit("rest", offer(10, 400, ramp_mw_per_min=20), must_run=True)
    events, summary = made(day_of([large, rest], [300] * 24))
    rows = [row for row in replayed(events)["resources"] if row.resource == "large"]
    below = [row for row in rows if row.dispatch_mw < 120]
    [commitment] = (each for each in only(events, ResourceCommitted) if each.resource == "large")
    assert ([row.dispatch_mw for row in below], summary.warnings()) == ([90, 60, 30], [])
    assert below == rows[-3:]
    assert all(row.target > commitment.end and not row.eligible for row in below)


def test_a_ramp_rate_gives_way_to_the_load_and_that_is_reported():
    slow = unit("slow", offer(10, 300, ramp_mw_per_min=4))
    events, summary = made(day_of([slow], [100] + [150] * 23))
    assert output_of(events, "slow")[12] == 150
    assert summary.warnings() == [
        "To follow the load, units moved faster than their ramp rates in 1 interval, "
        "by up to 30.0 MW at 2026-07-15 01:05:00 EDT."
    ]


def test_a_load_beyond_the_fleet_is_reported_with_its_size_and_time():
    events, summary = made(day_of([unit("A", offer(10, 100))], [80] * 17 + [125] + [80] * 6))
    assert output_of(events, "A")[17 * 12] == 100
    assert summary.warnings() == [
        "The available units fell short of the load in 12 intervals, "
        "by up to 25.0 MW at 2026-07-15 17:05:00 EDT."
    ]


def test_a_load_under_the_minimums_is_met_and_reported():
    events, summary = made(day_of([unit("A", offer(10, 100, low=60))], [45] + [80] * 23))
    assert output_of(events, "A")[0] == 45
    [warning] = summary.warnings()
    assert "ran below them in 12 intervals, by up to 15.0 MW" in warning


def test_a_fleet_with_nothing_to_offer_is_a_shortfall():
    units = [unit("zero", offer(10, 0)), Unit("silent", [None] * 24)]
    _, summary = made(day_of(units, [50] * 24))
    assert "short of the load in 288 intervals, by up to 50.0 MW" in summary.warnings()[0]


def test_a_unit_follows_its_soak_profile_and_is_ready_when_needed():
    soak = Soak(1.5, 20.0, (10.0, 15.0))
    terms = offer(50, 100, 40, no_load_cost=900, soak=SoakOffer(hot=soak, warm=soak, cold=soak))
    units = [unit("base", offer(10, 100)), unit("steam", terms, offline_h=99)]
    events, summary = made(day_of(units, [90] * 10 + [160] * 14))
    # 15 MWh in the last half hour is 30 MW.
    assert output_of(events, "steam")[95:121] == [None, *[10] * 12, *[30] * 6, *[40] * 6, 60]
    assert summary.warnings() == []


def test_an_unverified_price_is_dispatched_at_its_cap():
    # Both are capped at $1,000, so they share the load.
    events, _ = made(day_of([unit("A", offer(1200, 100)), unit("B", offer(1800, 100))], [120] * 24))
    assert (output_of(events, "A")[0], output_of(events, "B")[0]) == (60, 60)


def test_a_generator_idling_at_zero_reads_zero_with_its_breaker_closed():
    units = [unit("A", offer(10, 100)), unit("B", offer(90, 100), online_h=5)]
    events, _ = made(day_of([*units, unit("W", offer(95, 9), kind="wind")], [50] * 24))
    for reading in only(events, StateEstimated):
        assert (reading.mw, reading.breaker_closed) == ({"A": 50, "B": 0, "W": 0}, {"B": True})
    assert all(row.eligible for row in replayed(events)["resources"] if row.resource == "B")


def test_hourly_load_becomes_a_smooth_line_that_keeps_each_hours_mean():
    means = [500 + 20 * min(hour, 24 - hour) for hour in range(24)]
    events, _ = made(Day(DAY, [unit("A", offer(10, 1000))], means))
    line = np.array(output_of(events, "A"))
    assert line.reshape(24, 12).mean(axis=1) == pytest.approx(means, abs=0.001)
    assert np.abs(np.diff(line)).max() < 3


def test_hourly_load_makes_no_step_at_midnight():
    means, units = [500 + 12 * hour for hour in range(48)], [unit("A", offer(10, 2000))]
    events, _ = made(Day(DAY, units, means[:24]), Day(DAY + timedelta(1), units, means[24:]))
    assert np.diff(output_of(events, "A"))[280:296] == pytest.approx(1, abs=0.002)
