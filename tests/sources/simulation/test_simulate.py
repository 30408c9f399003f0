from collections import Counter, defaultdict
from datetime import date, timedelta
from itertools import groupby, pairwise
from math import inf
from statistics import mean

import pytest

from offerstream.events import (
    ClockTicked,
    CostScheduleElected,
    InputError,
    LimitsUpdated,
    OfferSubmitted,
    ResourceCommitted,
    ResourceReleased,
    ScedApproved,
    ScedSolved,
    StateEstimated,
    decode_event,
    encode_event,
)
from offerstream.market.calendar import day_end, day_of, hour_ending, hour_number
from offerstream.market.offers.curve import incremental
from offerstream.sources.simulation import simulate
from tests.sources.reconstruction.commands import offerstream
from tests.sources.reconstruction.made_up import DAY, LONG_DAY, SHORT_DAY, only
from tests.sources.simulation.days import WINTER_DAY, played, rows_of


@pytest.fixture(params=[(30, DAY, 1), (90, WINTER_DAY, 2)], ids=["30 in July", "90 in January"])
def normal(request):
    return played(*request.param)


def codes(tables, accepted):
    decisions = [each for each in tables["decisions"] if each.accepted is accepted]
    return {reason.code for each in decisions for reason in each.reasons}


def test_updates_are_rejected_for_many_rules_and_no_commitment_is(normal):
    events, tables = normal
    assert codes(tables, accepted=False) == {
        "availability_locked",
        "bid_limit_exceeded",
        "curve_mw_locked",
        "invalid_offer",
        "market_closed",
        "min_run_locked",
        "parameter_limit_exceeded",
        "past_deadline",
        "price_raised_on_committed_hour",
        "startup_cost_locked",
    }
    rejected = {each.event for each in tables["decisions"] if not each.accepted}
    assert len(rejected) == 12
    assert rejected.isdisjoint(each.id for each in only(events, ResourceCommitted))


def test_an_intraday_update_changes_the_final_offer(normal):
    both = [row for row in normal[1]["hours"] if row.committed and row.final]
    lowered = [row for row in both if row.final.basis == "price" and row.final != row.committed]
    assert {row.hour for row in lowered} == {16, 17, 18, 19}
    assert all(row.final.curve[0][1] < row.committed.curve[0][1] for row in lowered)


def test_offers_above_1000_are_verified_or_capped_for_each_reason(normal):
    events, tables = normal
    dear = {e.id for e in only(events, OfferSubmitted) if e.curve and e.curve[-1][1] > 1000}
    verdicts = {
        (each.resource, not each.reasons) for each in tables["decisions"] if each.event in dear
    }
    assert {("LNG-A-001", True), ("LNG-B-001", False)} <= verdicts
    assert ("LNG-A-001", False) not in verdicts
    assert codes(tables, accepted=True) == {
        "capped_at_ceiling",
        "capped_unbacked",
        "capped_unverified",
        "offer_capped",
    }


def test_units_start_soak_and_run_out_their_minimum(normal):
    rows = normal[1]["resources"]
    soaked = next(row.resource for row in rows if row.phase == "soaking")
    phases = [phase for phase, _ in groupby(row.phase for row in rows_of(normal[1], soaked))]
    assert "soaking min_run" in " ".join(phases)
    # A stale interval reuses a case that may name a unit which has stopped since.
    stale = {each.target for each in normal[1]["intervals"] if each.stale}
    assert {row.target for row in rows if row.dispatch_mw and row.phase == "offline"} <= stale


def test_a_fast_start_peaker_sets_price_above_its_incremental_offer(normal):
    tables = normal[1]
    rows = {(row.target, row.resource): row for row in tables["resources"]}
    setters = [rows[each.target, each.marginal.resource] for each in tables["intervals"]]
    assert any(row.fast_start and row.price > row.incremental for row in setters)


def test_a_pivotal_supplier_is_capped_and_runs_on_cost(normal):
    tables = normal[1]
    assert {row.basis for row in tables["resources"] if row.offer_capped} == {"cost"}
    assert any(each.pivotal for each in tables["pivotal_tests"])


def test_switch_to_cost_moves_a_running_unit_to_its_cost_schedule(normal):
    events, tables = normal
    [election] = only(events, CostScheduleElected)
    bases = [basis for basis, _ in groupby(row.basis for row in rows_of(tables, election.resource))]
    assert bases == ["price", "cost"]


def test_one_unit_trips_and_another_is_derated(normal):
    events, tables = normal
    derate, outage = only(events, LimitsUpdated)
    assert outage.available is False
    assert rows_of(tables, outage.resource)[-1].target == outage.at
    derated = [
        row.dispatch_mw
        for row in rows_of(tables, derate.resource)
        if hour_number(hour_ending(row.target)) in derate.hours
    ]
    assert len(derated) == 48
    assert max(derated) <= derate.eco_max_mw


def test_every_sort_of_commitment_is_made(normal):
    events, tables = normal
    commitments = {each.id: each for each in only(events, ResourceCommitted)}
    sorts = {(each.market, each.self_scheduled, bool(each.award)) for each in commitments.values()}
    assert sorts >= {
        ("day_ahead", True, True),
        ("day_ahead", False, True),
        ("real_time", False, False),
    }
    assert any(row.dispatch_mw for row in tables["resources"] if row.resource.startswith("DR-"))
    [cancelled] = (each for each in only(events, ResourceReleased) if each.incurred_cost)
    assert cancelled.at < commitments[cancelled.commitment].start
    paid = [each.credit for each in tables["credits"] if each.resource == cancelled.resource]
    assert cancelled.incurred_cost in paid


def test_a_retry_is_decided_once(normal):
    events, tables = normal
    [repeated] = (name for name, times in Counter(each.id for each in events).items() if times > 1)
    assert [each.event for each in tables["decisions"]].count(repeated) == 1


def test_of_two_unapproved_cases_the_one_never_approved_leaves_a_stale_interval(normal):
    events, tables = normal
    never, late = (each for each in only(events, ScedSolved) if not each.approved)
    assert [each.case for each in only(events, ScedApproved)] == [late.case]
    assert [each.target for each in tables["intervals"] if each.stale] == [never.target]


def test_the_whole_fleet_is_read_each_minute(normal):
    readings = only(normal[0], StateEstimated)
    assert len(readings) == 1440
    assert {b.at - a.at for a, b in pairwise(readings)} == {timedelta(minutes=1)}
    assert len({len(each.mw) for each in readings}) == 1


def test_prices_are_low_at_night_and_high_at_the_peak(normal):
    prices = [each.energy_price for each in normal[1]["intervals"]]
    hourly = [mean(prices[first : first + 12]) for first in range(0, 288, 12)]
    assert 15 < mean(hourly[1:5]) < 35
    assert 1.3 * mean(hourly[1:5]) < max(hourly[14:21]) < 150


def dispatch_regret(events, tables):
    """The most $/MWh that a shift between two units would save, on the offers that the market used.

    Only units with room to ramp count, and only prices that no cap has touched.
    """
    finals = {(row.resource, row.day, row.hour): row.final for row in tables["hours"]}
    cases = {each.target: each for each in only(events, ScedSolved)}
    limited = {each.resource for each in only(events, LimitsUpdated)}
    saved, spent = defaultdict(lambda: -inf), defaultdict(lambda: inf)
    for row in tables["resources"]:
        case, before = cases[row.target], cases.get(row.target - timedelta(minutes=5))
        if not (row.eligible and case.approved and before) or row.resource in limited:
            continue
        hour = hour_ending(row.target)
        offer = finals[row.resource, day_of(hour), hour_number(hour)]
        if offer.curve[-1][1] > 1000:
            continue
        last_mw, reach_mw = before.dispatch_mw.get(row.resource, 0), 5 * offer.ramp_mw_per_min
        low, high = case.range_mw.get(row.resource, (offer.eco_min_mw, offer.eco_max_mw))
        if row.dispatch_mw > max(low, last_mw - reach_mw) + 0.01:
            saved[row.target] = max(saved[row.target], incremental(offer, row.dispatch_mw - 0.005))
        if row.dispatch_mw < min(high, last_mw + reach_mw) - 0.01:
            spent[row.target] = min(spent[row.target], incremental(offer, row.dispatch_mw + 0.005))
    assert len(saved) > 200
    return max(saved[target] - spent[target] for target in saved)


def test_the_dispatch_is_least_cost_on_the_offers_that_the_market_accepted(normal):
    assert dispatch_regret(*normal) < 0.01


@pytest.mark.parametrize(
    ("resources", "day", "days", "intervals"),
    [
        (1, DAY, 1, 288),
        (2, SHORT_DAY, 1, 276),
        (7, LONG_DAY, 1, 300),
        (35, LONG_DAY - timedelta(1), 3, 876),
    ],
)
def test_any_fleet_on_any_days_has_a_marginal_offer_in_every_interval(
    resources, day, days, intervals
):
    events, tables = played(resources, day, 3, days)
    assert [each.receipt for each in events] == sorted(each.receipt for each in events)
    assert (type(events[-1]), events[-1].at) == (ClockTicked, day_end(day + timedelta(days - 1)))
    assert {each.origin for each in events} == {"simulated"}
    assert all(encode_event(decode_event(line)) == line for line in map(encode_event, events))
    assert [each.marginal is not None for each in tables["intervals"]] == [True] * intervals
    # Only an outage may break a minimum run.
    tripped = {each.resource for each in only(events, LimitsUpdated) if each.available is False}
    assert [each for each in tables["notices"] if each.resource not in tripped] == []
    assert dispatch_regret(events, tables) < 0.01


def test_the_congested_day_keeps_its_limits_and_prices_them():
    events, tables = played(30, DAY, 1, scenario="congested")
    rooms = [c.limit_mw - c.flow_mw for case in only(events, ScedSolved) for c in case.constraints]
    assert len(rooms) == 3 * 288
    # A trip or a ramp rate may break a limit for an interval.
    assert sum(room < -0.01 for room in rooms) <= 3
    assert sum(any(each.shadow_prices.values()) for each in tables["intervals"]) > 24
    assert not any(each.fallback for each in tables["intervals"])
    by_zone = defaultdict(list)
    for row in tables["prices"]:
        by_zone[row.bus.partition("-")[0]].append((row.congestion, row.loss))
    west, east = ([mean(part) for part in zip(*by_zone[z], strict=True)] for z in ("WEST", "EAST"))
    assert max(west) < 0 < min(east)


def test_the_shortage_day_is_short_at_its_peak_and_not_at_night():
    _, tables = played(30, DAY, 1, scenario="shortage")
    short = [each for each in tables["intervals"] if each.shortage]
    assert 6 <= len(short) < 100
    assert not any(each.shortage for each in tables["intervals"][: 6 * 12])
    assert min(each.energy_price for each in short) > 850
    assert any("voltage reduction for" in each.message for each in tables["notices"])


def test_the_log_depends_on_the_seed_and_on_nothing_else():
    def log(seed, **environment):
        flags = "--resources", 30, "--day", DAY, "--scenario", "congested", "--out", "-"
        done = offerstream("simulate", *flags, "--seed", seed, **environment)
        assert done.returncode == 0
        assert "Simulated, not real: " in done.stderr
        return done.stdout

    first = log(1, PYTHONHASHSEED="1", TZ="UTC")
    assert log(1, PYTHONHASHSEED="2", TZ="Asia/Tokyo") == first
    assert log(2) != first


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0, DAY, 1), "resources must be 1 to 100,000, not 0"),
        ((100_001, DAY, 1), "not 100,001"),
        ((5, DAY, 1, 0), "days must be 1 to"),
        ((5, DAY, 1, 1, "stormy"), "one of normal, congested, shortage"),
        ((5, date.max, 1), "not in the years"),
        ((5, date(2198, 12, 31), 1, 2), "2199-01-01 is not in the years"),
    ],
)
def test_an_argument_out_of_range_is_refused_before_any_event(arguments, cause):
    with pytest.raises(InputError, match=cause):
        simulate(*arguments)
