"""A seeded world for the real stage runners and the merge agent's logic, where everything fails.

Topics are lists. At each turn one worker does one small thing, or something is done to it.
"""

import random
from collections import defaultdict, deque
from types import SimpleNamespace
from typing import NamedTuple

from offerstream.streams.clients.following.repeats import Repeats
from offerstream.streams.merge.ordering import in_turn
from offerstream.streams.merge.sender_topics import Source
from offerstream.streams.merge.stamping import stamped
from offerstream.streams.stages.provenance import Cursor, source_name
from offerstream.streams.stages.runner import StageRunner
from offerstream.streams.stages.stages import ResourcesStage
from offerstream.streams.topics import RESOURCE_STATES, STAGES, Write

# Later than any simulated day: the journal's messages are stamped as after a long outage.
JOURNAL_MS = 1_900_000_000_000


class Sent(NamedTuple):
    """A message to produce. With no `sender`, it goes straight to the journal."""

    value: bytes
    sender: str | None = None
    appended_ms: int = 0


class Process:
    """Its steps are written piecemeal, and it may die between any two pieces."""

    def __init__(self, world):
        self.world = world
        self.steps = deque()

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


class Incarnation(Process):
    """One life of a partition's runner."""

    def __init__(self, world, stage, partition, *, stale):
        super().__init__(world)
        self.input = world.topics[world.setup.topics.source(stage), partition]
        changelog = world.topics[world.setup.topics.checkpoints(stage), partition]
        known = changelog[: world.chance.randint(0, len(changelog))] if stale else changelog
        latest = {key: value for key, value, _ in known}
        stored = {key: value for key, value in latest.items() if value is not None}
        self.runner = StageRunner(world.setup, stage, partition, stored)
        self.cursor = self.runner.resume_offset
        self.rebalance()

    @property
    def idle(self):
        unsent = self.steps or self.runner.unsent_bytes or self.runner.work.snapshot_writes
        return not (unsent or any(self.input[self.cursor :]))

    def rebalance(self):
        if isinstance(self.runner.work, ResourcesStage):
            self.runner.work.states.repeat_all()

    def read(self, count):
        since = self.cursor
        for offset, message in enumerate(self.input[since : since + count], since):
            if message:  # None is a transaction's marker, which takes an offset and is not read.
                self.runner.take(offset, message[1], JOURNAL_MS, since, message[2])
                since = self.cursor = offset + 1
        if self.cursor < len(self.input) and not self.input[self.cursor] and count < 4:
            self.read(count + 1)

    def deliver_again(self):
        self.cursor = self.world.chance.randint(0, self.cursor)

    def flush(self, *, save):
        if not self.steps:
            self.steps.extend(self.runner.flush(save=save))


class MergeIncarnation(Process):
    """One life of the merge agent. It starts from what the route stage knows, however stale."""

    def __init__(self, world, intake):
        super().__init__(world)
        cursors = intake.state.cursors
        self.sources = [
            Source(sender, None, cursors.get(source_name(sender, 0), Cursor()))
            for sender in world.sender_topics
        ]
        self.positions = {source.sender: max(0, source.cursor.offset) for source in self.sources}

    @property
    def idle(self):
        unread = (topic[self.positions[name] :] for name, topic in self.world.sender_topics.items())
        return not (self.steps or any(unread) or any(each.backlog for each in self.sources))

    def read(self, count):
        """Fetches from some of the topics. It learns of each whether there is more."""
        for source in self.sources:
            topic, start = self.world.sender_topics[source.sender], self.positions[source.sender]
            if self.world.chance.random() < 0.7:
                for offset, sent in enumerate(topic[start : start + count], start):
                    fields = {"partition": 0, "offset": offset, "timestamp_type": 1}
                    if sent:
                        source.add(
                            SimpleNamespace(value=sent.value, timestamp=sent.appended_ms, **fields)
                        )
                    self.positions[source.sender] = offset + 1

    def deliver_again(self):
        self.positions = {
            name: self.world.chance.randint(0, at) for name, at in self.positions.items()
        }

    def flush(self, *, save):
        if self.steps:
            return
        for source in self.sources:
            unread = self.world.sender_topics[source.sender][self.positions[source.sender] :]
            source.backlog.more_to_fetch = bool(unread)
        batch = in_turn([source.backlog for source in self.sources])
        if messages := [stamped(each, self.world.setup.clock) for each in batch]:
            self.steps.append([Write(self.world.setup.topics.source("route"), 0, messages)])


class World:
    def __init__(self, seed, setup, messages):
        self.chance = random.Random(seed)
        self.setup = setup
        self.topics = defaultdict(list)
        self.sender_topics = {each.sender: [] for each in messages if each.sender}
        self.delayed = []  # Requests that timed out, and may yet arrive.
        self.crashes = 0
        self._unsent = deque(messages)
        self._crash_rate = self.chance.choice([0.01, 0.03, 0.1])
        self._save_rate = self.chance.choice([0.1, 0.3, 0.8])
        self._owners, self._zombies = {}, []
        places = [(s, p) for s in STAGES for p in range(setup.topics.partitions(s))]
        for place in places + [("merge", 0)] * bool(self.sender_topics):
            self._start(place, stale=False)

    def append(self, write):
        self.topics[write.topic, write.partition] += write.messages

    def run(self):
        while self._unsent:
            self._turn()
        self._finish()
        for owner in self._owners.values():  # A frozen worker that wakes causes a rebalance.
            if isinstance(owner, Incarnation):
                owner.rebalance()
        self._finish()

    def subscribed(self, name):
        """The keys and values that a subscriber gets. Only a resource's state may change."""
        messages = self.topics[f"{self.setup.prefix}.{name}", 0]
        assert len(set(messages)) == len({sequence for *_, sequence in messages}), name
        if name != RESOURCE_STATES:
            assert len({m[:2] for m in messages}) == len({m[0] for m in messages}), name
        repeats = Repeats()
        return [(key, value) for key, value, sequence in messages if repeats.is_new(sequence)]

    def _finish(self):
        while busy := [each for each in self._owners.values() if not each.idle]:
            worker = self.chance.choice(busy)
            worker.read(200)
            worker.flush(save=False)
            while worker.steps:
                worker.write(faults=False)

    def _turn(self):
        chance = self.chance
        worker = chance.choice([*self._owners.values(), *self._zombies])
        if chance.random() < self._crash_rate:
            self._replace(chance.choice(list(self._owners)))
        elif chance.random() < 0.02 and self.delayed:
            self.append(self.delayed.pop(chance.randrange(len(self.delayed))))
        elif chance.random() < 0.02:
            worker.deliver_again()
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
            sent, marker = self._unsent.popleft(), [None] * (self.chance.random() < 0.1)
            if sent.sender:
                self.sender_topics[sent.sender] += [*marker, sent]
            else:
                journal += [*marker, (None, sent.value, None)]

    def _replace(self, place):
        self.crashes += 1
        if self.chance.random() < 0.3:  # Only frozen: it goes on beside its successor.
            self._zombies = [*self._zombies[-1:], self._owners[place]]
        self._start(place, stale=self.chance.random() < 0.2)

    def _start(self, place, *, stale):
        if place[0] == "merge":
            self._owners[place] = MergeIncarnation(self, self._owners["route", 0].runner.inlet)
        else:
            self._owners[place] = Incarnation(self, *place, stale=stale)
