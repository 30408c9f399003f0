"""Clients go on when a broker dies or moves."""

import asyncio
import subprocess
from dataclasses import replace

import pytest

from offerstream.streams import Publisher, Settings
from offerstream.streams.broker.reader import reading
from offerstream.streams.topics import journal_topic
from tests.streams.kafka import Kafka, ThreeBrokers, free_ports, wait_until
from tests.streams.service import OFFERSTREAM, Service, replayed
from tests.streams.users import peaker

pytestmark = [pytest.mark.kafka, pytest.mark.usefixtures("kafka")]


def test_new_publishers_work_while_one_of_three_brokers_is_just_dead(tmp_path):
    async def publish(settings, number):
        async with Publisher(settings) as publisher:
            await publisher.publish([peaker(f"seller{number}")])

    async def run(brokers):
        await publish(settings := Settings(broker=brokers.address), 0)
        brokers.leader(journal := journal_topic(settings.prefix).name).kill()
        # Each picks brokers at random, so some of these ask the dead one first.
        new_market = replace(settings, prefix="new")
        await asyncio.gather(publish(new_market, 0), *(publish(settings, n) for n in range(1, 12)))
        async with reading(settings, journal) as reader:
            return {m.value async for batch in reader.until(await reader.end()) for m in batch}

    with ThreeBrokers(tmp_path) as brokers:
        assert len(asyncio.run(run(brokers))) == 12


def test_tail_and_a_worker_find_a_broker_that_has_moved(tmp_path, morning):
    elsewhere, out = f"127.0.0.1:{free_ports(1)[0]}", tmp_path / "intervals"
    with (
        Kafka(tmp_path / "kafka") as broker,
        Service(f"{broker.address},{elsewhere}", tmp_path) as service,
        out.open("wb") as file,
    ):
        service.start_worker()
        command = [*OFFERSTREAM, "tail", "intervals"]
        tail = subprocess.Popen(command, stdout=file, env=service.environment)
        try:
            service.publish(morning[:-60])
            wait_until(out.read_bytes, "the first intervals")
            broker.move(elsewhere)
            service.publish(morning[-60:])
            expected = replayed(morning)["intervals"]
            wait_until(lambda: out.read_bytes().splitlines() == expected, "the later intervals")
        finally:
            tail.kill()
            tail.wait()
