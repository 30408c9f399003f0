"""One market on a broker, driven from outside: worker processes, commands and a plain client."""

import asyncio
import json
import os
import re
import shlex
import subprocess
import sys
import urllib.error
import urllib.request
import uuid
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from unittest import mock

import confluent_kafka
from confluent_kafka import admin
from prometheus_client.parser import text_string_to_metric_families

from offerstream.events.codec import encode_event, encode_record
from offerstream.events.results import DEFAULT_TABLES, TABLES
from offerstream.market import load_rulebook
from offerstream.market.folds.chain import Chain
from offerstream.replay.logs import read_logs
from offerstream.streams import Settings
from offerstream.streams.clients.feed import feed
from offerstream.streams.subscriber import follow_values
from offerstream.streams.topics import sender_input_topic
from tests.streams.kafka import is_listening, wait_until

OFFERSTREAM = [sys.executable, "-m", "offerstream.cli"]
_FAULTY = [sys.executable, str(Path(__file__).with_name("faulty_worker.py"))]
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def replayed(events, rules="soak-2020", tables=DEFAULT_TABLES):
    """Each table's lines from a replay in one process, of what the events have closed."""
    chain = Chain(load_rulebook(rules), tables=tables)
    lines = {name: [] for name in TABLES}
    for event in events:
        for name, rows in chain.step(event):
            lines[name] += map(encode_record, rows)
    return lines


def faulty(*faults):
    return [*_FAULTY, ",".join(faults)]


@contextmanager
def running_local_broker(port):
    process = subprocess.Popen([*OFFERSTREAM, "broker", f"--port={port}"])
    try:
        wait_until(lambda: process.poll() is not None or is_listening(port), "the local broker")
        assert process.poll() is None
        yield f"127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()


class Worker:
    def __init__(self, command, folder, environment):
        self.folder = folder
        self.folder.mkdir(parents=True)
        self._log = folder.with_suffix(".log")
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                command, stdout=log, stderr=log, cwd=folder, env=environment
            )

    @property
    def log(self):
        return self._log.read_text()

    def wait_for_log(self, text):
        def line():
            self._check_running(unless=text)
            return next((each for each in self.log.split("\n")[:-1] if text in each), None)

        return json.loads(wait_until(line, f"`{text}` in {self._log}"))

    def get(self, path, headers=None):
        """The status and the body."""
        url = self.wait_for_log("serving HTTP")["url"] + path
        try:
            with _DIRECT.open(
                urllib.request.Request(url, headers=headers or {}), timeout=30
            ) as got:
                return got.status, got.read()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read()

    def metric(self, name, **labels):
        """Its value, or None if the worker has no such sample."""
        families = text_string_to_metric_families(self.get("/metrics")[1].decode())
        samples = (sample for family in families for sample in family.samples)
        wanted = f"offerstream_{name}", labels
        return next((each.value for each in samples if (each.name, each.labels) == wanted), None)

    def partitions(self):
        """What it works on; None while it is not ready."""
        self._check_running()
        status, body = self.get("/ready")
        return json.loads(body)["partitions"] if status == 200 else None

    def stop(self):
        self.process.terminate()
        assert self.process.wait(60) == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _check_running(self, unless=None):
        if self.process.poll() is not None and not (unless and unless in self.log):
            raise AssertionError(f"the worker exited with {self.process.returncode}:\n{self.log}")


class Service:
    """Has a prefix of its own. In a `with` block, it kills its workers at the end."""

    def __init__(self, address, folder):
        self.settings = Settings(broker=address, prefix=f"test-{uuid.uuid4().hex[:8]}")
        self.folder = Path(folder)
        self.workers = []
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith("OFFERSTREAM_")}
        self.environment |= {"OFFERSTREAM_BROKER": address, "OFFERSTREAM_PREFIX": self.prefix}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self.workers:
            worker.kill()
        self.__dict__.pop("admin", None)

    @property
    def prefix(self):
        return self.settings.prefix

    def run(self, *arguments, status=0, program=OFFERSTREAM):
        command = [*program, *map(str, arguments)]
        done = subprocess.run(
            command, capture_output=True, text=True, env=self.environment, timeout=600
        )
        logs = "".join(worker.log for worker in self.workers)
        assert done.returncode == status, done.stdout + done.stderr + logs
        assert "Traceback" not in done.stderr
        return done

    def run_remedy(self, message, status=0):
        """Types the last command that a message suggests, without this market's environment."""
        typed = shlex.split(re.findall(r"`offerstream ([^`]*)`", message)[-1])
        bare = {k: v for k, v in self.environment.items() if not k.startswith("OFFERSTREAM_")}
        with mock.patch.object(self, "environment", bare):
            return self.run(*typed, status=status)

    def export(self, *arguments):
        self.run("export", "--out", log := self.folder / "exported.jsonl", *arguments)
        return list(read_logs([log]))

    def add_senders(self, *senders, config=None):
        specs = [sender_input_topic(self.prefix, sender) for sender in senders]
        topics = [admin.NewTopic(s.name, 1, config=s.config | (config or {})) for s in specs]
        for created in self.admin.create_topics(topics).values():
            created.result()

    @cached_property
    def admin(self):
        return admin.AdminClient({"bootstrap.servers": self.settings.broker, "log_level": 0})

    def submit(self, sender, *events):
        self.produce(map(encode_event, events), topic=f"in.{sender}")

    def told(self, sender, table):
        """The records of one table that are on a sender's own topic now, each once."""
        if f"{self.prefix}.out.{sender}" not in self.admin.list_topics().topics:
            return []
        records = {each.key(): each.value() for each in self.messages(f"out.{sender}")}
        return [json.loads(value) for key, value in records.items() if json.loads(key)[0] == table]

    def start_worker(self, *arguments, clock="event", faults=(), program=OFFERSTREAM):
        """`faults` names functions of faulty_worker.py."""
        program = faulty(*faults) if faults else program
        command = [*program, "worker", f"--clock={clock}", *arguments]
        folder = self.folder / f"{self.prefix}-worker-{len(self.workers)}"
        self.workers.append(Worker(command, folder, self.environment))
        return self.workers[-1]

    def wait_until_shared(self, workers, shards=4):
        """Waits until these workers, and no others, have all the partitions between them."""

        def shared():
            held = [worker.partitions() for worker in workers]
            return all(held) and len(set().union(*held)) == sum(map(len, held)) == shards + 2

        wait_until(shared, "the workers to share the partitions")

    def publish(self, events):
        asyncio.run(feed(self.settings, events))

    def produce(self, values, topic="events", config=None, **message):
        """Writes bytes with librdkafka."""
        failures = []
        producer = self.producer(config)
        for value in values:
            producer.produce(
                f"{self.prefix}.{topic}",
                value,
                on_delivery=lambda error, _: error and failures.append(error),
                **message,
            )
        assert (producer.flush(60), failures) == (0, [])

    def producer(self, config=None):
        options = {"bootstrap.servers": self.settings.broker, "message.max.bytes": 2**25}
        options["log_level"] = 0
        return confluent_kafka.Producer(options | (config or {}))

    def messages(self, topic, partition=0):
        """All that a partition holds now, repeats too, read with librdkafka."""
        consumer = confluent_kafka.Consumer(
            {
                "bootstrap.servers": self.settings.broker,
                "group.id": "unused",
                "enable.auto.commit": False,
                "enable.partition.eof": True,
                "fetch.wait.max.ms": 10,
            }
        )
        name, start = f"{self.prefix}.{topic}", confluent_kafka.OFFSET_BEGINNING
        consumer.list_topics(name, timeout=60)  # Otherwise it waits half a second for the leader.
        consumer.assign([confluent_kafka.TopicPartition(name, partition, start)])
        messages = []
        try:
            while not (message := consumer.poll(60)).error():
                messages.append(message)
        finally:
            consumer.close()
        assert message.error().code() == confluent_kafka.KafkaError._PARTITION_EOF
        return messages

    def table(self, name, at_least=0, timeout_s=240):
        """The lines that a subscriber gets: until it has `at_least`, or else all there are."""

        async def read():
            lines = []
            async for values in follow_values(name, self.settings, wait=bool(at_least)):
                lines += values
                if 0 < at_least <= len(lines):
                    break
            return lines

        async def watch():
            reading = asyncio.create_task(read())
            while not reading.done():
                exited = [each.process.poll() is not None for each in self.workers]
                if at_least and exited and all(exited):
                    await asyncio.wait_for(reading, 10)
                await asyncio.wait([reading], timeout=0.2)
            return reading.result()

        try:
            return asyncio.run(asyncio.wait_for(watch(), timeout_s))
        except TimeoutError:
            logs = "\n".join(worker.log for worker in self.workers)
            raise AssertionError(f"{name} did not reach {at_least} records:\n{logs}") from None

    def check_equals(self, tables):
        """Subscribers get these lines, each once, and no key was ever given two values."""
        followed = {name: self.table(name, len(lines)) for name, lines in tables.items() if lines}
        for name, expected in tables.items():
            messages, live = self.messages(name), followed.get(name, [])
            if len(messages) > len(live):
                live = self.table(name)
            # Shards write side by side, so only the price stage's tables have one order.
            order = list if name in ("intervals", "prices") else sorted
            assert order(live) == order(expected), name
            pairs = {(message.key(), message.value()) for message in messages}
            assert len(pairs) == len(dict(pairs)), name
