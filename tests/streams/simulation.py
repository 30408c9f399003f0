"""A seeded world for the real stage runners, in which whatever can go wrong does.

Topics are lists. At each turn one worker does one small thing, or something is done to it.
"""

import random
from collections import defaultdict, deque

from offerstream.streams.repeats import Repeats
from offerstream.streams.runner import StageRunner
from offerstream.streams.topics import PUBLISHED, STAGES, Write, result_topic


class Incarnation:
    """One life of a partition's runner. Its steps are written piecemeal, and it may die between."""

    def __init__(self, world, stage, partition, *, stale):
        self.world = world
        self.input = world.topics[world.setup.topics.source(stage), partition]
        changelog = world.topics[world.setup.topics.checkpoints(stage), partition]
        known = changelog[: world.chance.randint(0, len(changelog))] if stale else changelog
        latest = {key: value for key, value, _ in known}
        stored = {key: value for key, value in latest.items() if value is not None}
        self.runner = StageRunner(world.setup, stage, partition, stored)
        self.cursor = self.runner.resume_offset
        self.steps = deque()

    @property
    def idle(self):
        return not (self.steps or self.runner.unsent_bytes or any(self.input[self.cursor :]))

    def read(self, count):
        since = self.cursor
        for offset, message in enumerate(self.input[since : since + count], since):
            if message:  # None is a transaction's marker, which takes an offset and is not read.
                self.runner.take(offset, message[1], 0, since)
                since = self.cursor = offset + 1
        if self.cursor < len(self.input) and not self.input[self.cursor] and count < 4:
            self.read(count + 1)

    def flush(self, *, save):
        if not self.steps:
            self.steps.extend(self.runner.flush(save=save))

    def write(self, *, faults):
        """Appends some of one write. Unless the acknowledgement is lost, that part is done."""
        if not self.steps:
            return
        chance, writes = self.world.chance, self.steps[0]
        topic, partition, messages, _ = writes.pop(chance.randrange(len(writes)))
        count = chance.choice([len(messages), chance.randint(1, len(messages))])
        self.world.append(batch := Write(topic, partition, messages[:count]))
        if faults and chance.random() < 0.1:
            self.world.delayed.append(batch)
        rest = messages if faults and chance.random() < 0.1 else messages[count:]
        if rest:
            writes.append(Write(topic, partition, rest))
        if not writes:
            self.steps.popleft()


class World:
    def __init__(self, seed, setup, journal):
        self.chance = random.Random(seed)
        self.setup = setup
        self.topics = defaultdict(list)
        self.delayed = []  # Requests that timed out, and may yet arrive.
        self.crashes = 0
        self._unsent = deque(journal)
        self._crash_rate = self.chance.choice([0.01, 0.03, 0.1])
        self._save_rate = self.chance.choice([0.1, 0.3, 0.8])
        places = [(s, p) for s in STAGES for p in range(setup.topics.partitions(s))]
        self._owners = {place: Incarnation(self, *place, stale=False) for place in places}
        self._zombies = []

    def append(self, write):
        self.topics[write.topic, write.partition] += write.messages

    def run(self):
        while self._unsent:
            self._turn()
        while busy := [each for each in self._owners.values() if not each.idle]:
            worker = self.chance.choice(busy)
            worker.read(200)
            worker.flush(save=False)
            while worker.steps:
                worker.write(faults=False)

    def subscribed(self):
        """Each table as a subscriber gets it. No key may have two values."""
        tables = {}
        for name in PUBLISHED:
            messages = self.topics[result_topic(self.setup.prefix, name).name, 0]
            assert len({m[:2] for m in messages}) == len({m[0] for m in messages}), name
            repeats = Repeats()
            tables[name] = [value for _, value, sequence in messages if repeats.is_new(sequence)]
        return tables

    def _turn(self):
        chance = self.chance
        worker = chance.choice([*self._owners.values(), *self._zombies])
        if chance.random() < self._crash_rate:
            self._replace(chance.choice(list(self._owners)))
        elif chance.random() < 0.02 and self.delayed:
            self.append(self.delayed.pop(chance.randrange(len(self.delayed))))
        elif chance.random() < 0.02:
            worker.cursor = chance.randint(0, worker.cursor)  # Delivered again.
        elif chance.random() < 0.05:
            self._produce()
        elif chance.random() < 0.3:
            worker.read(chance.choice([1, 5, 50]))
        else:
            worker.flush(save=chance.random() < self._save_rate)
            for _ in range(chance.choice([1, 2, 8])):
                worker.write(faults=True)

    def _produce(self):
        journal = self.topics[self.setup.topics.source("route"), 0]
        for _ in range(min(self.chance.randint(1, 8), len(self._unsent))):
            value = self._unsent.popleft()
            journal += [None] * (self.chance.random() < 0.1) + [(None, value, None)]

    def _replace(self, place):
        self.crashes += 1
        if self.chance.random() < 0.3:  # Only frozen: it goes on beside its successor.
            self._zombies = [*self._zombies[-1:], self._owners[place]]
        self._owners[place] = Incarnation(self, *place, stale=self.chance.random() < 0.2)
