import json
from contextlib import closing
from datetime import UTC, datetime
from urllib.parse import quote

import pytest
from confluent_kafka import Consumer, TopicPartition, admin
from prometheus_client.parser import text_string_to_metric_families

from offerstream.events import ClockTicked, CostScheduleElected, ResourceRegistered
from tests.streams.days import DAY
from tests.streams.kafka import wait_until
from tests.streams.service import replayed

pytestmark = pytest.mark.kafka


def fold_and_stop(service, events):
    worker = service.start_worker()
    service.publish(events)
    service.check_equals(replayed(events))
    worker.stop()


def samples(worker):
    families = text_string_to_metric_families(worker.get("/metrics")[1].decode())
    return [sample for family in families for sample in family.samples]


def test_any_worker_answers_for_the_whole_market(service, morning):
    workers = [service.start_worker(), service.start_worker()]
    service.wait_until_shared(workers)
    at = morning[-1].receipt
    odd = ResourceRegistered(id="odd", at=at, resource="a/b ?%é", supplier="s", kind="steam")
    refused = CostScheduleElected(id="refused", at=at, resource="nobody", day=DAY)
    service.publish(events := [*morning, odd, refused])
    service.check_equals(tables := replayed(events))
    latest = b"[%b]" % b",".join(tables["intervals"][-2:])

    def caught_up(worker):
        lags = [each.value for each in samples(worker) if each.name == "offerstream_lag_messages"]
        return lags and not any(lags) and worker.get("/intervals?limit=2") == (200, latest)

    wait_until(lambda: all(map(caught_up, workers)), "no lag, and the latest intervals")
    for name in [each.resource for each in events if isinstance(each, ResourceRegistered)]:
        first, second = (worker.get(f"/resources/{quote(name, safe='')}") for worker in workers)
        assert first == second
        assert (first[0], name in json.dumps(json.loads(first[1]), ensure_ascii=False)) == (
            200,
            True,
        )
    for worker in workers:
        assert worker.wait_for_log("serving HTTP")["url"].startswith("http://127.0.0.1:")
        paths = ("/health", "/resources/nobody", "/intervals?limit=x", "/intervals?limit=301")
        assert [worker.get(path)[0] for path in paths] == [200, 404, 400, 400]
        assert worker.get("/intervals", {"Host": "example.test"})[0] == 403
        [age] = [each.value for each in samples(worker) if "interval_age" in each.name]
        assert age == pytest.approx((datetime.now(UTC) - at).total_seconds(), abs=300)
    rejections = [
        each.value
        for worker in workers
        for each in samples(worker)
        if (each.name, each.labels)
        == ("offerstream_rejections_total", {"code": "unknown_resource"})
    ]
    assert sum(rejections) == b"".join(tables["decisions"]).count(b"unknown_resource") > 0


def test_workers_pass_the_token_on_when_they_ask_each_other(service, morning):
    service.environment["OFFERSTREAM_TOKEN"] = "s3cret"
    service.wait_until_shared(workers := [service.start_worker(), service.start_worker()])
    units = [each for each in morning if isinstance(each, ResourceRegistered)]
    service.publish(units)
    service.table("resource_states", at_least=len(units))
    for worker in workers:
        paths = [f"/resources/{each.resource}" for each in units]
        assert {worker.get(path)[0] for path in paths} == {401}
        assert {worker.get(path, {"Authorization": "Bearer s3cret"})[0] for path in paths} == {200}


def test_topics_are_created_to_keep_the_journal_and_compact_the_checkpoints(kafka_service):
    service = kafka_service
    assert "lower --replication" in service.run("worker", "--replication=3", status=2).stderr
    service.start_worker("--replication=1", "--shards=3").wait_for_log("joining the group")
    cluster = admin.AdminClient({"bootstrap.servers": service.settings.broker})

    def described(name):
        resource = admin.ConfigResource("topic", topic := f"{service.prefix}.{name}")
        config = cluster.describe_configs([resource])[resource].result()
        partitions = len(cluster.list_topics(topic).topics[topic].partitions)
        return partitions, config["cleanup.policy"].value, config["retention.ms"].value

    assert described("events") == described("intervals") == (1, "delete", "-1")
    assert described("state.1.resources-input") == (3, "delete", str(7 * 24 * 3_600_000))
    assert described("state.1.resources-checkpoints")[:2] == (3, "compact")

    cluster.create_topics([admin.NewTopic(wide := f"{service.prefix}-2.events", 2)])[wide].result()
    said = service.run("worker", f"--prefix={service.prefix}-2", status=2).stderr
    assert "has 2 partitions and must have 1" in said


def test_verify_shows_a_changed_an_extra_and_a_missing_record(service, morning):
    fold_and_stop(service, morning[:-10])
    service.produce([b"{}"], topic="credits", key=b'["forged"]')
    report = service.run("verify", status=1).stdout
    assert 'credits ["forged"]\n  published: {}\n  replayed:  nothing' in report

    service.publish(morning[-10:])
    assert "published: nothing" in service.run("verify", "--wait-s=0", status=1).stdout

    original = service.messages("intervals")[3]
    changed = original.value().replace(b'"stale":false', b'"stale":true')
    service.produce([changed], topic="intervals", key=original.key())
    report = service.run("verify", "--wait-s=0", status=1).stdout
    assert f"published: {changed.decode()}\n  replayed:  {original.value().decode()}" in report
    tailed = service.run("tail", "intervals", "--no-follow")
    assert changed.decode() not in tailed.stdout
    assert "no worker wrote it" in tailed.stderr


def test_a_worker_refuses_another_setup_until_the_state_is_rebuilt(service, morning):
    fold_and_stop(service, morning[:-60])
    said = service.run("worker", "--clock=event", "--shards=2", status=2).stderr
    assert "built with --shards 4" in said

    service.publish(morning[-60:-30])
    service.run_remedy(said)
    service.publish(morning[-30:])
    worker = service.start_worker("--shards=2")
    assert worker.wait_for_log("resuming")["offsets"]["route[0]"] == len(morning) - 30
    service.check_equals(tables := replayed(morning))
    assert len(service.messages("resources")) == len(tables["resources"])
    worker.stop()

    rules = service.folder / "closed.toml"
    rules.write_text('extends = "soak-2020"\n[windows]\nday_ahead_closes = 00:30:00\n')
    said = service.run("rebuild", f"--rules={rules}", status=2).stderr
    assert "--replace-results" in said
    # These readers would have the broker create any topic that they miss.
    options = {
        "bootstrap.servers": service.settings.broker,
        "group.id": f"{service.prefix}.readers",
    }
    options |= {"allow.auto.create.topics": True, "topic.metadata.refresh.interval.ms": 50}
    with closing(Consumer(options)) as reader:
        reader.assign([TopicPartition(f"{service.prefix}.{name}", 0, 0) for name in tables])
        assert reader.poll(60)
        service.run_remedy(said)
    service.check_equals(replayed(morning, rules))
    service.run("verify")
    topics = [admin.ConfigResource("topic", f"{service.prefix}.{name}") for name in tables]
    configs = service.admin.describe_configs(topics).values()
    assert {each.result()["retention.ms"].value for each in configs} == {"-1"}


def test_an_event_that_breaks_a_fold_stops_the_worker_and_can_be_set_aside(service, morning):
    cut = len(morning) - 30
    poison = ClockTicked(id="poison", at=morning[cut].receipt)
    service.publish([*morning[:cut], poison, *morning[cut:]])
    worker = service.start_worker(faults=["poison"])
    assert worker.process.wait(120) == 1
    assert f"at position {cut} of the journal" in worker.log
    service.run("rebuild", f"--skip={cut}")
    service.wait_until_shared([service.start_worker(faults=["poison"])])
    service.check_equals(replayed(morning))
    assert [json.loads(line)["position"] for line in service.table("dead_letters")] == [cut]
    service.run("verify")


def test_input_that_the_broker_has_deleted_stops_the_worker(kafka_service, morning):
    service = kafka_service
    service.publish(morning)
    cluster = admin.AdminClient({"bootstrap.servers": service.settings.broker})
    partition = TopicPartition(f"{service.prefix}.events", 0, 5)
    [deleted] = cluster.delete_records([partition]).values()
    deleted.result()
    assert "no longer has offset 0" in service.run("worker", "--clock=event", status=2).stderr
    assert "deleted the first 5 messages" in service.run("export", "--out=-", status=2).stderr
