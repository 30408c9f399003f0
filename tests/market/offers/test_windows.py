"""The bidding windows and the hourly deadline (1.10.9, 1.10.9A(a), 1.10.9B(a))."""

from datetime import date, timedelta

import pytest

from tests.market.log import DAY, when
from tests.market.offers.helpers import ACCEPTED, offered, reasons, rejected, verdict

CLOSED, LATE = rejected("market_closed"), rejected("past_deadline")


def update(log, at, hours=(15,), **fields):
    return log.update(at, hours=hours, no_load_cost=1, **fields)


def revise(log, at, **times):
    moved = {name: when(text) for name, text in times.items()}
    return log.add("bidding_windows_revised", at, day=DAY, **moved)


@pytest.mark.parametrize(
    ("rules", "at", "expected"),
    [
        ("soak-2020", "-1 10:30:00", ACCEPTED),
        ("soak-2020", "-1 10:30:00.000001", CLOSED),
        ("soak-2020", "-1 13:29:59", CLOSED),
        ("soak-2020", "-1 13:30:00", ACCEPTED),
        ("soak-2020", "-1 14:15:00", ACCEPTED),
        ("soak-2020", "-1 14:15:01", CLOSED),
        ("soak-2020", "-1 18:29:59", CLOSED),
        ("soak-2020", "-1 18:30:00", ACCEPTED),
        ("soak-2020", "12:00:00", ACCEPTED),
        ("soak-2020", "12:55:00", ACCEPTED),
        ("soak-2020", "12:55:01", LATE),
        ("soak-2020", "+1 12:00:00", LATE),
        ("hourly-2015", "-1 10:30:01", CLOSED),
        ("hourly-2015", "13:00:00", ACCEPTED),
        ("hourly-2015", "13:00:01", LATE),
        ("fast-start-2021", "-1 11:00:00", ACCEPTED),
        ("fast-start-2021", "-1 11:00:01", CLOSED),
        ("fast-start-2021", "12:55:01", LATE),
    ],
)
def test_a_submission_on_a_boundary_is_in_time(rules, at, expected):
    log = offered()
    assert verdict(log, update(log, at), rules) == expected


def test_a_daily_offer_is_due_with_the_days_first_hour():
    log = offered()
    assert verdict(log, update(log, "-1 22:55:00", None)) == ACCEPTED
    assert verdict(log, update(log, "-1 22:55:01", None)) == LATE


def test_each_operating_day_has_its_own_windows():
    log = offered()
    assert verdict(log, update(log, "-1 12:00", day=DAY + timedelta(days=1))) == ACCEPTED
    assert verdict(log, update(log, "12:00", day=DAY + timedelta(days=1))) == CLOSED


def test_deadlines_go_by_receipt():
    log = offered()
    assert verdict(log, update(log, "12:00", received="12:56")) == LATE


@pytest.mark.parametrize(
    ("day", "hour", "due"),
    [
        (date(2026, 3, 8), 3, "2026-03-08T00:55:00-05:00"),  # It begins at 03:00 EDT.
        (date(2026, 3, 8), 23, "2026-03-08T21:55:00-04:00"),
        (date(2026, 11, 1), 3, "2026-11-01T00:55:00-04:00"),  # It begins at the second 01:00.
        (date(2026, 11, 1), 4, "2026-11-01T01:55:00-04:00"),
        (date(2026, 11, 1), 25, "2026-11-01T21:55:00-05:00"),
    ],
)
def test_the_deadline_counts_elapsed_minutes_when_the_clocks_change(day, hour, due):
    log = offered(day=day)
    assert verdict(log, update(log, due, [hour])) == ACCEPTED
    assert verdict(log, update(log, due.replace(":00-", ":01-"), [hour])) == LATE


@pytest.mark.parametrize(
    ("day", "closes"),
    [(date(2026, 3, 9), "2026-03-08T14:30:00Z"), (date(2026, 11, 2), "2026-11-01T15:30:00Z")],
)
def test_windows_follow_the_wall_clock_on_the_day_that_it_changes(day, closes):
    log = offered(day=day)
    assert verdict(log, update(log, closes)) == ACCEPTED
    assert verdict(log, update(log, closes.replace(":00Z", ":01Z"))) == CLOSED


def test_the_reasons_give_the_times_and_only_the_hours_at_fault():
    log = offered()
    assert reasons(log, update(log, "-1 15:00")) == [
        (
            "market_closed",
            "1.10.9B(a)",
            "The event arrived at 2026-07-14 15:00:00 EDT, but bidding is closed from 2026-07-14 "
            "14:15:00 "
            "EDT until 2026-07-14 18:30:00 EDT, in hour 15 of 2026-07-15.",
        )
    ]
    assert reasons(log, update(log, "13:00", [14, 15, 16])) == [
        (
            "past_deadline",
            "1.10.9A(a)",
            "The event arrived at 2026-07-15 13:00:00 EDT, but updates are due 65 minutes before "
            "the hour, "
            "in hours 14-15 of 2026-07-15.",
        )
    ]


@pytest.mark.parametrize(
    ("at", "expected"),
    [("14:00", CLOSED), ("15:00", ACCEPTED), ("15:45", ACCEPTED), ("18:30", CLOSED)],
)
def test_late_results_move_the_windows(at, expected):
    log = offered()
    times = {"rebidding_opens": "-1 15:00", "rebidding_closes": "-1 15:45"}
    revise(log, "-1 13:00", updates_open="-1 19:00", **times)
    assert verdict(log, update(log, f"-1 {at}")) == expected


def test_a_revision_moves_the_locks_with_the_windows_and_no_other_day():
    log = offered()
    revise(log, "-1 13:00", rebidding_closes="-1 19:00", updates_open="-1 20:00")
    other_mw = {"curve": [[60, 20], [100, 30]]}
    assert verdict(log, update(log, "-1 18:45", **other_mw)) == ACCEPTED
    assert verdict(log, update(log, "15:00", day=DAY + timedelta(days=1))) == CLOSED


def test_a_revision_out_of_order_changes_nothing():
    log = offered()
    event = revise(log, "-1 13:00", rebidding_opens="-1 15:00")
    assert verdict(log, event) == rejected("invalid_windows")
    assert verdict(log, update(log, "-1 14:00")) == ACCEPTED
