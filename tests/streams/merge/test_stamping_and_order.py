import json
from datetime import timedelta

import pytest
from msgspec.structs import replace

from offerstream.events import ClockTicked, DeadLetter, encode_event
from offerstream.streams.merge.ordering import Backlog, in_turn
from offerstream.streams.merge.stamping import Submission, stamped
from offerstream.streams.stages.intake import Intake
from offerstream.streams.stages.provenance import Merged, Seeded
from tests.streams.merge.offers import LONG_AGO, offer

NOON_MS = round(LONG_AGO.timestamp() * 1000)
HOUR, HOUR_MS = timedelta(hours=1), 3_600_000
TICK = ClockTicked(id="tick", at=LONG_AGO)


def submission(sender, offset, appended_ms=NOON_MS, event=TICK, *, broker_stamped=True):
    source = Merged(sender=sender, offset=offset, appended_ms=appended_ms)
    return Submission(source, encode_event(event), broker_stamped)


def merge(intake, clock, item, journal_ms=NOON_MS):
    _, value, header = stamped(item, clock)
    return intake.take(0, value, journal_ms, header)


def started(clock):
    intake = Intake(clock)
    intake.take(0, encode_event(TICK), NOON_MS)
    return intake


def backlog(*submissions, more_to_fetch=False):
    made = Backlog()
    made.more_to_fetch = more_to_fetch
    for each in submissions:
        made.add(each)
    return made


def order(*backlogs):
    return [f"{each.source.sender}{each.source.offset}" for each in in_turn(backlogs)]


@pytest.mark.parametrize(
    "claimed", [LONG_AGO - 9 * HOUR, LONG_AGO + 9 * HOUR, LONG_AGO + 99 * HOUR]
)
def test_with_the_event_clock_a_sellers_event_is_received_at_the_market_clock(claimed):
    intake = started("event")
    event = offer("o", "E", at=claimed, received=claimed, submitted=claimed, sender="operator")
    [taken] = merge(intake, "event", submission("elm", 0, event=event))
    assert (taken.sender, taken.receipt, taken.submitted) == ("elm", LONG_AGO, None)
    assert intake.clock == LONG_AGO


def test_with_the_event_clock_only_the_operator_starts_the_clock_or_confirms_a_leap():
    intake, leap = Intake("event"), ClockTicked(id="leap", at=LONG_AGO + 99 * HOUR)
    [letter] = merge(intake, "event", submission("elm", 0))
    assert "the market clock has not started" in letter.cause
    merge(intake, "event", submission("operator", 0))
    assert merge(intake, "event", submission("operator", 1, event=leap)) == []
    merge(intake, "event", submission("elm", 1, event=replace(leap, id="other")))
    assert (intake.clock, intake.held.id) == (LONG_AGO, "leap")


def test_a_timestamp_that_the_sender_chose_does_not_count():
    item = submission("elm", 0, NOON_MS - HOUR_MS, offer("o", "E"), broker_stamped=False)
    [taken] = merge(Intake("wall"), "wall", item)
    assert (taken.receipt, taken.submitted) == (LONG_AGO, None)


def test_a_producer_on_the_journal_cannot_backdate_with_submitted():
    value = encode_event(offer("o", "E", submitted=LONG_AGO - HOUR))
    assert Intake("wall").take(0, value, NOON_MS)[0].submitted is None


def test_after_a_long_outage_a_held_event_and_a_merged_one_with_its_id_both_apply():
    intake, later_ms = started("wall"), NOON_MS + 50 * HOUR_MS
    assert intake.take(1, encode_event(offer("o", "E")), later_ms) == []
    item = submission("elm", 0, NOON_MS + HOUR_MS, offer("o", "E"))
    first, second = merge(intake, "wall", item, later_ms)
    assert (first.sender, second.sender, second.submitted) == (None, "elm", LONG_AGO + HOUR)


def test_a_copy_is_dropped_but_a_low_offset_with_a_later_time_is_new():
    intake = started("wall")
    sent = [(0, 0), (1, 5), (0, 0), (1, 5), (2, 5), (0, 9), (0, 9), (1, 9)]
    taken = [merge(intake, "wall", submission("elm", at, NOON_MS + ms)) for at, ms in sent]
    assert [len(each) for each in taken] == [1, 1, 0, 0, 1, 1, 0, 1]


def test_junk_never_reaches_the_journal_and_its_sender_gets_its_own_offset():
    intake, item = started("wall"), submission("elm", 7)._replace(value=b"{junk")
    assert json.loads(stamped(item, "wall")[1]) == {}
    [letter] = merge(intake, "wall", item)
    assert letter.cause.startswith("offset 7 of the topic of sender elm: ")
    [reply] = intake.replies
    assert (reply.sender, reply.record.position, reply.record.excerpt) == ("elm", 7, "{junk")


def test_a_restored_market_does_not_merge_again_what_its_export_had():
    intake, exported = Intake("wall"), offer("o", "E", sender="elm", submitted=LONG_AGO)
    _, value, header = Seeded(log_digest="d", number=0, count=1).message(encode_event(exported))
    assert intake.take(0, value, NOON_MS + HOUR_MS, header) == [exported]
    assert merge(intake, "wall", submission("elm", 3, NOON_MS - 1)) == []
    assert merge(intake, "wall", submission("elm", 5, NOON_MS + 1))


def test_a_seed_cannot_join_a_market_that_has_begun():
    _, value, header = Seeded(log_digest="d", number=0, count=1).message(encode_event(TICK))
    [letter] = started("wall").take(1, value, NOON_MS, header)
    assert isinstance(letter, DeadLetter)


def test_messages_go_in_order_of_append_time_and_wait_for_a_topic_that_is_behind():
    elm = backlog(submission("e", 0, 10), submission("e", 1, 40))
    oak = backlog(submission("o", 0, 20), more_to_fetch=True)
    assert order(elm, backlog(more_to_fetch=True)) == []
    assert order(elm, oak) == ["e0", "o0"]
    oak.add(submission("o", 1, 30))
    oak.more_to_fetch = False
    assert order(elm, oak) == ["o1", "e1"]


@pytest.mark.parametrize(("sender", "ahead"), [("e", 21_000), ("operator", 30_000)])
def test_a_flood_waits_behind_other_senders_unless_it_is_the_operators(sender, ahead):
    one = submission(sender, 0)
    merged = order(backlog(*[one] * 30_000), backlog(submission("o", 0, NOON_MS + 1_000)))
    assert merged.index("o0") == ahead
