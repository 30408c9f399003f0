"""Topics that somebody else made, and clusters that limit what a topic may have."""

import asyncio
import json
from dataclasses import replace

import pytest
from confluent_kafka import admin

from offerstream.events import InputError, StateEstimated
from offerstream.market import load_rulebook
from offerstream.streams import Publisher, Settings
from offerstream.streams.broker import topic_config
from offerstream.streams.broker.cluster import connect
from offerstream.streams.broker.reader import Reader
from offerstream.streams.broker.roles import sender_topics, shared_topics
from offerstream.streams.broker.topic_checks import faults, wrong_settings
from offerstream.streams.service.startup import prepare
from offerstream.streams.setup import StateError, Wanted
from offerstream.streams.topics import StateTopics, journal_topic
from tests.streams.kafka import USER, wait_until
from tests.streams.service import Service, replayed
from tests.streams.users import flags_of, peaker

MIB = 2**20


def spec_of(prefix, name):
    specs = [*shared_topics(prefix), *sender_topics(prefix, ["elm"])]
    specs += StateTopics(prefix, 1, 4).specs()
    return next(spec for spec in specs if spec.name == f"{prefix}.{name}")


def create(service, name, partitions, config):
    topic = f"{service.prefix}.{name}"
    service.admin.create_topics([admin.NewTopic(topic, partitions, config=config)])[topic].result()
    wait_until(lambda: topic in service.admin.list_topics().topics, "the topic")


def config_of(service, topic):
    resource = admin.ConfigResource("topic", topic)
    entries = service.admin.describe_configs([resource])[resource].result()
    return {key: entry.value for key, entry in entries.items()}


def start(settings):
    return asyncio.run(prepare(settings, Wanted(rules=load_rulebook(), clock="wall")))


@pytest.mark.kafka
@pytest.mark.parametrize(
    ("name", "changed", "needed", "fatal"),
    [
        ("setup", {"retention.ms": "604800000"}, "retention.ms=-1", True),
        ("setup", {"retention.bytes": "1000000"}, "retention.bytes=-1", True),
        ("events", {"cleanup.policy": "compact,delete"}, "cleanup.policy=delete", True),
        ("events", {"message.timestamp.type": "CreateTime"}, "type=LogAppendTime", True),
        ("events", {"retention.ms": "604800000"}, "retention.ms=-1", False),
        ("events", {"max.message.bytes": "1048588"}, "max.message.bytes=8388608", False),
        ("in.elm", {"message.timestamp.type": "CreateTime"}, "type=LogAppendTime", True),
        ("out.elm", {"retention.ms": "1000"}, "retention.ms=-1", False),
        ("prices", {"cleanup.policy": "compact"}, "cleanup.policy=delete", False),
        ("resource_states", {"cleanup.policy": "delete"}, "cleanup.policy=compact", False),
        ("state.1.price-checkpoints", {"cleanup.policy": "delete"}, "policy=compact", True),
        ("state.1.price-input", {"max.message.bytes": "100000"}, "max.message.bytes=", True),
    ],
)
def test_a_wrong_setting_is_named(kafka_service, name, changed, needed, fatal):
    spec = spec_of(kafka_service.prefix, name)
    create(kafka_service, name, 1, spec.config | changed)

    async def check():
        async with connect(kafka_service.settings) as cluster:
            return await faults(cluster, spec, "wall")

    [fault] = asyncio.run(check())
    assert (fault.message.count("It needs"), fault.fatal) == (1, fatal)
    assert needed in fault.message


def test_a_setting_that_the_broker_does_not_report_is_not_assumed():
    wrong = wrong_settings(Settings(), journal_topic("offerstream"), {}, "wall")
    assert [each.key for each in wrong if each.fatal] == ["message.timestamp.type"]
    assert {"retention.ms", "cleanup.policy"} < {each.key for each in wrong}


@pytest.mark.kafka
def test_the_remedy_runs_as_typed_and_keeps_other_settings(kafka, kafka_service):
    service = kafka_service
    for name in ("events", "setup", "in.elm"):
        create(service, name, 1, {"segment.ms": "12345678"})
    tls = [f"--broker={kafka.sasl_address}", f"--tls-ca={kafka.certificate}"]
    said = service.run("worker", *flags_of(USER, service, kafka), *tls, status=2).stderr
    service.run_remedy(json.loads(said.splitlines()[-1])["cause"])
    start(service.settings)
    config = config_of(service, f"{service.prefix}.in.elm")
    assert (config["message.timestamp.type"], config["retention.ms"]) == ("LogAppendTime", "-1")
    assert config["segment.ms"] == "12345678"


@pytest.mark.kafka
def test_nobody_is_told_to_delete_a_journal_with_too_many_partitions(kafka_service):
    create(kafka_service, "events", 3, {})
    with pytest.raises(StateError, match=r"has 3 partitions and must have 1. Keep it") as refusal:
        start(kafka_service.settings)
    assert "delet" not in str(refusal.value)


@pytest.mark.kafka
def test_a_reader_of_a_deleted_topic_does_not_create_it(kafka_service):
    service, topic = kafka_service, f"{kafka_service.prefix}.prices"
    create(service, "prices", 1, {})

    async def read_on():
        async with Reader(service.settings, topic) as reader:
            service.admin.delete_topics([topic])[topic].result()
            while reader._consumer.partitions_for_topic(topic):
                await reader.poll()
            for _ in range(3):
                await reader._consumer._client.force_metadata_update()

    asyncio.run(asyncio.wait_for(read_on(), 60))
    assert topic not in service.admin.list_topics().topics


@pytest.fixture
def on_service(kafka, kafka_service):
    if not kafka.policy:
        pytest.skip("the policy that imitates managed services needs javac")
    return lambda *names: replace(
        kafka_service.settings, prefix="-".join([*names, kafka_service.prefix])
    )


@pytest.mark.kafka
@pytest.mark.parametrize(("name", "segment_bytes"), [("confluent", 50 * MIB), ("msk", 1024 * MIB)])
def test_a_managed_service_needs_no_flag(kafka_service, on_service, name, segment_bytes, morning):
    setup = start(settings := on_service(name))
    journal = config_of(kafka_service, f"{settings.prefix}.events")
    assert (journal["max.message.bytes"], journal["retention.ms"]) == (str(8 * MIB), "-1")
    assert journal["message.timestamp.type"] == "LogAppendTime"
    checkpoints = config_of(kafka_service, setup.topics.checkpoints("price"))
    assert checkpoints["cleanup.policy"] == "compact"
    assert checkpoints["segment.bytes"] == str(segment_bytes)

    with Service(kafka_service.settings.broker, kafka_service.folder) as market:
        market.settings = on_service(name, "day")
        market.start_worker(f"--prefix={market.prefix}")
        market.publish(morning)
        market.check_equals(replayed(morning))


@pytest.mark.kafka
def test_a_tighter_limit_takes_an_override_and_then_bounds_events(kafka_service, on_service):
    with pytest.raises(StateError, match=r"max.message.bytes.*--topic-config"):
        start(on_service("small"))
    overrides = {"max.message.bytes": str(2 * MIB)}
    start(settings := replace(on_service("small"), topic_config=overrides))
    unit = peaker("elm")
    readings = {f"a-resource-named-{n}": 1.5 for n in range(90_000)}

    async def publish():
        async with Publisher(settings) as publisher:
            await publisher.publish([unit, StateEstimated(id="large", at=unit.at, mw=readings)])

    with pytest.raises(InputError, match=r"'large' has .* max.message.bytes is 2,097,152"):
        asyncio.run(publish())
    kafka_service.settings = settings
    assert kafka_service.messages("events") == []


def test_an_override_can_name_its_topics_and_leave_a_setting_out():
    overrides = {"in.elm:retention.ms": "2", "in:retention.ms": "1", "compression.type": ""}
    settings = Settings(prefix="p", topic_config=overrides)
    specs = [journal_topic("p"), *sender_topics("p", ["elm", "elm2"])[::2]]
    configs = [topic_config.choices(settings, spec)[0] for spec in specs]
    assert [each["retention.ms"] for each in configs] == ["-1", "2", "1"]
    assert not any("compression.type" in each for each in configs)
