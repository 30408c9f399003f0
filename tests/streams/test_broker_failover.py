"""Clients go on when a broker dies or moves."""

import asyncio
from dataclasses import replace

import pytest

from offerstream.events import DeadLetter
from offerstream.streams import Publisher, Settings, follow
from offerstream.streams.broker.cluster import connect
from offerstream.streams.broker.reader import reading
from offerstream.streams.broker.writer import writing
from offerstream.streams.topics import Write, journal_topic, result_topic
from tests.streams.kafka import Kafka, ThreeBrokers, free_ports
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


def test_a_follower_and_a_writer_find_a_broker_that_has_moved(tmp_path):
    async def run(broker, elsewhere):
        settings = Settings(broker=f"{broker.address},{elsewhere}")
        async with connect(settings) as cluster:
            await cluster.ensure([topic := result_topic(settings.prefix, "dead_letters")])
        letters = follow(DeadLetter, settings)
        async with writing(settings, patience_s=180) as writer:
            for number in range(2):
                if number:
                    await asyncio.to_thread(broker.move, elsewhere)
                value = b'{"position":%d,"cause":"","excerpt":""}' % number
                message = b"[%d]" % number, value, b"1.route.0:%d" % number
                await writer.append(Write(topic.name, 0, [message]))
                assert (await anext(letters)).position == number
        await letters.aclose()

    with Kafka(tmp_path) as broker:
        asyncio.run(asyncio.wait_for(run(broker, f"127.0.0.1:{free_ports(1)[0]}"), 180))
