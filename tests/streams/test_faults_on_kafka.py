import random
import signal

import pytest

from offerstream.streams.service.watchdog import STALLED
from tests.streams.faults import FAULTS, FaultRun
from tests.streams.kafka import free_ports, wait_until
from tests.streams.service import Service, replayed, running_local_broker

pytestmark = pytest.mark.kafka

QUICK = "--session-timeout-s=3"


def test_no_fault_loses_or_changes_a_record(kafka, kafka_service, day):
    outcomes = FaultRun(kafka, kafka_service, day, random.Random(1), [QUICK]).run()
    assert tuple(outcome.fault for outcome in outcomes) == FAULTS


@pytest.mark.parametrize("ordered", [True, False])
def test_a_kill_beside_a_checkpoint_loses_records_only_if_it_is_written_first(
    kafka_service, morning, ordered
):
    service = kafka_service
    service.publish(morning)
    faults = ["die_between_outputs_and_checkpoint", *([] if ordered else ["checkpoint_first"])]
    assert service.start_worker(QUICK, faults=faults).process.wait(120) == -signal.SIGKILL
    service.wait_until_shared([service.start_worker(QUICK)])
    if ordered:
        service.check_equals(replayed(morning))
        assert len(service.messages("intervals")) > len(service.table("intervals"))
    else:
        report = service.run("verify", "--wait-s=2", status=1).stdout
        assert "published: nothing" in report
        assert replayed(morning)["intervals"][0] not in service.table("intervals")


@pytest.mark.parametrize("fixed", [True, False])
def test_input_fetched_during_recovery_is_skipped_only_without_the_fix(
    kafka_service, morning, fixed
):
    service = kafka_service
    service.publish(morning[:-60])
    first = service.start_worker()
    service.table("intervals", at_least=1)
    first.stop()
    service.publish(morning[-60:-30])  # There to be fetched in the midst of the recovery.
    worker = service.start_worker(faults=["slow_seek", *([] if fixed else ["fausts_own_recovery"])])
    wait_until(worker.partitions, "the recovery")
    service.publish(morning[-30:])
    if fixed:
        service.check_equals(replayed(morning))
    else:
        assert worker.process.wait(60) == 1
        assert "SkippedInputError" in worker.log


def test_sigterm_saves_everything_so_that_nothing_is_repeated(service, morning):
    worker = service.start_worker()
    service.publish(morning[:-30])
    service.table("intervals", at_least=len(replayed(morning[:-30])["intervals"]))
    worker.stop()
    assert '"error"' not in worker.log
    service.publish(morning[-30:])
    resumed = service.start_worker().wait_for_log("resuming")["offsets"]
    assert resumed["route[0]"] > 0
    service.check_equals(tables := replayed(morning))
    assert [each.value() for each in service.messages("resources")].count(
        tables["resources"][0]
    ) == 1
    assert [each.value() for each in service.messages("intervals")] == tables["intervals"]


def test_a_worker_whose_fold_hangs_exits(service, morning):
    service.publish(morning)
    worker = service.start_worker("--stall-timeout-s=6", faults=["hang"])
    assert worker.process.wait(120) == STALLED
    assert "stalled, and exiting" in worker.log
    assert "in stuck" in worker.log  # The stack shows where.


def test_without_a_broker_a_worker_says_so_keeps_trying_and_can_be_stopped(tmp_path):
    with Service(f"127.0.0.1:{free_ports(1)[0]}", tmp_path) as service:
        worker = service.start_worker()
        assert "nothing is listening" in worker.wait_for_log("waiting for the broker")["cause"]
        wait_until(lambda: worker.log.count("waiting for the broker") > 1, "a second try")
        assert (worker.get("/health")[0], worker.get("/ready")[0]) == (200, 503)
        worker.stop()
        assert "cannot reach the broker" in service.run("tail", "intervals", status=2).stderr


@pytest.mark.usefixtures("local_broker")
def test_a_worker_that_starts_before_the_broker_works_once_it_is_up(tmp_path, morning):
    [port] = free_ports(1)
    with Service(f"127.0.0.1:{port}", tmp_path) as service:
        service.start_worker(QUICK).wait_for_log("waiting for the broker")
        with running_local_broker(port):
            service.publish(morning)
            service.check_equals(replayed(morning))
