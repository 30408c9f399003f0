import json
from datetime import UTC, datetime, timedelta

import pytest

from offerstream.events import ClockTicked, DeadLetter, encode_event
from offerstream.streams.clients.feed import with_confirming_tick
from offerstream.streams.stages.intake import Intake

NOON = datetime(2026, 7, 15, 12, tzinfo=UTC)
NOON_MS = 1_784_116_800_000


def tick(name, hours, **fields):
    return ClockTicked(id=name, at=NOON + timedelta(hours=hours), **fields)


def outcomes(events, clock="event", appended_h=None):
    """Each event's id and hours after noon, or a dead letter's position. It restarts each time."""
    snapshot, seen = None, []
    for position, event in enumerate(events):
        intake = Intake(clock, snapshot=snapshot)
        appended_ms = NOON_MS + (appended_h[position] if appended_h else 0) * 3_600_000
        seen += [
            each.position
            if isinstance(each, DeadLetter)
            else (each.id, (each.receipt - NOON) / timedelta(hours=1))
            for each in intake.take(position, encode_event(event), appended_ms)
        ]
        snapshot = intake.snapshot()
    return seen


def test_a_late_event_is_received_at_the_market_clock():
    assert outcomes([tick("a", 2), tick("b", 1), tick("c", 3)]) == [("a", 2), ("b", 2), ("c", 3)]


def test_the_event_clock_goes_by_received_where_a_log_gives_it():
    assert outcomes([tick("a", -5, received=NOON)]) == [("a", 0)]


def test_the_wall_clock_ignores_what_a_producer_claims_and_never_runs_backwards():
    events = [tick("a", -48, received=NOON - timedelta(days=2)), tick("b", 900), tick("c", 0)]
    assert outcomes(events, "wall", appended_h=[1, 2, 1]) == [("a", 1), ("b", 2), ("c", 2)]


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        ([("b", 26)], [("b", 26)]),
        ([("b", 27)], []),
        ([("b", 27), ("c", 1)], [1, ("c", 1)]),
        ([("b", 9000), ("b", 9000), ("c", 1)], [1, ("c", 1)]),
        ([("b", 9000), ("b", 9001), ("c", 1)], [1, 2, ("c", 1)]),
        ([("b", 9000), ("c", 9001)], [("b", 9000), ("c", 9001)]),
        ([("b", 9000), ("c", 8999)], [("b", 9000), ("c", 9000)]),
        ([("b", 9000), ("c", 100), ("d", 101)], [1, ("c", 100), ("d", 101)]),
        ([("b", 100), ("c", 9000), ("d", 101)], [("b", 100), 2, ("d", 101)]),
    ],
)
def test_a_leap_of_over_26_hours_needs_another_event_to_confirm_it(later, expected):
    assert outcomes([tick("a", 0), *(tick(*each) for each in later)]) == [("a", 0), *expected]


def test_the_wall_clock_goes_on_after_a_long_outage():
    events = [tick(name, 0) for name in "abc"]
    assert outcomes(events, "wall", [0, 2000, 2000]) == [("a", 0), ("b", 2000), ("c", 2000)]


@pytest.mark.parametrize(
    ("hours", "added"), [((0, 26), []), ((0, 27), [27]), ((0, 27, 28), []), ((0, 841), [])]
)
def test_publishing_confirms_a_last_leap_of_up_to_the_longest_silence(hours, added):
    events = [tick(f"t{each}", each) for each in hours]
    published = list(with_confirming_tick(events, timedelta(days=35)))
    assert published[: len(events)] == events
    assert [each.at for each in published[len(events) :]] == [tick("t", h).at for h in added]


def reading(mw):
    return b'{"type":"state_estimated","id":"s","at":"2026-07-15T12:00:00Z","mw":{"a":%b}}' % mw


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (None, "empty"),
        (b"\xff\xfe\x00", "malformed"),
        (b"[1]", "must be an object"),
        (b'{"type":"clock_ticked","id":"a","at":"2026-07-15T12:00:00Z","v":2}', "newer format"),
        (b'{"type":"clock_ticked","id":"a","at":"2026-07-15T12:00:00Z","x":2}', "field `x`"),
        (b'{"type":"clock_ticked","id":"a","at":"9999-12-31T23:59:59-23:00"}', "years"),
        (reading(b"NaN"), "malformed"),
        (reading(b"1e999"), "too large a number"),
        (b'{"a":' * 2_000_000, "nested"),
        (b" " * 2**24 + reading(b"1"), "over the limit"),
    ],
    ids=range(10),
)
def test_what_is_no_event_is_a_dead_letter_with_its_position_and_cause(value, cause):
    intake = Intake("event")
    [letter] = intake.take(7, value, NOON_MS)
    assert letter.position == 7
    assert cause in letter.cause
    assert len(json.dumps(letter.excerpt)) < 2_000
    assert intake.clock is None


def test_a_timestamp_that_is_no_time_is_a_dead_letter():
    [letter] = Intake("wall").take(0, reading(b"1"), 2**62)
    assert "timestamp" in letter.cause
