"""A start is paid once, and nobody is paid for an outage or for their own deviation."""

from copy import deepcopy
from random import Random

import pytest

from tests.market.properties import tariff
from tests.market.properties.deviations import DEVIATIONS, early_start, hold, late_start, outage
from tests.market.properties.random_stories import DAY_AHEAD_PLANS, KINDS, random_story
from tests.market.properties.seeds import CENTS, for_each_seed, replay, total

START_COST = 100_000


def with_start_cost(story, cost):
    story = deepcopy(story)
    for offer in story.schedules.values():
        offer["shutdown_cost" if story.kind in tariff.LOAD_RESPONSE else "startup_cost"] = cost
    return story


def starts_made_or_scheduled(story):
    """A run has one start, unless it spans several blocks of awards that each have their own."""
    awarded = tariff.awards(story)
    blocks = [hour for hour in awarded if hour - 60 not in awarded]
    pooled = [each for each in story.commitments if not each.fields.get("self_scheduled")]
    return sum(
        max(1, sum(start <= hour < end for hour in blocks))
        for start, end in tariff.runs(story)
        if pooled
    )


@for_each_seed
def test_start_up_paid_never_exceeds_the_starts_made_or_scheduled(seed):
    """What is paid for starts is the credit, less what it would be if starts cost nothing."""
    rng = Random(seed)
    story = random_story(rng, kinds=[kind for kind in KINDS if kind != "storage"])
    starts = starts_made_or_scheduled(story)
    story.follow_dispatch()
    for start, end in tariff.runs(story):
        if rng.random() < 0.5:
            hold(story, start - rng.choice([3, 20, 40]), start, story.dispatch_mw[start])
        for dropout in rng.sample(range(start + 7, end - 7, 10), rng.randint(0, 2)):
            hold(story, dropout, dropout + rng.choice([0.2, 2, 5]), 0)
    paid = total(replay(with_start_cost(story, START_COST))) - total(
        replay(with_start_cost(story, 0))
    )
    assert -CENTS <= paid <= starts * START_COST + CENTS


def is_released_before_it_starts(story):
    made = [minute for minute, mw in story.readings_mw.items() if mw]
    return any(
        not any(start <= minute < end for minute in made) for start, end in tariff.runs(story)
    ) and any(each.released for each in story.commitments)


def make_every_interval_lose(story):
    """The minimum run, and so Segment 1, ends later or sooner if the start does (3.2.3(e)).

    That moves gains between the Segments, which the tariff allows. With no gains, nothing moves.
    """
    story.system_mw = dict.fromkeys(story.system_mw, story.system_block_mw / 2)
    story.dispatch_mw = {minute: abs(mw) for minute, mw in story.dispatch_mw.items()}
    story.follow_dispatch()


def assert_no_gain(honest, story):
    before, after = replay(honest), replay(story)
    assert before.rows("prices")
    # The day-ahead credit follows from the schedule alone, unless PJM calls off a start that has
    # not been made (1.10.2(d)).
    lost = total(before, market="day_ahead") - total(after, market="day_ahead")
    assert lost >= -CENTS
    assert lost <= CENTS or is_released_before_it_starts(story)
    assert total(after, market="balancing") <= total(before, market="balancing") + CENTS


@for_each_seed
@pytest.mark.parametrize("deviate", DEVIATIONS)
def test_a_deviation_from_dispatch_never_raises_a_credit(deviate, seed):
    rng = Random(seed)
    honest = random_story(rng, at_award=rng.random() < 0.5)
    honest.follow_dispatch()
    if deviate in (early_start, late_start):
        make_every_interval_lose(honest)
    story = deepcopy(honest)
    deviate(rng, story, *rng.choice(tariff.runs(story)))
    assert_no_gain(honest, story)


@for_each_seed
def test_an_outage_in_awarded_hours_never_raises_a_credit(seed):
    rng = Random(seed)
    honest = random_story(rng, plans=DAY_AHEAD_PLANS, at_award=True)
    honest.follow_dispatch()
    story = deepcopy(honest)
    outage(rng, story)
    assert_no_gain(honest, story)
