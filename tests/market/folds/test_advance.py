"""A price in advance changes nothing, and is the final one unless something arrives in between."""

import pytest
from msgspec.structs import asdict

from offerstream.events import ScedSolved
from offerstream.events.results import DEFAULT_TABLES, TABLES
from offerstream.market import load_rulebook
from offerstream.market.folds.chain import Chain
from offerstream.replay.runner import replay_events
from tests.market.histories import history
from tests.market.log import Log, Results, when

RULES = load_rulebook()


def with_advance(events, shards=1):
    return Results(replay_events(events, RULES, shards, TABLES))


@pytest.mark.parametrize("seed", range(8))
def test_it_changes_no_other_table_and_no_state(seed):
    events = history(seed).events()
    plain, advanced = Chain(RULES, 2), Chain(RULES, 2, tables=TABLES)
    for event in events:
        ours, theirs = Results(plain.step(event)), Results(advanced.step(event))
        assert all(ours.tables[table] == theirs.tables[table] for table in DEFAULT_TABLES)
        if isinstance(event, ScedSolved):
            assert [s.snapshot() for s in plain.shards] == [s.snapshot() for s in advanced.shards]
            assert plain.pricer.snapshot() == advanced.pricer.snapshot()


@pytest.mark.parametrize("seed", range(8))
def test_it_equals_the_final_record_of_a_log_that_ends_there(seed):
    events = history(seed).events()
    approvals = [n for n, event in enumerate(events) if isinstance(event, ScedSolved)]
    assert len(approvals) > 1
    for count in approvals[:6]:
        results = with_advance(events[: count + 1], shards=2)
        early = asdict(results.rows("advance_intervals")[-1])
        final = asdict(results.row("intervals", target=early["target"]))
        assert {name: early[name] for name in final} == final


def test_each_approval_has_a_row_of_its_own_unless_its_target_has_passed():
    log = Log()
    log.register(online_since="-5 00:00")
    log.offer()
    log.solve("12:00", {"A": 40}, "11:50", case="first")
    log.solve("12:00", {"A": 80}, "11:50", case="second")
    log.solve("12:00", {"A": 40}, "11:52", case="held", approved=False)
    log.add("sced_approved", "11:54", case="held")
    log.solve("12:00", {"A": 80}, "12:01", case="late")
    rows = with_advance(log.events()).rows("advance_intervals")
    assert [(r.case, r.approved, r.approval, r.energy_price) for r in rows] == [
        ("first", when("11:50"), 1, 20),
        ("second", when("11:50"), 2, 30),
        ("held", when("11:54"), 1, 20),
    ]
