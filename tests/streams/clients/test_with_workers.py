"""Subscribers of real workers, through a rebuild and an upgrade."""

import json
import subprocess
from contextlib import ExitStack

import pytest

from tests.streams.broker.test_topic_settings import config_of
from tests.streams.days import first_hours
from tests.streams.journal.upgrade.test_on_kafka import Takeover
from tests.streams.kafka import wait_until
from tests.streams.service import OFFERSTREAM, replayed

pytestmark = pytest.mark.kafka

SEVEN = ("decisions", "resources", "intervals", "hours", "prices", "hourly_prices", "credits")


def test_seven_tails_go_on_through_a_rebuild_that_replaces_the_results(kafka_service, day):
    service, before, after = kafka_service, first_hours(day, 0.5), first_hours(day, 1.25)
    worker = service.start_worker()
    service.publish(before)

    def wait_for_lines(events):
        tables = replayed(events)
        for name in SEVEN:
            out = service.folder / name
            wait_until(lambda: out.read_bytes().count(b"\n") >= len(tables[name]), name)  # noqa: B023
            assert sorted(out.read_bytes().splitlines()) == sorted(tables[name]), name

    with ExitStack() as stack:
        tails = []
        for name in SEVEN:
            out = stack.enter_context((service.folder / name).open("wb"))
            command = [*OFFERSTREAM, "tail", name]
            tails.append(
                stack.enter_context(subprocess.Popen(command, stdout=out, env=service.environment))
            )
            stack.callback(tails[-1].kill)
        wait_for_lines(before)
        worker.stop()
        service.run("rebuild", "--replace-results", "--shards=3")
        service.start_worker()
        service.publish(after[len(before) :])
        wait_for_lines(after)
        assert [each.poll() for each in tails] == [None] * 7
    for name in SEVEN:
        assert config_of(service, f"{service.prefix}.{name}")["retention.ms"] == "-1"


def test_a_cursor_goes_on_from_the_released_workers_rows_to_this_ones(kafka_service, released):
    service, takeover = kafka_service, Takeover(kafka_service, released)

    def tail():
        said = service.run("tail", "resources", "--no-follow", f"--cursor={service.folder}/cursor")
        return [
            (row["target"], row["resource"]) for row in map(json.loads, said.stdout.splitlines())
        ]

    earlier = takeover.run_released(until_hour=1)
    first = tail()
    takeover.send(until_hour=2)
    earlier.kill()
    takeover.send(until_hour=3)
    service.start_worker()
    rows = map(json.loads, replayed(takeover.events[: takeover.sent])["resources"])
    expected = sorted((row["target"], row["resource"]) for row in rows)
    service.table("resources", at_least=len(expected))
    assert 0 < len(first) < len(expected)
    assert sorted(first + tail()) == expected
