from offerstream.market import load_rulebook
from offerstream.market.folds.chain import Chain
from tests.market.log import DAY, when
from tests.market.offers.helpers import offered


def position(log, now):
    chain = Chain(load_rulebook())
    for event in log.events():
        list(chain.step(event))
    return chain.shards[0].position("A", DAY, when(now))


def test_each_hour_says_what_is_locked_and_until_when_it_takes_offers():
    log = offered()
    event = log.commit_day_ahead(start="14:00", end="15:00", award=[[80, 35]])
    past, free, committed = (position(log, "09:00").hours[n] for n in (10, 11, 14))
    assert (past.offers_until, past.limits_until, past.locks) == (None, when("11:00"), [])
    assert (free.committed, free.offers_until) == (None, when("09:55"))
    assert (committed.commitment, committed.award) == (event, (80, 35))
    always = {"curve_mw_locked", "max_run_locked", "availability_locked"}
    assert {lock.code for lock in free.locks} == always
    on_commitment = {"price_raised_on_committed_hour", "min_run_locked"}
    assert {lock.code for lock in committed.locks} == always | on_commitment


def test_a_closed_window_says_when_it_reopens():
    found = position(offered(), "-1 12:00")
    assert (found.window, found.reopens) == ("closed", when("-1 13:30"))
    assert found.hours[12].locks == []
