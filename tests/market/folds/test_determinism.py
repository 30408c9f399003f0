"""Results are a function of the log: not of shards, caches or restarts."""

import gc
from contextlib import closing
from datetime import date
from multiprocessing import active_children

import pytest

from offerstream.events import decode_event, encode_event
from offerstream.events.codec import encode_lines, record_key
from offerstream.events.results import DEFAULT_TABLES, TABLES
from offerstream.market import load_rulebook
from offerstream.market.columns import Columns
from offerstream.market.folds.chain import Chain
from offerstream.market.folds.price import Pricer
from offerstream.market.folds.quoting import Quoter
from offerstream.market.folds.route import Router
from offerstream.market.folds.shard import Shard
from offerstream.market.offers.book import Book
from offerstream.replay.pricing_pool import PooledPricer
from offerstream.replay.runner import replay_events
from offerstream.sources.simulation import simulate
from tests.market.histories import history
from tests.market.log import Results

RULES = load_rulebook()


@pytest.fixture(scope="module")
def events():
    made = simulate(32, date(2026, 10, 31), seed=5, days=2)
    return [decode_event(encode_event(event)) for event in made]


@pytest.fixture(scope="module")
def plain(events):
    return Results(replay_events(events, RULES))


def as_bytes(results):
    return {table: encode_lines(results.tables[table]) for table in TABLES}


@pytest.mark.parametrize("shards", [2, 7])
def test_the_number_of_shards_changes_no_byte(events, plain, shards):
    assert as_bytes(Results(replay_events(events, RULES, shards))) == as_bytes(plain)


def test_folds_restored_from_their_snapshots_go_on_as_they_would_have(events, plain):
    def interrupted():
        chain = Chain(RULES, 2)
        for count, event in enumerate(events):
            if count % 61 == 0:
                chain.router = Router(RULES, 2, chain.router.snapshot())
                chain.shards = [Shard(RULES, 2, each.snapshot()) for each in chain.shards]
                chain.pricer = Pricer(RULES, 2, chain.pricer.snapshot())
            yield from chain.step(event)
        yield from chain.finish()

    assert as_bytes(Results(interrupted())) == as_bytes(plain)


@pytest.mark.parametrize("seed", range(12))
def test_working_everything_out_afresh_for_each_target_changes_no_byte(seed, monkeypatch):
    log = history(seed)
    cached = log.replay()
    expired = Quoter.expired

    def with_empty_cache(quoter, names, target):
        quoter.__init__(Columns(), with_rows=True)
        return expired(quoter, names, target)

    monkeypatch.setattr(Quoter, "expired", with_empty_cache)
    monkeypatch.setattr(Book, "recall", lambda book, work, *facts: work(book, *facts))
    assert cached.rows("resources")
    assert as_bytes(log.replay()) == as_bytes(cached)


def test_the_closing_tick_leaves_nothing_for_the_end_of_the_log(events, plain):
    chain = Chain(RULES)
    streamed = Results(rows for event in events for rows in chain.step(event))
    assert as_bytes(streamed) == as_bytes(plain)
    assert len(streamed.rows("intervals")) == 288 + 300


def test_pricing_runs_in_other_processes_change_no_byte():
    congested = list(simulate(30, date(2026, 7, 15), seed=2, scenario="congested"))
    chain = Chain(RULES, 2)
    with closing(PooledPricer(RULES, 2, jobs=2, worth_s=0)) as chain.pricer:
        steps = [rows for event in congested for rows in chain.step(event)]
        assert len(active_children()) >= 2
        pooled = Results([*steps, *chain.finish()])
    assert any(any(row.shadow_prices.values()) for row in pooled.rows("intervals"))
    assert as_bytes(pooled) == as_bytes(Results(replay_events(congested, RULES)))


def test_no_two_rows_of_a_table_share_a_key(plain):
    for table in TABLES.values():
        keys = [record_key(table, row) for row in plain.tables[table.name]]
        assert len(set(keys)) == len(keys), table.name


@pytest.mark.parametrize("seed", range(6))
def test_leaving_tables_out_changes_no_byte_of_the_others(seed):
    events = history(seed).events()
    whole = as_bytes(Results(replay_events(events, RULES)))
    for table in DEFAULT_TABLES:
        assert as_bytes(Results(replay_events(events, RULES, 1, [table])))[table] == whole[table]


def test_the_folds_leave_nothing_that_only_the_garbage_collector_could_free(events, plain):
    """A replay runs it so rarely that such objects would fill the memory."""
    gc.collect()
    gc.disable()
    try:
        chain = Chain(RULES, tables=TABLES)
        assert Results(rows for event in events for rows in chain.step(event)).rows("credits")
        assert gc.collect() < len(plain.rows("intervals"))
    finally:
        gc.enable()
