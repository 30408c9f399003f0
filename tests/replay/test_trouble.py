import pytest
from msgspec.structs import replace

from offerstream.market import load_rulebook
from offerstream.replay.runner import replay_events
from offerstream.replay.trouble import Trouble
from tests.market.log import Log, when


def good_log():
    log = Log()
    log.register(online_since="-5 00:00")
    log.offer()
    log.solve("12:00", {"A": 80})
    return log


def watched(log):
    trouble = Trouble()
    for rows in replay_events(log.events(), load_rulebook()):
        trouble.add(*rows)
    return trouble


def counts(trouble, **options):
    return [(each.kind, each.code, each.count) for each in trouble.problems(**options)]


def test_a_good_day_has_no_problem_and_its_rows_pass_through():
    rows, trouble = list(replay_events(good_log().events(), load_rulebook())), Trouble()
    assert list(trouble.watching(rows)) == rows
    assert (trouble.problems(), trouble.intervals) == ([], 1)


def test_notes_come_first_then_rejections_by_count_then_ignored_events():
    log = good_log()
    log.offer(schedule="price2", curve=[[50, 30], [100, 20]])
    first = log.offer("B")
    log.offer("C")
    log.add("sced_approved", "11:58", case="absent")
    log.add("note_recorded", "11:58", code="load_not_met", message="Short by 5 MW.")
    trouble = watched(log)
    assert counts(trouble) == [
        ("note", "load_not_met", 1),
        ("rejected", "unknown_resource", 2),
        ("rejected", "invalid_offer", 1),
        ("ignored", "unknown_case", 1),
    ]
    note, rejected, *_ = trouble.problems()
    assert (note.example, trouble.rejected_events) == ("Short by 5 MW.", 3)
    assert rejected.summary == "2 events were rejected: unknown_resource."
    assert rejected.example.startswith(f"For event {first!r}, resource 'B': ")


def test_a_gap_between_cases_is_stale_up_to_the_limit_and_then_unpriced():
    log = good_log()
    stale = round(load_rulebook().pricing.stale_limit_h * 12)
    log.solve("+2 12:00", {"A": 80})
    found = {each.code: each for each in watched(log).problems()}
    assert (found["stale"].count, found["stale"].first) == (stale, when("12:05"))
    assert found["no_case"].count == 2 * 288 - 1 - stale


def test_an_interval_with_no_price_or_a_fallback_is_counted():
    row, trouble = good_log().replay().row("intervals"), Trouble()
    trouble.add("intervals", [replace(row, energy_price=None)])
    trouble.add("intervals", [replace(row, target=when("12:05"), fallback="infeasible")])
    assert counts(trouble) == [("unpriced", "no_price", 1), ("fallback", "fallback", 1)]


def test_no_interval_is_a_problem_only_when_the_log_has_ended():
    assert counts(Trouble()) == [("unpriced", "no_intervals", 0)]
    assert counts(Trouble(), finished=False) == []


def dispatching_b(*targets, offered=True, **registration):
    log = good_log()
    log.register("B", **registration)
    if offered:
        log.offer("B")
    for minute in range(5, 60, 5):
        log.solve(f"12:{minute:02}", {"A": 80, "B": 50 * (minute in targets)})
    return log


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"offline_since": "-5 00:00"}, "it was offline"),
        ({"online_since": "-5 00:00", "offered": False}, "it had no available offer"),
    ],
)
def test_a_unit_that_is_dispatched_but_cannot_run_is_reported_once_a_day(options, cause):
    [problem] = watched(dispatching_b(10, 15, 20, 25, 35, 40, 45, 50, **options)).problems()
    assert (problem.code, problem.count, problem.first) == ("mismatch", 1, when("12:10"))
    assert problem.example.endswith(f"It was dispatched at 50 MW, but {cause}.")


def test_a_start_that_is_up_to_15_minutes_late_is_no_problem():
    log = dispatching_b(10, 15, 20, 30, 35, 40, offline_since="-5 00:00")
    assert watched(log).problems() == []
