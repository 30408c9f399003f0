import asyncio
import json
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

import pytest
from confluent_kafka import admin

from offerstream.events import OfferSubmitted, ResourceRegistered, ScedSolved, encode_event
from offerstream.market import load_rulebook
from offerstream.market.calendar import INTERVAL, target_at_or_before
from offerstream.streams.service.ticker import tick_on_time
from offerstream.streams.setup import Setup
from offerstream.streams.stages.runner import StageRunner
from tests.streams.kafka import wait_until

LONG_AGO = datetime(2020, 7, 13, 12, tzinfo=UTC)
UNIT = ResourceRegistered(id="unit", at=LONG_AGO, resource="a", supplier="s", kind="steam")


def offer(name, day):
    terms = {"basis": "cost", "curve": ((100.0, 25.0),), "eco_max_mw": 100.0}
    return OfferSubmitted(id=name, at=LONG_AGO, resource="a", schedule="c", day=day, **terms)


@pytest.mark.kafka
def test_backdating_does_not_beat_a_deadline(kafka_service):
    service = kafka_service
    service.wait_until_shared([service.start_worker(clock="wall")])
    started = datetime.now(UTC)
    events = [
        UNIT,
        offer("late", date(2020, 7, 15)),
        offer("ahead", (started + timedelta(3)).date()),
    ]
    values = [
        json.loads(encode_event(each)) | {"received": "2020-07-13T12:00:00Z"} for each in events
    ]
    service.produce(map(json.dumps, values), timestamp=int(LONG_AGO.timestamp() * 1000))

    decisions = [json.loads(line) for line in service.table("decisions", at_least=2)]
    assert {each["event"]: each["accepted"] for each in decisions} == {"late": False, "ahead": True}
    for each in decisions:
        assert started - timedelta(seconds=1) < datetime.fromisoformat(each["received"])
    service.run("verify")
    service.run("export", "--out", log := service.folder / "exported.jsonl")
    service.run("replay", log, "--out", out := service.folder / "results")
    assert (out / "decisions.jsonl").read_bytes().splitlines() == service.table("decisions")
    assert "--clock wall" in service.run("publish", log).stderr


@pytest.mark.kafka
def test_intervals_close_although_the_feeds_fell_silent(kafka_service):
    # The journal begins with the producer's timestamps, which stands in for waiting ten minutes.
    service, topic = kafka_service, f"{kafka_service.prefix}.events"
    cluster = admin.AdminClient({"bootstrap.servers": service.settings.broker})
    cluster.create_topics([admin.NewTopic(topic, 1)])[topic].result()
    target = target_at_or_before(datetime.now(UTC)) - INTERVAL
    case = ScedSolved(id="s", at=target, case="s", target=target, approved=True, dispatch_mw={})
    service.produce([encode_event(case)], timestamp=int(target.timestamp() - 60) * 1000)

    refusal = service.run("worker", status=2).stderr
    assert "message.timestamp.type=LogAppendTime" in refusal
    stamping = admin.ConfigEntry(
        "message.timestamp.type", "LogAppendTime", incremental_operation=admin.AlterConfigOpType.SET
    )
    resource = admin.ConfigResource("topic", topic, incremental_configs=[stamping])
    cluster.incremental_alter_configs([resource])[resource].result()

    def stamped():
        config = cluster.describe_configs([resource])[resource].result()
        return config["message.timestamp.type"].value == "LogAppendTime"

    wait_until(stamped, "the new configuration")
    service.start_worker(clock="wall")
    intervals = [json.loads(line) for line in service.table("intervals", at_least=2)[:2]]
    closed = [(datetime.fromisoformat(each["target"]), each["stale"]) for each in intervals]
    assert closed == [(target, False), (target + INTERVAL, True)]
    service.run("verify")


def test_one_tick_falls_on_each_target_time_and_more_if_the_brokers_clock_is_behind(monkeypatch):
    router = StageRunner(
        Setup(prefix="p", rules=load_rulebook(), clock="wall", shards=1), "route", 0, {}
    )
    clock, ticks = [LONG_AGO + timedelta(seconds=100.1)], []

    class Journal:
        async def append(self, write):
            behind_s = 0.4 if clock[0].minute == 10 else 0
            ticks.append(f"{clock[0]:%M:%S.%f}"[:8])
            appended_ms = round((clock[0].timestamp() - behind_s) * 1000)
            router.take(router.offset, write.messages[0][1], appended_ms)
            return router.offset - 1

    async def sleep(seconds):
        clock[0] += timedelta(seconds=seconds)
        if clock[0].minute == 16:
            raise TimeoutError

    monkeypatch.setattr(asyncio, "sleep", sleep)
    with suppress(TimeoutError):
        asyncio.run(tick_on_time(lambda _: router, Journal(), lambda: clock[0]))
    assert ticks == ["01:40.10", "05:00.00", "10:00.00", "10:00.25", "10:00.50", "15:00.00"]
