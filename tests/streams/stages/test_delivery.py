"""Links, checkpoints and the removal of repeats, each on its own."""

import random

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from offerstream.events import ClockTicked, encode_event
from offerstream.market import load_rulebook
from offerstream.streams import topics
from offerstream.streams.clients.following.repeats import Repeats
from offerstream.streams.setup import Setup, StateError, Wanted, adopt, setup_in_force
from offerstream.streams.stages import checkpoints, links, runner
from offerstream.streams.stages.runner import SkippedInputError, StageRunner
from tests.streams.days import DAY, day_start

TICK = encode_event(ClockTicked(id="a", at=day_start(DAY)))


def setup(rules="soak-2020", shards=2, **others):
    return Setup(prefix="p", rules=load_rulebook(rules), clock="event", shards=shards, **others)


def frames(first, messages):
    return list(links.frames(0, first, [msgspec.msgpack.encode(each) for each in messages]))


def saved(router):
    """The keys and values of a checkpoint at the router's offset."""
    writes = [write for step in router.flush(save=True) for write in step]
    messages = [m for write in writes if "checkpoints" in write.topic for m in write.messages]
    return {key: value for key, value, _ in messages if value}


def test_a_receiver_takes_each_message_once_however_it_was_batched():
    receiver = links.Receiver(str)
    values = frames(0, "ab") + frames(0, "a") + frames(1, "bcd") + frames(4, "e")
    assert [m for value in values for m in receiver.take(0, value)] == list("abcde")


def test_a_receiver_stops_at_a_missing_message():
    with pytest.raises(StateError, match=r"messages 0 to 1 of its sender are missing.*rebuild"):
        list(links.Receiver(str).take(0, frames(2, "c")[0]))


def test_a_large_message_crosses_in_parts_mixed_with_another_writers_and_across_restarts():
    large = random.Random(1).randbytes(2_500_000)
    ours, theirs = frames(0, [b"a", large]), frames(1, [large])
    assert len(ours) == 3
    assert max(map(len, ours)) < 1_000_000
    snapshot, taken = None, []
    for value in [*frames(0, [b"a"]), ours[0], theirs[0], theirs[1], ours[1], ours[1], ours[2]]:
        receiver = links.Receiver(bytes, snapshot)
        taken += receiver.take(0, value)
        snapshot = receiver.snapshot()
    assert taken == [b"a", large]
    assert len(snapshot) < 100


def test_a_hole_in_the_offsets_stops_a_runner_unless_the_topic_has_it_too():
    router = StageRunner(setup(), "route", 0, {})
    router.take(3, TICK, 0, since=0)
    with pytest.raises(SkippedInputError, match="needs offset 4 and was given 6"):
        router.take(6, TICK, 0, since=5)


def test_a_runner_refuses_to_resume_in_another_journal():
    router = StageRunner(setup(), "route", 0, {})
    router.take(0, TICK, 0)
    resumed = StageRunner(setup(), "route", 0, saved(router))
    resumed.take(resumed.resume_offset, TICK, 0)
    with pytest.raises(StateError, match="not the message that was read before"):
        resumed.take(resumed.resume_offset, TICK.replace(b'"a"', b'"b"'), 0)


def test_the_furthest_complete_checkpoint_is_used(monkeypatch):
    monkeypatch.setattr(topics, "PART_BYTES", 20)
    router, stored = StageRunner(setup(), "route", 0, {}), []
    for offset in (1, 9, 10):
        router.take(offset, TICK, 0, since=0)
        stored.append(saved(router))
    stored[2].popitem()
    assert StageRunner(setup(), "route", 0, stored[1] | stored[2] | stored[0]).offset == 10


@pytest.mark.parametrize("other", [setup(rules="hourly-2015"), setup(shards=3)])
def test_a_checkpoint_of_another_setup_is_refused(other):
    stored = saved(StageRunner(other, "route", 0, {}))
    with pytest.raises(StateError, match=r"a checkpoint is for rulebook.*offerstream rebuild"):
        StageRunner(setup(), "route", 0, stored)


def test_a_checkpoint_of_another_format_is_refused_as_such(monkeypatch):
    monkeypatch.setattr(runner, "STATE_FORMAT", 3)
    stored = saved(StageRunner(setup(), "route", 0, {}))
    with pytest.raises(StateError, match=r"format version 3.*offerstream rebuild"):
        checkpoints.load(stored, setup())


def test_a_damaged_checkpoint_is_refused():
    [(key, value)] = saved(StageRunner(setup(), "route", 0, {})).items()
    with pytest.raises(StateError, match=r"cannot be read.*offerstream rebuild"):
        StageRunner(setup(), "route", 0, {key: value[:-1] + bytes([value[-1] ^ 1])})


def test_the_first_setup_of_the_latest_epoch_is_in_force():
    first = [setup(shards=2).encode(), setup(shards=5).encode()]
    assert setup_in_force(first).shards == 2
    begun = [*first, setup(shards=7, epoch=2).encode(ready=False)]
    with pytest.raises(StateError, match="a rebuild has not finished"):
        adopt(setup_in_force(begun), "p", Wanted(rules=load_rulebook(), clock="event"))
    finished = setup_in_force([*begun, setup(shards=7, epoch=2).encode()])
    assert (finished.ready, finished.shards) == (True, 7)
    assert finished.rulebook() == load_rulebook()


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.sampled_from([b"a", b"b"]), st.integers(0, 12)), max_size=60))
def test_repeats_are_recognised_in_any_order(numbered):
    repeats = Repeats()
    new = [each for each in numbered if repeats.is_new(b"%b:%d" % each)]
    assert new == list(dict.fromkeys(numbered))


@pytest.mark.parametrize(
    ("change", "flag"),
    [
        (
            {"rules": load_rulebook("hourly-2015"), "rules_source": "my rules.toml"},
            "--rules='my rules.toml'",
        ),
        ({"clock": "wall"}, "--clock=wall"),
        ({"shards": 3}, "--shards=3"),
    ],
)
def test_a_worker_with_other_options_is_given_the_rebuild_that_takes_them(change, flag):
    wanted = Wanted(**{"rules": load_rulebook(), "clock": "event"} | change)
    with pytest.raises(StateError, match=f"`offerstream rebuild {flag}`"):
        adopt(setup().stored(), "p", wanted)
