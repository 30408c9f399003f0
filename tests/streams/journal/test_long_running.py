"""Ranges of days, seeding, restoring, and switches while a market runs."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from confluent_kafka import TopicPartition

from offerstream.events import ClockTicked, RulesChanged
from offerstream.events.results import TABLES
from offerstream.market.calendar import DAY as ONE_DAY
from offerstream.market.calendar import day_at, day_start
from offerstream.replay.logs import write_log
from offerstream.sources import simulation
from tests.streams.days import DAY, simulate, thinned
from tests.streams.kafka import wait_until
from tests.streams.service import Service, replayed
from tests.streams.users import offer

pytestmark = pytest.mark.kafka

SECOND, THIRD = DAY + ONE_DAY, DAY + 2 * ONE_DAY


def test_a_range_of_days_across_a_change_of_rules_needs_nothing_from_before_it(kafka_service):
    service, events = kafka_service, thinned(simulate(8, days=3))
    change = RulesChanged(id="change", at=events[0].at, day=SECOND, rules="hourly-2015")
    events.insert(1, change)
    service.add_senders("SUPPLIER-01")
    service.publish(events)
    worker = service.start_worker("--shards=2", "--advance")
    service.check_equals(tables := replayed(events, tables=TABLES))
    assert all(tables[name] for name in ("advance_intervals", "hourly_prices", "marginal_shares"))
    assert any(
        json.loads(each)["event"] == "change" and json.loads(each)["accepted"]
        for each in tables["decisions"]
    )
    assert tables["resources"] != replayed([e for e in events if e is not change])["resources"]
    worker.stop()
    own = {e.resource for e in events if getattr(e, "supplier", None) == "SUPPLIER-01"}
    for table in ("hours", "credits"):
        rows = [row for row in map(json.loads, tables[table]) if row["resource"] in own]
        assert sorted(service.told("SUPPLIER-01", table), key=str) == sorted(rows, key=str)

    first = next(n for n, each in enumerate(events) if each.receipt >= day_start(SECOND))
    journal = TopicPartition(f"{service.prefix}.events", 0, first)
    service.admin.delete_records([journal])[journal].result()
    second_day = f"--from={SECOND}", f"--to={SECOND}"
    assert service.export(*second_day) == [e for e in events if day_at(e.receipt) == SECOND]
    assert f"replayed from position {first:,}" in service.run("verify", *second_day).stdout
    assert "nothing was compared" in service.run("verify", "--from=2027-07-16", status=2).stderr

    last = service.messages("intervals")[-1]
    service.produce(
        [last.value().replace(b'"stale":false', b'"stale":true')], "intervals", key=last.key()
    )
    service.run("verify", *second_day)
    assert "Differences: 1," in service.run("verify", f"--from={THIRD}", status=1).stdout


def test_advance_prices_are_switched_on_and_off_at_a_position(service, morning):
    parts = [morning[:-90], morning[-90:-60], morning[-60:-30], morning[-30:]]
    sent, expected = [], []
    for part, flags in zip(parts, [[], ["--advance"], [], ["--no-advance"]], strict=True):
        # The earlier worker is still at work, with the other setting.
        service.start_worker(*flags).wait_for_log("joining the group")
        before = replayed(sent, tables=TABLES)["advance_intervals"]
        service.publish(part)
        sent += part
        if part in parts[1:3]:
            expected += replayed(sent, tables=TABLES)["advance_intervals"][len(before) :]
    assert expected
    service.check_equals(replayed(morning) | {"advance_intervals": expected})
    assert len(json.loads(service.messages("setup")[-1].value())["advance_switches"]) == 2
    service.run("verify")


def test_a_wall_clock_market_is_seeded_and_restored_with_its_receipts(kafka, kafka_service):
    service, now = kafka_service, datetime.now(UTC)
    two_days = simulation.simulate(8, day_at(now) - ONE_DAY, 1, 2, "normal")
    events = [each for each in thinned(two_days) if each.receipt < now - timedelta(minutes=30)]
    write_log(
        [*events, ClockTicked(id="soon", at=now + ONE_DAY)], log := service.folder / "log.jsonl"
    )
    assert "in the future" in service.run("seed", log, status=2).stderr
    write_log(events, log)
    for _ in range(2):  # As after an interruption.
        service.run("seed", log)
    worker = service.start_worker(clock="wall")
    assert worker.wait_for_log("the market clock leapt")["stale_intervals"] >= 2
    service.add_senders("elm")
    service.submit("elm", offer("elm-ct"))
    wait_until(lambda: service.told("elm", "decisions"), "the seller's decision")
    worker.stop()
    exported = service.export()
    assert exported[: len(events)] == events
    assert exported[len(events)].receipt > now
    assert (
        "can only seed an empty journal"
        in service.run("seed", service.folder / "exported.jsonl", status=2).stderr
    )

    with Service(kafka.address, service.folder / "restored") as restored:
        restored.run("seed", service.folder / "exported.jsonl")
        restored.add_senders("elm")
        restored.start_worker(clock="wall")
        for name, lines in replayed(exported).items():
            assert not lines or set(lines) <= set(restored.table(name, len(lines))), name
        assert restored.export()[: len(exported)] == exported
        restored.submit("elm", offer("elm-ct", id="offer-2"))  # At offset 0 of a new topic.
        wait_until(lambda: len(restored.told("elm", "decisions")) == 2, "both of elm's decisions")
