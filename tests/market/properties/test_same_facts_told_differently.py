"""The same facts give the same results, however the log tells them."""

import json
from copy import deepcopy
from datetime import timedelta
from random import Random

import pytest

from tests.market.properties import tariff
from tests.market.properties.deviations import hold
from tests.market.properties.random_stories import (
    DAY_AHEAD_PLANS,
    GENERATORS,
    KINDS,
    PLANS,
    SOAKING,
    by_day,
    cap,
    cut,
    fail_test,
    keep_running,
    random_story,
)
from tests.market.properties.same_results import EVERYTHING, PRICES, assert_same
from tests.market.properties.seeds import CENTS, for_each_seed, replay, total
from tests.market.properties.story import LONG_AGO, SYSTEM_PRICES, UNIT

DAILY_VALUES = {"soak", "min_down_h"}


def a_story(rng, **choices):
    """The unit may be capped, and the system may be small enough for the unit to set the price."""
    story = random_story(rng, **choices)
    if rng.random() < 0.15:
        keep_running(story)
    if story.kind in GENERATORS and rng.random() < 0.3:
        cap(rng, story, story.commitments[0])
    if story.kind in GENERATORS and rng.random() < 0.3:
        fail_test(story, rng.choice(list(story.dispatch_mw)) + 1)
    if rng.random() < 0.5:
        story.system_block_mw = 50
        story.system_mw = {minute: 25 * (mw // 7000 + 1) for minute, mw in story.system_mw.items()}
    return story


@for_each_seed
def test_one_award_or_two_back_to_back(seed):
    rng = Random(seed)
    cuts = []
    while not cuts:
        story = a_story(rng, plans=DAY_AHEAD_PLANS)
        cuts = [
            (n, each.start + 60 * hour)
            for n, each in enumerate(story.commitments)
            for hour in range(1, len(each.award))
        ]
    n, minute = rng.choice(cuts)
    retold = deepcopy(story)
    retold.commitments[n : n + 1] = cut(story.commitments[n], minute)
    assert_same(replay(story), replay(retold))


@for_each_seed
def test_a_daily_offer_or_an_offer_for_each_hour(seed):
    """What cannot vary by the hour stays in a daily offer, whose prices every hour overrides."""
    story = a_story(Random(seed))
    retold = deepcopy(story)
    retold.schedules = {
        name: offer | {"curve": [[offer["eco_max_mw"], 777]]}
        for name, offer in story.schedules.items()
        if DAILY_VALUES & offer.keys()
    }
    filed = story.day_before(0, "08:00")
    for hour in range(0, int(story.on_the_clock(story.day + timedelta(days=2), "00:00")), 60):
        where = {"resource": UNIT, "day": story.day_of(hour), "hours": [story.hour_of(hour)]}
        for name, offer in story.schedules.items():
            retold.add("offer_submitted", filed, schedule=name, **where, **offer)
    assert_same(replay(story), replay(retold))


@for_each_seed
def test_a_whole_day_update_or_an_update_for_each_hour(seed):
    """After the day-ahead close, neither carries over to the next day (1.10.1A(g))."""
    rng = Random(seed)
    story = a_story(rng, first_hour=rng.choice([14, 22, 23]))
    retold = deepcopy(story)
    sent = story.day_before(0, rng.choice(["13:32", "14:00", "19:00"]))
    name, factor = rng.choice(list(story.schedules)), rng.choice([0.5, 0.8])
    curve = [[mw, price * factor] for mw, price in story.schedules[name]["curve"]]
    update = {"resource": UNIT, "schedule": name, "day": story.day, "curve": curve}
    if story.rules == "hourly-2015":  # A unit with an award may not rebid under these rules.
        sent = story.day_before(0, "19:00")
    story.add("offer_submitted", sent, **update)
    for hour in range(int(story.on_the_clock(story.day + timedelta(days=1), "00:00")) // 60):
        retold.add("offer_submitted", sent, hours=[hour + 1], **update)
    assert_same(replay(story), replay(retold))


def moved_later(story, minutes):
    moved = deepcopy(story)
    for each in moved.commitments:
        for name in ("start", "end", "sent", "released"):
            if getattr(each, name) is not None:
                setattr(each, name, getattr(each, name) + minutes)
    moved.commitments = [part for each in moved.commitments for part in by_day(moved, each)]
    if moved.offline_since != LONG_AGO:
        moved.offline_since += minutes
    for name in ("dispatch_mw", "system_mw", "readings_mw"):
        setattr(moved, name, {minute + minutes: mw for minute, mw in getattr(story, name).items()})
    return moved


@for_each_seed
def test_the_same_hours_in_the_morning_or_across_midnight(seed):
    """Each day's credit has its own floor of $0, so it is the costs and values that must add up."""
    rng = Random(seed)
    story = random_story(rng, kinds=rng.choice([KINDS, SOAKING]), plans=PLANS[:-1], first_hour=7)
    midnight = int(story.on_the_clock(story.day + timedelta(days=1), "00:00"))
    minutes = midnight - 60 * rng.choice([8, rng.randint(7, max(story.dispatch_mw) // 60)])
    morning, night = replay(story), replay(moved_later(story, minutes))
    assert_same(morning, night, PRICES, later=timedelta(minutes=minutes))
    # A row that is limited to the dispatch shows that working, and each day is limited by itself.
    is_limited = any(row.reasons for each in (morning, night) for row in each.rows("credits"))
    for market in ("day_ahead",) if is_limited else ("day_ahead", "balancing"):
        for column in ("offer_cost", "market_value"):
            wanted = pytest.approx(total(morning, column, market=market), abs=CENTS)
            assert total(night, column, market=market) == wanted, (market, column)


@for_each_seed
def test_readings_sent_once_or_repeated(seed):
    """Some repeats say the same again, and some are old readings that arrive late."""
    rng = Random(seed)
    story = a_story(rng)
    story.follow_dispatch()
    retold = deepcopy(story)
    for minute, mw in story.dispatch_mw.items():
        if rng.random() < 0.5:
            retold.readings_mw[minute + rng.choice([0, 0.5, 3])] = mw
    for minute, mw in story.readings_mw.items():
        if minute < max(story.readings_mw) and rng.random() < 0.3:
            newer = rng.choice([each for each in story.readings_mw if each > minute])
            retold.add("state_estimated", minute, mw={UNIT: mw}, received=story.instant(newer + 1))
    assert_same(replay(story), replay(retold))


@for_each_seed
def test_readings_with_or_without_a_short_dropout(seed):
    """Only a target inside the dropout may differ, and a credit by the energy that was not read."""
    rng = Random(seed)
    story = a_story(rng)
    story.follow_dispatch()
    start, end = rng.choice(tariff.runs(story))
    interval = rng.randrange(start + 5, end - 10, 5)
    length_min = rng.choice([1 / 6, 1 / 6, 2, 5]) if story.system_block_mw > 50 else 1 / 6
    retold = deepcopy(story)
    hold(retold, interval + 1, interval + 1 + length_min, 0)
    steady, broken = replay(story), replay(retold)
    inside = story.instant(interval + 5) if length_min == 5 else None
    assert_same(steady, broken, (*PRICES, "hours"), but_for=inside)
    unread_mwh = max(map(abs, story.dispatch_mw.values())) * length_min / 60
    for one, other in zip(steady.rows("credits"), broken.rows("credits"), strict=True):
        assert (one.market, one.start, one.segment) == (other.market, other.start, other.segment)
        assert other.credit >= one.credit - unread_mwh * max(SYSTEM_PRICES) - CENTS
        assert other.credit <= one.credit + CENTS


def nudged(rng, name, value):
    """The value of an event's field, with every MW in it a billionth higher or lower."""
    if name in ("curve", "award"):
        return [[nudged(rng, "mw", mw), price] for mw, price in value]
    if name == "supply":
        return [each | {"mw": nudged(rng, "mw", each["mw"])} for each in value]
    if not name.endswith("mw"):
        return value
    if isinstance(value, dict):
        return {resource: nudged(rng, name, mw) for resource, mw in value.items()}
    return value + rng.choice([-1e-9, 1e-9])


@for_each_seed
def test_every_mw_moved_by_a_billionth(seed):
    rng = Random(seed)
    story = a_story(rng)
    log = story.log()
    log.lines = [
        json.dumps({name: nudged(rng, name, value) for name, value in json.loads(line).items()})
        for line in log.lines
    ]
    assert_same(replay(story), replay(story, log), (*EVERYTHING, "decisions", "pivotal_tests"))
