"""A worker of this release takes over from a worker of the released commit itself."""

import json
import signal
import sys
from pathlib import Path

import pytest

from offerstream.events.results import DEFAULT_TABLES
from offerstream.replay.logs import read_logs
from tests.streams.days import first_hours
from tests.streams.service import replayed
from tests.streams.users import offer, peaker

pytestmark = pytest.mark.kafka

SCRIPT = Path(__file__).with_name("released_side.py")
QUICK = "--session-timeout-s=2"


class Takeover:
    def __init__(self, service, released):
        self.service, self.released = service, released
        self.program = [*released, "-m", "offerstream.cli"]
        service.run("day", log := service.folder / "day.jsonl", program=[*released, SCRIPT])
        self.events = list(read_logs([log]))
        self.lines, self.sent = log.read_bytes().splitlines(), 0

    def run_released(self, until_hour, lagging=None):
        """Returns the worker, when it has priced that many hours."""
        program = [*self.released, SCRIPT, "lagging", lagging] if lagging else self.program
        worker = self.service.start_worker(QUICK, program=program)
        worker.wait_for_log("joining the group")
        self.send(until_hour)
        self.service.table("intervals", at_least=round(12 * until_hour))
        return worker

    def send(self, until_hour):
        end = len(first_hours(self.events, until_hour))
        self.service.produce(self.lines[self.sent : end])
        self.sent = end

    def check_whole_and_unchanged(self):
        """Every target time is priced, and no key has had two values."""
        tables = replayed(self.events)
        for name in ("intervals", "decisions"):
            assert len(self.service.table(name, len(tables[name]))) == len(tables[name]), name
        said = self.service.run("verify").stdout
        for name in DEFAULT_TABLES:
            pairs = {(each.key(), each.value()) for each in self.service.messages(name)}
            assert len(pairs) == len(dict(pairs)), name
        assert len(self.service.table("resources")) == len(tables["resources"])
        return said


def test_a_worker_waits_for_the_released_one_to_stop_and_goes_on(kafka_service, released):
    service, takeover = kafka_service, Takeover(kafka_service, released)
    earlier = takeover.run_released(until_hour=16.5)
    worker = service.start_worker()
    worker.wait_for_log("waiting for the earlier release's workers to stop")
    earlier.stop()
    position = takeover.sent
    assert worker.wait_for_log('"upgraded"')["position"] == position
    takeover.send(until_hour=24)

    said = takeover.check_whole_and_unchanged()
    assert f"at position {position:,} of the journal" in said
    assert service.table("credits")
    for table in ("intervals", "decisions"):  # A subscriber need not upgrade with the workers.
        tailed = service.run("tail", table, "--no-follow", program=takeover.program).stdout
        assert tailed.encode().splitlines() == service.table(table)
    worker.stop()
    refusal = service.run("worker", "--clock=event", program=takeover.program, status=2).stderr
    assert "format version 2" in refusal
    assert "0 had to be published" in service.run("rebuild").stderr
    assert service.run("verify").stdout == said


def test_a_wall_clock_market_goes_on_with_the_released_example_programs(
    kafka_service, released, released_files
):
    service, program = kafka_service, [*released, "-m", "offerstream.cli"]
    earlier = service.start_worker(QUICK, clock="wall", program=program)
    service.publish([peaker("oak"), first := offer("oak-ct")])
    [before] = service.table("decisions", at_least=1)
    service.run("verify", program=program)
    assert "hourly_prices" in service.run("topics", "--apply", "--seller=elm").stdout
    earlier.stop()

    service.start_worker(clock="wall").wait_for_log('"upgraded"')
    service.publish([first, offer("oak-ct", id="offer-2", price=60.0)])  # The first is a retry.
    kept, after = service.table("decisions", at_least=2)
    assert (kept, json.loads(after)["event"]) == (before, "offer-2")
    assert json.loads(after)["accepted"]

    def run_example(name):
        example = [sys.executable, released_files / "examples" / name]
        return service.run(service.settings.broker, service.prefix, program=example).stdout

    run_example("publish_offer.py")
    offered = json.loads(service.table("decisions", at_least=3)[2])
    assert (offered["resource"], offered["accepted"]) == ("elm-ct", True)
    assert json.loads(run_example("plain_client.py"))["reasons"][0]["code"] == "unknown_resource"
    assert "Compared from the upgrade" in service.run("verify").stdout


@pytest.mark.parametrize("lagging", ["route,price", "resources"])
def test_work_that_a_killed_worker_did_after_its_checkpoints_is_not_published_again(
    kafka_service, released, lagging
):
    service, takeover = kafka_service, Takeover(kafka_service, released)
    takeover.run_released(until_hour=14).stop()
    earlier = takeover.run_released(until_hour=16.5, lagging=lagging)
    earlier.stop()  # Only the other stages checkpoint.
    earlier = takeover.run_released(until_hour=17, lagging=lagging)
    takeover.send(until_hour=20)
    earlier.kill()
    takeover.send(until_hour=24)

    if lagging == "resources":
        interrupted = service.start_worker(faults=["die_in_the_upgrade"])
        assert interrupted.process.wait(120) == -signal.SIGKILL
    workers = [service.start_worker(), service.start_worker()]
    assert "Compared from the upgrade" in takeover.check_whole_and_unchanged()
    [point] = json.loads(service.messages("setup")[-1].value())["upgrades"]
    assert len(first_hours(takeover.events, 16.9)) < point["position"] < takeover.sent
    assert [worker.process.poll() for worker in workers] == [None, None]


def test_rebuild_upgrades_a_market_whose_state_is_gone_and_keeps_its_records(
    kafka_service, released
):
    service, takeover = kafka_service, Takeover(kafka_service, released)
    takeover.run_released(until_hour=3).stop()
    topic = f"{service.prefix}.state.1.price-checkpoints"
    service.admin.delete_topics([topic])[topic].result()
    takeover.send(until_hour=4)
    said = service.run("worker", "--clock=event", status=2).stderr
    assert "cannot be upgraded" in said
    service.run_remedy(said)
    takeover.send(until_hour=24)
    service.start_worker()
    takeover.check_whole_and_unchanged()
