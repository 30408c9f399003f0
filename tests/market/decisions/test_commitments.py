"""Commitments, releases, the schedule in use, and the Committed and Final Offer."""

from datetime import date

import pytest

from tests.market.log import DAY, Log

CHEAP, DEAR = [[50, 10], [100, 15]], [[50, 40], [100, 45]]


def unit(kind="steam", **offer):
    log = Log()
    log.register(kind=kind, online_since="-5 00:00")
    log.offer(**offer)
    return log


def committed_hours(log):
    return [row.hour for row in log.replay().rows("hours", day=DAY) if row.committed]


@pytest.mark.parametrize(
    ("start", "end", "hours"), [("10:00", "12:00", [11, 12]), ("09:59", "12:01", [10, 11, 12, 13])]
)
def test_a_commitment_covers_the_clock_hours_that_it_overlaps(start, end, hours):
    log = unit()
    log.commit("08:00", start, end=end)
    assert committed_hours(log) == hours


def test_an_open_commitment_covers_soak_and_minimum_run_from_the_outset():
    log = unit(min_run_h=2.2, soak={"time_h": 1, "cost": 5, "profile_mwh": [9]})
    log.commit("08:00", "10:00")
    assert committed_hours(log) == [11, 12, 13, 14]


@pytest.mark.parametrize(("released", "last"), [("13:00", 13), ("13:00:01", 14)])
def test_an_open_commitment_takes_each_further_hour_until_release(released, last):
    log = unit(min_run_h=1)
    log.commit("08:00", "10:00")
    log.update("09:00", hours=[13], curve=DEAR)
    log.release(released)
    log.tick("16:00")
    assert committed_hours(log) == list(range(11, last + 1))
    assert log.replay().row("hours", hour=13).committed.curve == ((50, 40), (100, 45))


def test_the_committed_offer_is_that_of_the_latest_commitment():
    log = unit()
    log.commit_day_ahead(start="10:00", end="12:00")
    log.update("07:00", hours=[11, 12], curve=CHEAP)
    log.commit("08:00", "11:00", end="12:00")
    rows = log.replay().rows("hours")
    assert [row.committed.curve[0][1] for row in rows] == [20, 10]
    assert [row.final for row in rows] == [None, None]


def test_an_hour_run_with_no_commitment_has_a_final_offer_as_submitted():
    log = unit(curve=[[100, 1500]])
    log.solve("12:00", {"A": 60})
    results = log.replay()
    row = results.row("hours")
    assert (row.hour, row.committed, row.final.curve) == (12, None, ((100, 1500),))
    assert results.at("12:00").price == 1000


@pytest.mark.parametrize(("day", "count"), [(date(2026, 3, 8), 23), (date(2026, 11, 1), 25)])
def test_a_whole_day_has_its_own_number_of_hours(day, count):
    log = Log(day)
    log.register()
    log.offer()
    log.commit_day_ahead()
    log.tick("+1 00:00")
    assert [row.hour for row in log.replay().rows("hours")] == list(range(1, count + 1))


def test_a_release_ends_the_one_in_progress_and_else_the_next():
    log = unit()
    for start, end in (("10:00", "13:00"), ("18:00", "19:00"), ("15:00", "16:00")):
        log.commit("08:00", start, end=end)
    log.release("10:30")
    log.release("10:40")
    assert committed_hours(log) == [11, 19]


def test_a_release_may_name_its_commitment():
    log = unit()
    log.commit("08:00", "10:00", end="12:00")
    log.release("10:30", commitment=log.commit("08:00", "15:00", end="16:00"))
    assert committed_hours(log) == [11, 12]


def test_a_release_just_as_a_commitment_ends_spares_the_next():
    log = unit()
    log.commit("08:00", "10:00", end="11:00")
    log.commit("08:00", "15:00", end="16:00")
    log.release("11:00")
    assert committed_hours(log) == [11, 16]


@pytest.mark.parametrize("at", ["11:00", "12:30"])
@pytest.mark.parametrize("named", [True, False])
def test_a_release_after_the_end_is_harmless(at, named):
    log = unit()
    commitment = log.commit("08:00", "10:00", end="11:00")
    log.release(at, commitment=commitment if named else None)
    assert (log.replay().notices(), committed_hours(log)) == ([], [11])


@pytest.mark.parametrize("fields", [{}, {"commitment": "never"}, {"resource": "B"}])
def test_a_release_of_nothing_is_reported(fields):
    log = unit()
    log.release("10:00", **fields)
    assert log.replay().notices() == ["unknown_commitment"]


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"resource": "B"}, "unknown_resource"),
        ({"schedule": "other"}, "unknown_schedule"),
        ({"start": "-1 10:00", "end": "-1 11:00"}, "no_offer"),
        ({"end": "10:00"}, "invalid_commitment"),
        ({"end": "+400 10:00"}, "invalid_commitment"),
        ({"start": "+400 10:00"}, "invalid_commitment"),
        ({"end": "11:00", "award": [[50, 20]]}, "invalid_commitment"),
        ({"market": "day_ahead", "end": "12:00", "award": [[50, 20]]}, "invalid_commitment"),
    ],
)
def test_a_commitment_that_cannot_be_kept_is_rejected(fields, code):
    log = unit()
    event = log.commit("-1 09:30", **{"start": "10:00"} | fields)
    results = log.replay()
    assert (results.verdict(event), results.rows("hours")) == ((False, {code}), [])


def test_an_unavailable_schedule_gives_way_with_a_remark():
    log = unit()
    log.offer(schedule="oil", available=False)
    event = log.commit("08:00", "10:00", schedule="oil")
    results = log.replay()
    assert results.verdict(event) == (True, {"schedule_unavailable"})
    assert results.row("hours").committed.schedule == "price"


@pytest.mark.parametrize(("own", "codes"), [(False, {"hydro_pool_scheduled"}), (True, set())])
def test_pool_scheduled_hydropower_gets_a_remark(own, codes):
    log = unit("hydro")
    event = log.commit("08:00", "10:00", self_scheduled=own)
    assert log.replay().verdict(event) == (True, codes)


def test_pumped_storage_scheduled_day_ahead_is_priced_at_zero_in_those_hours():
    log = unit("pumped_storage")
    event = log.commit_day_ahead(start="10:00", end="11:00")
    log.solve("11:00", {"A": 60})
    log.tick("11:05")
    results = log.replay()
    assert results.verdict(event) == (True, {"capped_at_ceiling"})
    assert [row.incremental for row in results.rows("resources")] == [0, 30]


@pytest.mark.parametrize(
    ("price_available", "named", "oil_no_load", "schedule"),
    [
        (True, "oil", 900, "oil"),
        (True, None, 0, "price"),
        # Gas costs 20 x 50 = 1,000 an hour, and oil 10 x 50 plus its no-load cost.
        (False, None, 499, "oil"),
        (False, None, 500, "gas"),
    ],
)
def test_the_schedule_is_the_named_then_the_price_then_the_cheapest_cost(
    price_available, named, oil_no_load, schedule
):
    log = unit(available=price_available, curve=DEAR)
    log.offer(schedule="oil", curve=CHEAP, eco_min_mw=50, no_load_cost=oil_no_load)
    log.offer(schedule="gas", eco_min_mw=50)
    log.commit("08:00", "10:00", schedule=named)
    log.solve("10:05", {"A": 60})
    assert log.replay().at("10:05").schedule == schedule


def test_switch_to_cost_outranks_the_named_schedule_and_leaves_the_committed_offer():
    log = unit()
    log.offer(schedule="cost", curve=DEAR)
    log.commit_day_ahead(schedule="price")
    log.add("cost_schedule_elected", "08:55", resource="A", day=DAY)
    log.solve("10:00", {"A": 60})
    log.tick("10:05")
    results = log.replay()
    assert [row.basis for row in results.rows("resources")] == ["price", "cost"]
    hour = results.row("hours", hour=11)
    assert (hour.committed.basis, hour.final.basis) == ("price", "cost")


@pytest.mark.parametrize(("min_run_h", "flexible"), [(2, True), (2.01, False)])
def test_one_hours_offer_decides_flexible_status_for_the_day(min_run_h, flexible):
    log = unit()
    log.update("07:00", hours=[20], min_run_h=min_run_h)
    log.commit("08:00", "10:00")
    assert log.replay().row("hours").flexible is flexible


@pytest.mark.parametrize(("capacity_mw", "found"), [(100, []), (101, ["must_offer_missed"])])
def test_a_capacity_resource_must_offer_its_capacity(capacity_mw, found):
    log = Log()
    log.register(capacity_mw=capacity_mw)
    log.offer()
    log.tick("-1 12:00")
    assert log.replay().notices() == found


def test_an_offer_for_a_forgotten_enrolment_period_is_rejected_like_any_late_one():
    log = Log(date(2026, 9, 30))
    log.register()
    log.add("startup_basis_elected", "-1 07:00", resource="A", day="2026-10-01", basis="price")
    event = log.offer(at="+4 09:00")
    assert log.replay().verdict(event) == (False, {"past_deadline"})
