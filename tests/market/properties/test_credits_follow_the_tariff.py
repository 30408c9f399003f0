"""A unit that does as it is told is paid what a second, plain settlement of 3.2.3 gives."""

from collections import Counter
from random import Random

import pytest

from tests.market.properties import tariff
from tests.market.properties.random_stories import DAY_AHEAD_PLANS, GENERATORS, KINDS, random_story
from tests.market.properties.seeds import CENTS, for_each_seed, replay, total
from tests.market.properties.story import SYSTEM_PRICES, UNIT

# This settlement leaves out the $0 limit on awarded pumped storage, the clocks of a battery that
# starts when a case first names it, and wind or sun that falls short of its award.
AWARDED_KINDS = [kind for kind in KINDS if kind != "pumped_storage"]
STARTED_KINDS = [kind for kind in KINDS if kind != "storage"]
FIRM_KINDS = [*GENERATORS, *tariff.LOAD_RESPONSE]


def offer_in_use(story):
    return story.schedules.get("price") or story.schedules["cost"]


def hourly_cost(story, mw, minutes_since_start):
    offer = offer_in_use(story)
    if minutes_since_start < tariff.soak_min(story):
        return offer["soak"]["cost"] * mw
    return offer.get("no_load_cost", 0) + tariff.area_to(offer, mw)


def start_cost(story, minute, offline_since):
    offline_h = (minute - offline_since) / 60
    temperature = "hot" if offline_h < 4 else "warm" if offline_h < 8 else "cold"
    return tariff.start_cost(offer_in_use(story), temperature)


def lmp(story, minute):
    return SYSTEM_PRICES[int(story.system_mw[minute] // story.system_block_mw)]


def day_ahead_shortfalls(story):
    """Cost less value, by Operating Day. Each block of awards has one start and one soak."""
    shortfalls, awards, offline_since = Counter(), tariff.awards(story), story.offline_since
    for hour, (mw, price) in sorted(awards.items()):
        if hour - 60 not in awards:
            block_start = hour
            shortfalls[story.day_of(hour)] += start_cost(story, hour, offline_since)
        shortfalls[story.day_of(hour)] += hourly_cost(story, mw, hour - block_start) - mw * price
        offline_since = hour + 60
    return shortfalls


def balancing_shortfalls(story):
    """Cost less value, by start, Operating Day and Segment."""
    shortfalls, awards, offline_since = Counter(), tariff.awards(story), story.offline_since
    for start, end in tariff.runs(story):
        intervals = range(start, end, 5)
        awarded = [minute for minute in intervals if minute - minute % 60 in awards]
        held = intervals[: (tariff.soak_min(story) + tariff.min_run_min(story)) // 5]
        segment_1 = max(awarded, held, key=len)
        first = (start, story.day_of(start), 1 if segment_1 else 2)
        shortfalls[first] += start_cost(story, start, offline_since)
        for minute in intervals:
            mw = story.dispatch_mw[minute]
            award_mw, award_price = awards.get(minute - minute % 60, (0, 0))
            value = award_mw * award_price + (mw - award_mw) * lmp(story, minute)
            row = (start, story.day_of(minute), 1 if minute in segment_1 else 2)
            shortfalls[row] += (hourly_cost(story, mw, minute - start) - value) / 12
        offline_since = end
    return shortfalls


@for_each_seed
def test_the_day_ahead_credit_nets_the_day_s_schedule(seed):
    story = random_story(Random(seed), kinds=AWARDED_KINDS, plans=DAY_AHEAD_PLANS)
    rows = replay(story).rows("credits", resource=UNIT, market="day_ahead")
    owed = [(day, max(0, shortfall)) for day, shortfall in day_ahead_shortfalls(story).items()]
    assert [(row.day, pytest.approx(row.credit, abs=CENTS)) for row in rows] == owed


@for_each_seed
def test_each_segment_of_a_real_time_run_is_made_whole_by_itself(seed):
    story = random_story(
        Random(seed), kinds=STARTED_KINDS, plans=("real time", "two calls", "open")
    )
    owed = sum(max(0, shortfall) for shortfall in balancing_shortfalls(story).values())
    assert total(replay(story)) == pytest.approx(owed, abs=CENTS)


@for_each_seed
def test_the_day_ahead_credit_offsets_the_awarded_segment(seed):
    story = random_story(Random(seed), kinds=FIRM_KINDS, plans=("award", "kept on"))
    day_ahead = day_ahead_shortfalls(story)
    owed = sum(
        max(0, shortfall - (max(0, day_ahead[day]) if segment == 1 else 0))
        for (_, day, segment), shortfall in balancing_shortfalls(story).items()
    )
    assert total(replay(story), market="balancing") == pytest.approx(owed, abs=CENTS)
