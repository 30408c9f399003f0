"""Chooses the seeds of the property tests, and replays a story so that a failure can be repeated.

`OFFERSTREAM_SEEDS=2000` runs seeds 0 to 1999 of each property, and `OFFERSTREAM_SEEDS=70:71` runs
seed 70 alone.
"""

import os
from operator import attrgetter

import pytest

from tests.market.properties.story import UNIT

SEEDS = range(*map(int, os.environ.get("OFFERSTREAM_SEEDS", "30").split(":")))
for_each_seed = pytest.mark.parametrize("seed", SEEDS, ids="seed={}".format)
# Each row is rounded to the cent, so a sum of rows can be a few cents away.
CENTS = 0.05


def replay(story, log=None):
    """Prints the story's log, which pytest shows if the test fails, and returns its results."""
    log = log or story.log()
    print(f"# offerstream replay LOG --out results --rules {story.rules}", *log.lines, sep="\n")
    return log.replay(story.rules)


def total(results, column="credit", **where):
    """The sum of one column over the unit's rows in `credits`."""
    return sum(map(attrgetter(column), results.rows("credits", resource=UNIT, **where)))
