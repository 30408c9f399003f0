"""What an operator does after a fault, and that each suggested command works as typed."""

import json
import signal

import pytest
from confluent_kafka import TopicPartition, admin

from offerstream.events import CostScheduleElected, StateEstimated, encode_event
from offerstream.replay.logs import write_log
from tests.streams.days import DAY
from tests.streams.kafka import PASSWORD, wait_until
from tests.streams.service import faulty, replayed

pytestmark = pytest.mark.kafka


def test_a_large_and_nearly_sorted_event_is_folded_rebuilt_and_replayed(service, morning):
    names = [f"unit-{number:06}" for number in range(100_000)]
    readings = dict.fromkeys([names[-1], *names[:-1]], 0.0)
    large = StateEstimated(id="large", at=morning[0].at, mw=readings)
    probe = CostScheduleElected(id="after", at=large.at, resource="nobody", day=DAY)
    assert len(encode_event(large)) > 1_600_000
    service.publish([large, probe])
    worker = service.start_worker("--shards=1")
    assert json.loads(service.table("decisions", 1)[0])["event"] == "after"
    assert len(service.table("notices", len(names))) == len(names)  # None is registered.
    worker.stop()
    assert "0 had to be published" in service.run("rebuild").stderr
    write_log([large, probe], log := service.folder / "large.jsonl")
    service.run("replay", log, "--out", service.folder / "results")


def test_a_process_that_dies_names_the_position_and_the_remedy_works(service, morning):
    cut = len(morning) - 30
    poison = CostScheduleElected(id="poison", at=morning[cut].receipt, resource="a", day=DAY)
    service.publish([*morning[:cut], poison, *morning[cut:]])
    worker = service.start_worker("--session-timeout-s=2", faults=["out_of_memory"])
    assert worker.process.wait(120) == -signal.SIGKILL
    wait_until(lambda: "the process died" in worker.log, "the last words")
    last_words = worker.wait_for_log("the process died")
    assert last_words["event"].endswith(f"position {cut} of the journal")

    said = service.run("rebuild", program=faulty("crash"), status=-signal.SIGSEGV).stderr
    assert f" in position {cut} of the journal\n" in said  # The stack, if nothing else is left.
    service.run_remedy(last_words["remedy"])
    service.check_equals(replayed(morning))
    assert [json.loads(line)["position"] for line in service.table("dead_letters")] == [cut]


def test_an_expired_setup_is_not_replaced_in_silence(kafka_service, morning):
    service = kafka_service
    service.publish(morning[:-30])
    worker = service.start_worker()
    service.table("intervals", at_least=1)
    worker.stop()
    [expired] = service.admin.delete_records(
        [TopicPartition(f"{service.prefix}.setup", 0, 1)]
    ).values()
    expired.result()

    said = service.run("worker", status=2).stderr
    assert f"{service.prefix}.setup has expired" in said
    assert "add --clock" in service.run("export", "--out=-", status=2).stderr
    service.run_remedy(said.replace("--clock=wall", "--clock=event"))
    service.publish(morning[-30:])
    service.start_worker()
    service.check_equals(replayed(morning))


def test_a_journal_with_too_many_partitions_can_be_exported(kafka_service, morning):
    service, journal = kafka_service, f"{kafka_service.prefix}.events"
    service.admin.create_topics([admin.NewTopic(journal, 3)])[journal].result()
    events = list({each.receipt: each for each in morning}.values())
    for partition in range(3):
        service.produce(map(encode_event, events[partition::3]), partition=partition)
    said = service.run("worker", "--clock=event", status=2).stderr
    assert "has 3 partitions" in said
    assert "delete" not in said
    assert service.export() == events


def test_missing_rights_are_named_and_lock_nobody_out(kafka, kafka_service, morning):
    service, password = kafka_service, kafka_service.folder / "password"
    password.write_text(PASSWORD)
    login = [f"--broker={kafka.sasl_address}", f"--tls-ca={kafka.certificate}"]
    login += ["--sasl-mechanism=PLAIN", "--sasl-username=maintainer"]
    login += [f"--sasl-password-file={password}"]

    def allow(resource, *operations):
        bindings = [
            admin.AclBinding(
                resource, service.prefix, "PREFIXED", "User:maintainer", "*", operation, "ALLOW"
            )
            for operation in operations
        ]
        for created in service.admin.create_acls(bindings).values():
            created.result()

    allow("TOPIC", "READ", "WRITE", "CREATE", "DESCRIBE_CONFIGS")
    service.publish(morning)
    said = service.run("worker", "--clock=event", *login, status=2).stderr
    assert f"lacks the Read right on the group {service.prefix}.workers.1" in said

    allow("GROUP", "READ")
    said = service.run("rebuild", "--replace-results", *login, status=2).stderr
    assert f"lacks the Delete right on the topic {service.prefix}." in said
    assert "left in place" in service.run("rebuild", *login).stderr
    service.wait_until_shared([service.start_worker(*login)])
    service.check_equals(replayed(morning))
