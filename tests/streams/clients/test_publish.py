"""What `publish` checks before it sends a log."""

import re
import shlex
from datetime import UTC, datetime, timedelta

import pytest

from offerstream.events import ScedSolved
from offerstream.replay.logs import write_log
from offerstream.streams import Settings
from offerstream.streams.clients.log_timing import first_not_live
from tests.streams.broker.test_topic_settings import start
from tests.streams.days import first_hours
from tests.streams.service import replayed
from tests.streams.users import offer, peaker


@pytest.mark.kafka
def test_a_recorded_day_is_refused_on_the_wall_clock_with_remedies_that_work(kafka_service, day):
    service, events = kafka_service, first_hours(day, 0.25)
    start(service.settings)
    write_log(events, log := service.folder / "a day.jsonl")
    said = service.run("publish", log, status=2).stderr
    assert "nothing was sent" in said
    assert service.messages("events") == []

    worker, publish, seed = map(shlex.split, re.findall(r"`offerstream ([^`]*)`", said))
    service.run(*seed)
    service.run(*publish)
    service.start_worker(*worker[1:], clock="wall")
    service.settings = Settings(broker=service.settings.broker, prefix=f"{service.prefix}-recorded")
    expected = replayed(events)["intervals"]
    assert service.table("intervals", at_least=len(expected)) == expected != []


@pytest.mark.kafka
@pytest.mark.parametrize("sender", [[], ["--sender=operator"]])
def test_a_first_worker_on_the_wall_clock_refuses_a_recorded_day(kafka_service, day, sender):
    service, events = kafka_service, first_hours(day, 0.25)
    write_log(events, log := service.folder / "day.jsonl")
    assert "no worker has run yet" in service.run("publish", log, *sender).stderr
    said = service.run("worker", status=2).stderr
    assert "holds a recorded day" in said

    [worker] = map(shlex.split, re.findall(r"`offerstream ([^`]*)`", said))
    service.start_worker(*worker[1:], clock="wall")
    expected = replayed(events)["intervals"]
    assert service.table("intervals", at_least=len(expected)) == expected != []


@pytest.mark.kafka
def test_only_new_events_far_behind_the_clock_get_a_warning(kafka_service):
    service, then = kafka_service, datetime(2026, 7, 15, tzinfo=UTC)
    old = [peaker("elm", then), offer("elm-ct", then)]
    later = [peaker(name, then + timedelta(days=3)) for name in ("oak", "ash")]
    service.publish([*old, *later])
    write_log([*old, offer("elm-ct", then, id="offer-2")], log := service.folder / "new.jsonl")
    said = service.run("publish", log).stderr
    assert "1 new event more than a day behind the market clock, which is at 2026-07-18" in said
    assert "warning" not in service.run("publish", log).stderr


@pytest.mark.parametrize(
    ("minutes", "speed", "refused"),
    [
        ((-5, 0), None, None),
        ((-300, 0), None, -300),
        ((0, 300), None, 300),
        ((0, 300), 1, None),
        ((0, 300), 60, 300),
    ],
)
def test_a_log_is_live_if_each_case_would_arrive_near_its_time(minutes, speed, refused):
    now = datetime(2026, 7, 15, tzinfo=UTC)
    times = {str(each): now + timedelta(minutes=each) for each in minutes}
    cases = [
        ScedSolved(id=name, at=at, case=name, target=at, approved=True, dispatch_mw={})
        for name, at in times.items()
    ]
    found = first_not_live([offer("elm-ct", now - timedelta(days=9)), *cases], now, speed)
    assert (int(found.id) if found else None) == refused
