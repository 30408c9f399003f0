"""Faults on Apache Kafka in the midst of a day: once in the tests, and often in the benchmark."""

import asyncio
import json
import signal
import threading
import time
from contextlib import aclosing, contextmanager, suppress
from itertools import accumulate, groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

from offerstream.events import encode_event
from offerstream.market import load_rulebook
from offerstream.market.folds.chain import Chain
from offerstream.streams.subscriber import follow_values
from tests.streams.days import senders_of
from tests.streams.kafka import wait_until
from tests.streams.service import replayed

FAULTS = ("kill", "join", "freeze", "leave", "broker_restart", "lose_everything")
# With three brokers, the journal's leader is killed instead of the only broker.
CLUSTER_FAULTS = tuple("broker_failover" if each == "broker_restart" else each for each in FAULTS)


class Outcome(NamedTuple):
    fault: str
    in_flight: int  # Intervals that the journal had closed and the subscriber lacked, at the fault.
    recovery_s: float  # From the fault to the first interval that the journal closed after it.


class FaultRun:
    """Each fault strikes a burst of events while it is being folded, and another burst follows.

    Every event goes to its sender's topic, so each fault strikes the merge agent too.
    """

    def __init__(self, kafka, service, events, chance, worker_options=()):
        self.kafka, self.service, self.events, self.chance = kafka, service, events, chance
        self.worker_options = worker_options
        self.senders = senders_of(events)
        self.running = []
        self.arrivals = []  # When, and what, a subscriber got that stayed throughout.
        chain = Chain(load_rulebook())
        closed = (
            sum(len(rows) for table, rows in chain.step(event) if table == "intervals")
            for event in events
        )
        self.closed_before = [0, *accumulate(closed)]

    def run(self, faults=FAULTS):
        """Raises `AssertionError` if a record is lost or changed, or a worker crashes."""
        first = self.closed_before.index(next(filter(None, self.closed_before)))
        bursts = 2 * len(faults)
        cuts = [first + (len(self.events) - first) * n // bursts for n in range(bursts + 1)]
        self.service.add_senders(*set(self.senders))
        self._producer = self.service.producer({"enable.idempotence": True, "linger.ms": 0})
        self._start()
        self._submit(0, first)
        with self._subscriber():
            spans = list(pairwise(cuts))
            outcomes = [self._strike(f, *spans[2 * n : 2 * n + 2]) for n, f in enumerate(faults)]
            self._wait_for_intervals(self.closed_before[-1])
        tables = replayed(self._exported())
        assert [value for _, value in self.arrivals] == tables["intervals"]
        self.service.check_equals(tables)
        for sender in set(self.senders):
            own = [row for row in map(json.loads, tables["decisions"]) if row["sender"] == sender]
            assert sorted(self.service.told(sender, "decisions"), key=str) == sorted(own, key=str)
        self.service.run("verify")
        for worker in self.running:
            worker.stop()
        return outcomes

    def _strike(self, fault, before, after):
        self.service.wait_until_shared(self.running)
        with getattr(self, fault)() as blow:
            self._submit(*before)
            time.sleep(self.chance.uniform(0, 0.2))  # Not a wait: it varies the crash point.
            due = self.closed_before[before[1]]
            in_flight, struck_at = due - len(self.arrivals), time.monotonic()
            blow()
            self._submit(*after)
            self._wait_for_intervals(due + 1)
        return Outcome(fault, in_flight, self.arrivals[due][0] - struck_at)

    @contextmanager
    def kill(self):
        """`kill -9` of the worker that prices, and a new one in its place."""
        victim = self._pricing()
        yield lambda: (self._remove(victim).kill(), self._start())

    @contextmanager
    def join(self):
        """Workers join, up to three, and take partitions from the busy ones."""
        wanted = max(1, 3 - len(self.running))
        joining = [self._start() for _ in range(wanted)]
        for worker in joining:  # Held at the door, so that the rebalance falls in the burst.
            worker.wait_for_log("joining the group")
            worker.process.send_signal(signal.SIGSTOP)
        yield lambda: [worker.process.send_signal(signal.SIGCONT) for worker in joining]

    @contextmanager
    def freeze(self):
        """A worker stops past its session, and wakes to write beside those that took over."""
        self._have(2)
        victim = self._pricing()
        yield lambda: victim.process.send_signal(signal.SIGSTOP)
        victim.process.send_signal(signal.SIGCONT)

    @contextmanager
    def leave(self):
        """All workers but one get SIGTERM."""
        self._have(2)
        leaving = self.chance.sample(self.running, len(self.running) - 1)
        yield lambda: [self._remove(worker).process.terminate() for worker in leaving]
        for worker in leaving:
            assert worker.process.wait(60) == 0, worker.log

    @contextmanager
    def broker_restart(self):
        """`kill -9` of the broker, under running workers."""
        yield lambda: (self.kafka.kill(), self.kafka.start())

    @contextmanager
    def broker_failover(self):
        """`kill -9` of the journal's leader. It returns only after prices flow without it."""
        leader = self.kafka.leader(f"{self.service.prefix}.events")
        yield leader.kill
        leader.start()

    @contextmanager
    def lose_everything(self):
        """Every worker is killed, and one starts in an empty folder."""

        def blow():
            for worker in list(self.running):
                self._remove(worker).kill()
                assert not list(worker.folder.iterdir())
            self._start()

        yield blow

    def _submit(self, start, end):
        failures = []
        pairs = zip(self.senders[start:end], self.events[start:end], strict=True)
        for sender, own in groupby(pairs, itemgetter(0)):
            for _, event in own:
                self._producer.produce(
                    f"{self.service.prefix}.in.{sender}",
                    encode_event(event),
                    on_delivery=lambda error, _: error and failures.append(error),
                )
            assert (self._producer.flush(120), failures) == (0, [])

    def _exported(self):
        """The journal's events. It must have each sender's once, in that sender's order."""

        def whole():
            events = self.service.export()
            return events if len(events) >= len(self.events) else None

        exported = wait_until(whole, "the last events to be merged")
        sent = zip(self.senders, (event.id for event in self.events), strict=True)
        merged = ((event.sender, event.id) for event in exported)
        assert sorted(merged, key=itemgetter(0)) == sorted(sent, key=itemgetter(0))
        return exported

    def _start(self):
        self.running.append(self.service.start_worker(*self.worker_options))
        return self.running[-1]

    def _have(self, count):
        while len(self.running) < count:
            self._start()
        self.service.wait_until_shared(self.running)

    def _remove(self, worker):
        self.running.remove(worker)
        return worker

    def _pricing(self):
        def pricing():
            return [each for each in self.running if "price[0]" in (each.partitions() or ())]

        return wait_until(pricing, "a worker to have the price stage")[0]

    def _wait_for_intervals(self, count):
        def arrived():
            for worker in self.running:
                assert worker.process.poll() is None, worker.log
            return len(self.arrivals) >= count

        wait_until(arrived, f"{count} intervals")

    @contextmanager
    def _subscriber(self):
        async def subscribe():
            async with aclosing(follow_values("intervals", self.service.settings)) as batches:
                async for values in batches:
                    self.arrivals += [(time.monotonic(), value) for value in values]

        def run():
            with suppress(asyncio.CancelledError):
                loop.run_until_complete(task)

        loop = asyncio.new_event_loop()
        task = loop.create_task(subscribe())
        thread = threading.Thread(target=run)
        thread.start()
        try:
            yield
        finally:
            loop.call_soon_threadsafe(task.cancel)
            thread.join()
            loop.close()
