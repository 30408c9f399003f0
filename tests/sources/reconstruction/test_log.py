from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from itertools import count, islice
from math import nan

import pytest
from msgspec import UNSET

from offerstream.events import (
    ClockTicked,
    InputError,
    OfferSubmitted,
    ResourceCommitted,
    ResourceRegistered,
    ScedSolved,
    StateEstimated,
    decode_event,
    encode_event,
)
from offerstream.sources.reconstruction import Day, Note, Summary, Unit, reconstruct
from tests.sources.reconstruction.commands import replayed
from tests.sources.reconstruction.made_up import (
    DAY,
    LONG_DAY,
    SHORT_DAY,
    day_of,
    made,
    offer,
    only,
    unit,
)

PLAIN = day_of([unit("A", offer(10, 100))], [50] * 24)


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


@pytest.mark.parametrize(
    ("day", "hours", "first", "last"),
    [
        (DAY, 24, utc(2026, 7, 15, 4, 5), utc(2026, 7, 16, 4)),
        (SHORT_DAY, 23, utc(2026, 3, 8, 5, 5), utc(2026, 3, 9, 4)),
        (LONG_DAY, 25, utc(2026, 11, 1, 4, 5), utc(2026, 11, 2, 5)),
    ],
)
def test_a_day_has_a_case_for_each_target_and_ends_with_a_tick(day, hours, first, last):
    events, _ = made(Day(day, [unit("A", offer(10, 100), day)], [50] * hours))
    cases = only(events, ScedSolved)
    assert (len(cases), cases[0].target, cases[-1].target) == (12 * hours, first, last)
    assert all(case.at < case.target for case in cases)
    assert (type(events[-1]), events[-1].at) == (ClockTicked, last)
    assert max(each.end for each in only(events, ResourceCommitted)) == last


def test_many_days_make_one_valid_log_in_time_order():
    days = [replace(PLAIN, day=DAY + timedelta(each)) for each in (0, 1, 2, 9)]
    events, summary = made(*days)
    assert [each.at for each in events] == sorted(each.at for each in events)
    assert len({each.id for each in events}) == len(events)
    assert [decode_event(encode_event(each)) for each in events] == events
    assert len(only(events, ResourceRegistered)) == len(only(events, ClockTicked)) == 1
    assert summary.days == [each.day for each in days]


def test_only_two_days_are_read_ahead():
    numbers = count()
    endless = (replace(PLAIN, day=DAY + timedelta(each)) for each in numbers)
    cases = (each for each in reconstruct(endless, Summary()) if isinstance(each, ScedSolved))
    assert len(list(islice(cases, 3 * 288))) == 3 * 288
    assert next(numbers) == 5


def test_only_the_offers_are_marked_as_published():
    events, summary = made(PLAIN)
    assert {type(each) for each in events if each.origin == "published"} == {OfferSubmitted}
    assert summary.lines() == [
        "From the source: 1 offer_submitted",
        "Reconstructed, not real: 1 clock_ticked, 1 resource_committed, 1 resource_registered, "
        "288 sced_solved, 288 state_estimated",
    ]


def test_what_a_day_could_not_do_is_in_its_log_and_becomes_a_notice():
    fleet = [unit("A", offer(10, 100, low=60))]
    first = replace(day_of(fleet, [130] + [80] * 23), notes=[Note("rows_set_aside", "Two rows.")])
    events, summary = made(first, day_of(fleet, [80] * 22 + [45, 110], DAY + timedelta(1)))
    notices = replayed(events)["notices"]
    assert [(each.at, each.code) for each in notices] == [
        (utc(2026, 7, 15, 4), "rows_set_aside"),
        (utc(2026, 7, 16, 3, 59, 59), "load_not_met"),
        (utc(2026, 7, 17, 3, 59, 59), "load_not_met"),
        (utc(2026, 7, 17, 3, 59, 59), "load_exceeded"),
    ]
    assert "in 12 intervals, by up to 10.0 MW at 2026-07-16 23:05:00 EDT" in notices[2].message
    shortfall, _, set_aside = summary.warnings()
    assert "in 24 intervals, by up to 30.0 MW at 2026-07-15 00:05:00 EDT" in shortfall
    assert set_aside == "Two rows."


def test_the_commonest_offer_is_the_daily_one_and_other_hours_override_it():
    hourly = [offer(10, 100)] * 20 + [offer(12, 100)] * 3 + [None]
    events, _ = made(day_of([Unit("A", hourly), unit("B", offer(50, 100))], [50] * 24))
    daily, dearer, absent = (e for e in only(events, OfferSubmitted) if e.resource == "A")
    assert (daily.hours, daily.curve) == (None, ((100, 10),))
    assert (dearer.hours, dearer.curve, dearer.eco_max_mw) == ((21, 22, 23), ((100, 12),), UNSET)
    assert (absent.hours, absent.available) == ((24,), False)


def test_a_term_that_the_next_day_drops_is_cleared():
    first = day_of([unit("A", offer(10, 100, ramp_mw_per_min=5))], [50] * 24)
    events, _ = made(first, replace(PLAIN, day=DAY + timedelta(1)))
    assert [each.ramp_mw_per_min for each in only(events, OfferSubmitted)] == [5, None]


def test_a_unit_that_leaves_the_source_goes_offline():
    events, _ = made(PLAIN, day_of([unit("B", offer(10, 100))], [50] * 24, DAY + timedelta(1)))
    last = [each for each in only(events, StateEstimated) if "A" in each.mw][-1]
    assert (last.at, last.mw) == (utc(2026, 7, 16, 4), {"A": 0})


@pytest.mark.parametrize(
    ("terms", "kind"),
    [
        (offer(60, 250, min_run_h=2), "combustion_turbine"),
        (offer(60, 251, min_run_h=2), "other"),
        (offer(60, 250, min_run_h=2.5), "other"),
        (offer(0, 50), "other"),
        (offer(60, 50, low=-50), "other"),
    ],
)
def test_only_a_small_quick_unit_that_burns_fuel_is_taken_for_a_turbine(terms, kind):
    events, _ = made(day_of([unit("A", terms)], [40] * 24))
    assert [each.kind for each in only(events, ResourceRegistered)] == [kind]


@pytest.mark.parametrize(
    ("days", "cause"),
    [
        ([replace(PLAIN, load_mw=[50] * 23)], "needs 24 or 288 values, and 23 were given"),
        ([replace(PLAIN, load_mw=[50] * 23 + [nan])], "from 2026-07-15 23:00:00 EDT is nan MW"),
        ([replace(PLAIN, load_mw=[50, -1] * 144)], "from 2026-07-15 00:05:00 EDT is -1.0 MW"),
        ([replace(PLAIN, day=LONG_DAY)], "has 25 hours, and the offers of 'A' are for 24"),
        ([replace(PLAIN, units=[])], "has 0 units"),
        ([replace(PLAIN, units=PLAIN.units * 2)], "2 units named 'A'"),
        ([replace(PLAIN, day=date.min)], "not in the years"),
        ([PLAIN, PLAIN], "days must be in order"),
    ],
)
def test_a_day_that_is_not_whole_is_refused_with_the_cause(days, cause):
    with pytest.raises(InputError, match=cause):
        made(*days)
