"""The ACLs that `offerstream topics` prints, on a broker that enforces them."""

import asyncio
import json
import subprocess
from contextlib import suppress

import pytest
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, TopicPartition, admin
from msgspec.structs import replace

from offerstream.events import Decision, InputError, Interval, encode_event
from offerstream.market import load_rulebook
from offerstream.replay.logs import write_log
from offerstream.streams import MissingRightError, Publisher, follow
from offerstream.streams.broker.cluster import connect
from offerstream.streams.broker.reader import reading
from offerstream.streams.service.startup import prepare
from offerstream.streams.setup import Wanted
from tests.streams.days import first_hours
from tests.streams.kafka import PASSWORD, USER, run_script, wait_until
from tests.streams.service import OFFERSTREAM, Service, replayed
from tests.streams.users import flags_of, offer, peaker, settings_of


def printed(*arguments, status=0):
    done = subprocess.run([*OFFERSTREAM, "topics", *arguments], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def market(kafka, day, tmp_path_factory):
    """Set up by the printed script alone. Sellers elm and elm2 have each sent an `offer-1`."""
    with Service(kafka.address, folder := tmp_path_factory.mktemp("acls")) as service:
        sellers = ["--seller=elm", "--seller=elm2=User:elm2"]
        script = service.run(
            "topics", "--format=shell", *sellers, f"--broker={kafka.login_address}"
        )
        (login := folder / "admin login.properties").write_text(
            "security.protocol=SASL_PLAINTEXT\nsasl.mechanism=PLAIN\n"
            "sasl.jaas.config=org.apache.kafka."
            f'common.security.plain.PlainLoginModule required username="{USER}" '
            f'password="{PASSWORD}";\n'
        )
        run_script(script.stdout, folder, "--command-config", login)
        service.start_worker(*flags_of("worker", service, kafka))
        service.events = first_hours(day, 0.5)
        service.now = service.events[-1].receipt
        units = [peaker(name, service.now) for name in ("elm", "elm2")]
        write_log([*service.events, *units], log := folder / "operator.jsonl")
        service.run("publish", log, "--sender=operator", *flags_of("operator", service, kafka))
        service.decisions = {
            name: submit(name, service, kafka, offer(f"{name}-ct", service.now, price=price))
            for name, price in (("elm", 50.0), ("elm2", 77.0))
        }
        yield service


def submit(user, service, kafka, event):
    async def send():
        async with Publisher(settings_of(user, service, kafka), sender=user) as publisher:
            return await publisher.submit(event, timeout_s=120)

    return asyncio.run(send())


@pytest.mark.kafka
def test_each_seller_gets_the_decision_on_its_own_id(market, kafka):
    for name, decision in market.decisions.items():
        assert (decision.event, decision.resource) == ("offer-1", f"{name}-ct")
        assert (decision.sender, decision.accepted) == (name, True)
    retry = replace(offer("elm-ct", market.now), at=market.events[0].at)
    assert submit("elm", market, kafka, retry) == market.decisions["elm"]
    with pytest.raises(InputError, match="already used for another event"):
        submit("elm", market, kafka, offer("elm-ct", market.now, price=51.0))

    claimed = replace(offer("elm2-ct", market.now, id="offer-2"), sender="elm2")
    refusal = submit("elm", market, kafka, claimed)
    assert (refusal.sender, refusal.reasons[0].code) == ("elm", "not_authorized")
    own = market.run("tail", "out.elm", "--no-follow", *flags_of("elm", market, kafka)).stdout
    decisions = [row for row in map(json.loads, own.splitlines()) if row["table"] == "decisions"]
    assert [(row["event"], row["sender"]) for row in decisions] == [
        ("offer-1", "elm"),
        ("offer-2", "elm"),
    ]

    async def rivals_own():
        settings = settings_of("elm2", market, kafka)
        return [each async for each in follow(Decision, settings, sender="elm2", wait=False)]

    assert asyncio.run(rivals_own()) == [market.decisions["elm2"]]


@pytest.mark.kafka
def test_with_another_client_a_seller_reads_its_own_topic_and_writes_only_as_itself(market, kafka):
    login = {
        "bootstrap.servers": kafka.login_address,
        "security.protocol": "SASL_PLAINTEXT",
        "sasl.mechanism": "PLAIN",
        "sasl.username": "elm",
        "sasl.password": PASSWORD,
    }
    consumer = Consumer(login | {"group.id": "elm", "enable.auto.commit": False, "log_level": 0})
    consumer.assign([TopicPartition(f"{market.prefix}.out.elm", 0, OFFSET_BEGINNING)])
    while (message := consumer.poll(60)).error():
        assert message.error().code() == KafkaError.GROUP_AUTHORIZATION_FAILED
    consumer.close()
    assert b'"elm-ct"' in message.value()

    async def read_rivals():
        async with reading(settings_of("elm", market, kafka), f"{market.prefix}.in.elm2") as reader:
            await reader.poll()

    with pytest.raises(MissingRightError, match=r"Read right on the topic \S+\.in\.elm2\."):
        asyncio.run(read_rivals())

    producer, outcomes = market.producer(login), {}
    topics = [name for name in market.admin.list_topics().topics if name.startswith(market.prefix)]
    value = encode_event(offer("elm-ct", market.now))
    for topic in (*topics, f"{market.prefix}.in.elm3"):
        producer.produce(topic, value, on_delivery=lambda e, m: outcomes.update({m.topic(): e}))
    assert producer.flush(60) == 0
    assert outcomes.pop(f"{market.prefix}.in.elm") is None
    assert len(outcomes) == len(topics) > 20
    assert {error.code() for error in outcomes.values()} == {KafkaError.TOPIC_AUTHORIZATION_FAILED}


@pytest.mark.kafka
@pytest.mark.parametrize(
    ("user", "expected"),
    [
        ("elm", {"in.elm", "out.elm"}),
        ("subscriber", {"intervals", "prices", "hourly_prices", "advance_intervals"}),
    ],
)
def test_sellers_and_subscribers_can_read_no_rivals_offers(market, kafka, user, expected):
    async def readable():
        names = set()
        async with connect(settings_of(user, market, kafka)) as cluster:
            for topic in market.admin.list_topics().topics:
                with suppress(MissingRightError):
                    await cluster.partitions(topic, "Read")
                    names.add(topic.removeprefix(f"{market.prefix}."))
        return names

    assert asyncio.run(readable()) == expected


@pytest.mark.kafka
def test_a_client_is_told_which_right_it_lacks(market, kafka):
    said = market.run("tail", "decisions", *flags_of("subscriber", market, kafka), status=2).stderr
    assert f"user subscriber lacks the Read right on the topic {market.prefix}.decisions" in said
    assert f"{market.prefix}.decisions" in market.run_remedy(said).stdout
    for command in (["verify"], ["export", "--out=-"]):
        said = market.run(*command, *flags_of("subscriber", market, kafka), status=2).stderr
        assert f"lacks the Read right on the topic {market.prefix}." in said

    async def publish(user, sender):
        async with Publisher(settings_of(user, market, kafka), sender=sender):
            pass

    with pytest.raises(MissingRightError, match=r"Write right on the topic \S+\.in\.elm2\."):
        asyncio.run(publish("elm", "elm2"))
    with pytest.raises(MissingRightError, match=r"Write right on the topic \S+\.events\."):
        asyncio.run(publish("operator", None))


@pytest.mark.kafka
def test_the_other_roles_can_do_their_jobs(market, kafka):
    async def prices():
        settings = settings_of("subscriber", market, kafka)
        return [each.energy_price async for each in follow(Interval, settings, wait=False)]

    expected = [json.loads(line)["energy_price"] for line in replayed(market.events)["intervals"]]
    market.table("intervals", at_least=len(expected))
    assert asyncio.run(prices()) == expected != []
    operator = flags_of("operator", market, kafka)
    market.run("verify", *operator)
    assert '"sender":"elm2"' in market.run("export", "--out=-", *operator).stdout
    assert "elm-ct" in market.run("tail", "resource_states", "--no-follow", *operator).stdout

    worker = market.workers[0]
    worker.stop()
    assert "lacks the" not in worker.log
    as_worker = flags_of("worker", market, kafka)
    said = market.run("rebuild", "--replace-results", *as_worker, status=2).stderr
    assert "user worker lacks the" in said
    maintainer = flags_of("maintainer", market, kafka)
    assert "lacks" not in market.run("rebuild", "--replace-results", *maintainer).stderr
    assert "Created" in market.run("topics", "--apply", "--seller=oak", *maintainer).stdout


@pytest.fixture(scope="module")
def worker_acls():
    acls = json.loads(printed("--json", "--prefix=PREFIX"))["acls"]
    return [each for each in acls if each["role"] == "worker"]


@pytest.mark.kafka
@pytest.mark.parametrize(
    ("operation", "name", "named"),
    [
        ("Read", "workers.", "group PREFIX.workers.1"),
        ("DescribeConfigs", "events", "topic PREFIX.events"),
        ("Read", "events", "topic PREFIX.events"),
        ("Read", "setup", "topic PREFIX.setup"),
        ("Write", "credits", "topic PREFIX.credits"),
        ("Create", "state.", "topic PREFIX.state.1."),
    ],
)
def test_a_worker_is_told_which_right_it_lacks(
    kafka, kafka_service, worker_acls, operation, name, named
):
    service = kafka_service
    bindings = [
        admin.AclBinding(
            each["resource"],
            each["name"].replace("PREFIX", service.prefix),
            each["pattern"],
            each["principal"],
            "*",
            each["operation"].replace("Configs", "_CONFIGS"),
            "allow",
        )
        for each in worker_acls
        if (each["operation"], each["name"]) != (operation, f"PREFIX.{name}")
    ]
    assert len(bindings) == len(worker_acls) - 1
    for created in service.admin.create_acls(bindings).values():
        created.result()
    last = admin.AclBindingFilter("any", bindings[-1].name, "any", None, None, "any", "any")
    wait_until(lambda: service.admin.describe_acls(last).result(), "the ACLs to apply")
    wanted = Wanted(rules=load_rulebook(), clock="wall")
    with pytest.raises(InputError) as refusal:
        asyncio.run(prepare(settings_of("worker", service, kafka), wanted))
    assert f"{operation} right on the {named.replace('PREFIX', service.prefix)}" in str(
        refusal.value
    )


def test_the_text_shows_every_role_without_a_broker():
    text = printed("--prefix=pjm")
    for expected in ("pjm.in.SELLER", "pjm.workers.*", "message.timestamp.type=LogAppendTime"):
        assert expected in text
    roles = [line.split()[0] for line in text.splitlines() if "(User:" in line]
    assert roles == ["worker", "operator", "seller", "subscriber", "maintainer"]


@pytest.mark.parametrize(
    ("seller", "cause"),
    [("worker", "could read its rivals' offers"), ("a.b", "letters, digits"), ("operator", "name")],
)
def test_a_seller_that_the_acls_could_not_keep_apart_is_refused(seller, cause):
    assert cause in printed(f"--seller={seller}", status=2)
