"""Ways in which a unit fails to do as it was told. Each changes the story in place."""

from tests.market.properties import tariff
from tests.market.properties.story import UNIT


def hold(story, start, end, mw):
    """Makes the unit read `mw` from `start` until `end`, and then go on as it would have."""
    earlier = [minute for minute in story.readings_mw if minute <= end]
    after_mw = story.readings_mw[max(earlier)] if earlier else 0
    kept = {minute: mw for minute, mw in story.readings_mw.items() if not start <= minute <= end}
    story.readings_mw = dict(sorted((kept | {start: mw, end: after_mw}).items()))


def a_stretch(rng, start, end):
    first = rng.randrange(start, end - 5)
    return first, rng.randrange(first + 1, end)


def wrong_output(rng, story, start, end):
    size_mw = next(iter(story.schedules.values()))["eco_max_mw"]
    for _ in range(rng.randint(1, 3)):
        hold(story, *a_stretch(rng, start, end), size_mw * rng.choice([0.05, 0.5, 1, 1.2]))


def early_start(rng, story, start, end):
    hold(story, start - rng.choice([3, 20, 40]), start, story.dispatch_mw[start])


def late_start(rng, story, start, end):
    hold(story, start, start + rng.choice([3, 10, 25]), 0)


def early_stop(rng, story, start, end):
    hold(story, rng.randrange(start + 5, end), end, 0)


def late_stop(rng, story, start, end):
    hold(story, end, end + rng.choice([3, 20, 40]), story.dispatch_mw[end - 5])


def stop_and_restart(rng, story, start, end):
    hold(story, *a_stretch(rng, start + 5, end), 0)


DEVIATIONS = (wrong_output, early_start, late_start, early_stop, late_stop, stop_and_restart)


def outage(rng, story):
    """The unit is out for some of its awarded hours. PJM may or may not hear of it and react."""
    block = rng.choice([each for each in story.commitments if each.award])
    last = block.released or block.end
    start = rng.choice([block.start, rng.randrange(block.start, last)])
    end = rng.choice([last, last, min(last, start + rng.choice([20, 60]))])
    hold(story, start, end, 0)
    declared = rng.random() < 0.7
    if declared:
        hours = sorted({story.hour_of(minute) for minute in range(start, end)})
        where = {"resource": UNIT, "day": story.day_of(start), "hours": hours}
        story.add("limits_updated", start + 0.5, **where, available=False)
        if end % 60:
            story.add("limits_updated", end, **where | {"hours": hours[-1:]}, available=True)
    if rng.random() < 0.7 and (declared or story.kind not in tariff.UNMETERED):
        story.dispatch_mw |= {
            minute: 0 for minute in story.dispatch_mw if start < minute <= end - 5
        }
    # A release before the start would call the award off, which is PJM's act (1.10.2(d)).
    if declared and start > block.start and end == block.end and rng.random() < 0.4:
        block.released = start + 2
