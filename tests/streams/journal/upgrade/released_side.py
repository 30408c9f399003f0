"""Runs with the released commit's code, and never with this release's.

day LOG                  writes a simulated day
crashes SEEDS FILE       pickles the topics of fault simulations that stop at a random moment
lagging STAGES worker    a worker that stops checkpointing those stages
"""

import pickle
import random
import sys
from pathlib import Path

from offerstream.cli.main import main
from offerstream.events import encode_event
from offerstream.market import load_rulebook
from offerstream.streams import topics
from offerstream.streams.setup import Setup
from offerstream.streams.task import StageTask
from tests.streams.days import first_hours, simulate, thinned
from tests.streams.simulation import World


def day(log):
    Path(log).write_bytes(b"".join(encode_event(each) + b"\n" for each in thinned(simulate(12))))


def crashes(seeds, file):
    journal = [encode_event(each) for each in first_hours(thinned(simulate(12)), 2.1)]
    for position in range(len(journal) - 1, 10, -9):  # Each has its notice or its dead letter.
        reused = journal[position - 1].replace(b'"origin":"simulated"', b'"origin":"published"')
        journal.insert(position, b"{junk" if position % 2 else reused)
    stopped = []
    for seed in range(int(seeds)):
        chance = random.Random(seed)
        topics.PART_BYTES = chance.choice([400, 900_000])
        setup = Setup(prefix="p", rules=load_rulebook(), clock="event", shards=chance.randint(1, 3))
        world, left = World(seed, setup, journal), chance.randrange(len(journal) // 2)
        while len(world._unsent) > left:
            world._turn()
        at_the_stop = {name: list(messages) for name, messages in world.topics.items()}
        world.run()
        stopped.append((setup.encode(), at_the_stop, dict(world.topics)))
    Path(file).write_bytes(pickle.dumps(stopped))


def lagging(stages, *arguments):
    flush = StageTask.flush

    async def never_saving(self, *, save):
        await flush(self, save=save and self.runner.stage not in stages.split(","))
        self._unsaved_since = float("inf") if save else self._unsaved_since

    StageTask.flush, sys.argv[1:] = never_saving, arguments
    main()


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
