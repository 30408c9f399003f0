"""Senders' topics on Apache Kafka. Most tests share one wall-clock market and its worker."""

import json
import time
from datetime import UTC, datetime, timedelta

import pytest
from confluent_kafka import ConsumerGroupTopicPartitions, TopicPartition, admin
from msgspec.structs import replace

from offerstream.events import BiddingWindowsRevised, ClockTicked, encode_event
from tests.streams.kafka import wait_until
from tests.streams.merge.offers import LONG_AGO, OPEN_DAY, offer, unit
from tests.streams.service import Service, replayed

pytestmark = pytest.mark.kafka


@pytest.fixture(scope="module")
def market(kafka, tmp_path_factory):
    with Service(kafka.address, tmp_path_factory.mktemp("senders")) as service:
        service.add_senders("operator", "elm", "oak")
        service.submit("operator", unit("E", "elm", agents=("late",)), unit("O", "oak"))
        service.wait_until_shared([service.start_worker(clock="wall")])
        yield service


def decision(service, sender, event):
    def found():
        return [each for each in service.told(sender, "decisions") if each["event"] == event]

    [only] = wait_until(found, f"{sender}'s decision on {event}")
    return only


def appended(message):
    return datetime.fromtimestamp(message.timestamp()[1] / 1000, UTC)


def test_the_topic_says_who_sent_an_event_and_when(market):
    claims = {"sender": "operator", "submitted": LONG_AGO, "received": LONG_AGO}
    market.submit("elm", offer("offer-1", "E"), offer("as-pjm", "O", **claims))
    market.submit("oak", offer("offer-1", "O", price=31.25))

    assert decision(market, "elm", "offer-1")["resource"] == "E"
    assert decision(market, "oak", "offer-1")["resource"] == "O"
    refused = decision(market, "elm", "as-pjm")
    assert (refused["sender"], refused["reasons"][0]["code"]) == ("elm", "not_authorized")
    [stamped] = [each for each in market.export() if each.id == "as-pjm"]
    [original] = [each for each in market.messages("in.elm") if b"as-pjm" in each.value()]
    assert (stamped.sender, stamped.submitted) == ("elm", appended(original))
    assert stamped.received >= stamped.submitted


def test_a_retry_has_a_later_append_time_and_is_still_a_retry(market):
    for name in ("retried", "retried", "after-the-retry"):
        market.submit("oak", offer(name, "O"))
    decision(market, "oak", "after-the-retry")
    assert decision(market, "oak", "retried")["accepted"]
    assert market.told("oak", "notices") == []


def test_a_seller_is_told_nothing_of_a_rivals_events(market):
    market.submit("elm", offer("twice", "O"), offer("twice", "O", price=26.0))
    market.submit("oak", offer("own", "O", price=31.25))
    assert decision(market, "oak", "own")["accepted"]
    notices = wait_until(lambda: market.told("elm", "notices"), "the notice")
    assert [each["code"] for each in notices] == ["id_reused"]
    assert not [each for each in market.messages("out.oak") if b"elm" in each.value()]
    assert not [each for each in market.messages("out.elm") if b"oak" in each.value()]


def test_resource_states_has_the_latest_state_by_resource(market):
    market.submit("operator", unit("S", "elm"), replace(unit("S", "oak"), id="sold"))

    def supplier():
        latest = {m.key(): json.loads(m.value()) for m in market.messages("resource_states")}
        return latest.get(b'["S"]', {}).get("supplier")

    wait_until(lambda: supplier() == "oak", "the new supplier")


def test_a_sender_that_is_added_while_the_worker_runs_is_merged(market):
    market.add_senders("late")
    market.submit("late", offer("by-agent", "E"))
    assert decision(market, "late", "by-agent")["accepted"]


def test_many_senders_that_are_added_at_once_each_get_a_topic_for_results(market):
    market.add_senders(*(names := [f"many-{number}" for number in range(20)]))
    market.submit(names[-1], offer("from-many", "E"))
    assert decision(market, names[-1], "from-many")["sender"] == names[-1]
    assert {f"{market.prefix}.out.{name}" for name in names} <= set(
        market.admin.list_topics().topics
    )


def test_a_topic_that_is_created_again_is_merged_from_its_start(market):
    [worker] = market.workers
    for name in ("before", "after"):
        market.add_senders("again")
        market.submit("again", offer(name, "E"))
        assert not decision(market, "again", name)["accepted"]
        [deleted] = market.admin.delete_topics([f"{market.prefix}.in.again"]).values()
        deleted.result()
        wait_until(lambda: worker.metric("sender_lag_messages", sender="again") is None, "deletion")


def test_junk_and_oversized_messages_are_explained_to_their_sender_alone(market):
    market.add_senders("noisy", config={"max.message.bytes": str(2**25)})
    readings = {f"{n:0190}": 1.0 for n in range(50_000)}
    fits_no_journal = {"type": "state_estimated", "id": "s", "at": "2020-01-01T00:00:00Z"}
    limit = admin.ConfigEntry(
        "max.message.bytes", str(2**23), incremental_operation=admin.AlterConfigOpType.SET
    )
    journal = admin.ConfigResource("topic", f"{market.prefix}.events", incremental_configs=[limit])
    market.admin.incremental_alter_configs([journal])[journal].result()
    bad = {
        "malformed": b"\x00\xff",
        "empty": None,
        "over the limit": b"x" * (2**24 + 1),
        "too large for the journal": json.dumps(fits_no_journal | {"mw": readings}),
    }
    market.produce(bad.values(), topic="in.noisy", config={"compression.type": "zstd"})
    # As on managed Kafka, this topic measures a batch as it is compressed.
    market.add_senders("packed", config={"compression.type": "producer"})
    packing = {"compression.type": "zstd", "message.max.bytes": 2**28}
    market.produce([bytes(2**26 + 1), encode_event(offer("next", "E"))], "in.packed", packing)
    market.submit("oak", offer("after-junk", "O"))

    assert decision(market, "oak", "after-junk")["accepted"]
    wait_until(lambda: len(market.told("noisy", "dead_letters")) == len(bad), "the dead letters")
    for offset, (letter, cause) in enumerate(
        zip(market.told("noisy", "dead_letters"), bad, strict=True)
    ):
        assert (letter["position"], cause in letter["cause"]) == (offset, True)
    decision(market, "packed", "next")
    assert "unpacks to over" in market.told("packed", "dead_letters")[0]["cause"]
    assert market.told("oak", "dead_letters") == []


def test_an_open_transaction_holds_back_only_its_own_topic_and_is_shown(market):
    [worker], held = market.workers, {}
    for topic, event in (
        ("in.elm", offer("held", "E")),
        ("events", ClockTicked(id="t", at=LONG_AGO)),
    ):
        producer = held[topic] = market.producer({"transactional.id": f"{market.prefix}.{topic}"})
        producer.init_transactions(60)
        producer.begin_transaction()
        producer.produce(f"{market.prefix}.{topic}", encode_event(event))
        producer.flush(60)
        if topic == "in.elm":
            market.submit("oak", offer("meanwhile", "O"))
            assert decision(market, "oak", "meanwhile")["accepted"]

    wait_until(lambda: worker.get("/ready")[0] == 503, "the worker to show the journal's")
    assert b"an open transaction at offset" in worker.get("/ready")[1]
    assert len(json.loads(worker.get("/health")[1])["open_transactions"]) == 2
    assert worker.metric("lag_messages", stage="route", partition="0") >= 1
    assert worker.metric("open_transaction_seconds", topic=f"{market.prefix}.events") > 5
    held["events"].abort_transaction(60)

    def warned():
        return [
            each for each in market.told("elm", "notices") if each["code"] == "transaction_open"
        ]

    wait_until(warned, "the seller to be told")
    status, body = worker.get("/ready")
    assert (status, json.loads(body)["open_transactions"]) == (200, [f"{market.prefix}.in.elm"])
    assert worker.metric("sender_lag_messages", sender="elm") == 1
    held["in.elm"].commit_transaction(60)
    assert decision(market, "elm", "held")["accepted"]


def test_kafkas_lag_tools_see_the_groups_offsets(market):
    topics = [f"{market.prefix}.{name}" for name in ("events", "in.elm", "state.1.price-input")]
    group = ConsumerGroupTopicPartitions(f"{market.prefix}.workers.1")

    def lags():
        [listed] = market.admin.list_consumer_group_offsets([group]).values()
        committed = {each.topic: each.offset for each in listed.result().topic_partitions}
        latest = {TopicPartition(topic, 0): admin.OffsetSpec.latest() for topic in topics}
        ends = market.admin.list_offsets(latest)
        return [end.result().offset - committed.get(tp.topic, -1) for tp, end in ends.items()]

    wait_until(lambda: lags() == [0, 0, 0], "no lag")


def test_the_export_replays_to_the_published_bytes(market):
    market.submit("oak", offer("last", "O"))
    decision(market, "oak", "last")
    market.workers[0].stop()
    market.check_equals({k: v for k, v in replayed(market.export()).items() if k != "intervals"})
    assert "records match" in market.run("verify", "--wait-s=2").stdout


@pytest.mark.parametrize("clock_moves_on", [False, True])
def test_an_outage_of_the_workers_makes_no_timely_offer_late(kafka_service, clock_moves_on):
    service = kafka_service
    service.add_senders("operator", "elm", "oak")
    service.publish([])
    producer = service.producer({"linger.ms": 0})
    producer.list_topics(timeout=60)  # It connects now, so that the timely offers go out at once.

    def submit(sender, *events):
        for event in events:
            producer.produce(f"{service.prefix}.in.{sender}", encode_event(event))
        assert producer.flush(60) == 0
        time.sleep(0.002)  # Not a wait: append times are in milliseconds, and these must differ.

    closes = datetime.now(UTC) + timedelta(seconds=3)
    windows = BiddingWindowsRevised(id="w", at=LONG_AGO, day=OPEN_DAY, day_ahead_closes=closes)
    submit("operator", unit("E", "elm"), unit("O", "oak"), windows)
    sent = [("oak", "O"), ("elm", "E"), ("oak", "O"), ("elm", "E")]
    for number, (sender, resource) in enumerate(sent):
        if number == 3:
            time.sleep(max(0, closes.timestamp() - time.time()) + 0.01)  # The deadline itself.
        submit(sender, offer(f"offer-{number}", resource))
    if clock_moves_on:  # A producer that writes to the journal itself is not held up by an outage.
        service.publish([ClockTicked(id="direct", at=LONG_AGO)])
    service.start_worker(clock="wall")

    decisions = [decision(service, sender, f"offer-{n}") for n, (sender, _) in enumerate(sent)]
    assert [each["accepted"] for each in decisions] == [True, True, True, False]
    assert decisions[3]["reasons"][0]["code"] == "market_closed"
    merged = [each for each in service.export() if each.id != "direct"][:7]
    assert [each.id for each in merged] == ["E", "O", "w", *(f"offer-{n}" for n in range(4))]
    assert all((each.receipt > each.submitted) == clock_moves_on for each in merged)
