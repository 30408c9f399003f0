from collections import defaultdict
from datetime import timedelta

import pytest

from offerstream.events import ScedSolved, encode_event
from offerstream.market import load_rulebook
from offerstream.market.calendar import day_start
from offerstream.streams.setup import Setup
from offerstream.streams.stages import chunking
from offerstream.streams.stages.pipeline import Pipeline
from tests.streams.days import DAY, simulate, thinned
from tests.streams.service import replayed

KAFKA_DEFAULT_LIMIT_BYTES = 1_048_588


def test_state_stops_growing_over_30_days():
    pipeline = Pipeline(Setup(prefix="p", rules=load_rulebook(), clock="event", shards=1))
    sizes, day = defaultdict(list), DAY
    for offset, event in enumerate(thinned(simulate(12, days=30))):
        list(pipeline.take(offset, encode_event(event), 0))
        if event.receipt >= day_start(day) + timedelta(hours=12):
            day += timedelta(days=1)
            for write in pipeline.checkpoints():
                if pieces := [value for _, value, _ in write.messages if value]:
                    sizes[write.topic].append(len(chunking.join(pieces)))
    assert [len(each) for each in sizes.values()] == [30, 30, 30]
    for topic, daily in sizes.items():
        # Ids are kept for a week. From then on one day differs from another, but there is no trend.
        assert sum(daily[20:]) <= 1.1 * sum(daily[10:20]), topic


@pytest.mark.kafka
def test_ten_times_pjms_fleet_works_within_kafkas_default_limit(kafka_service):
    service, events = kafka_service, []
    for event in simulate(12_000):
        events.append(event)
        if event.receipt >= day_start(DAY) + timedelta(minutes=10):
            break
    assert max(len(each.dispatch_mw) for each in events if isinstance(each, ScedSolved)) > 3_000
    middle = next(n for n, each in enumerate(events) if each.receipt >= day_start(DAY))
    first = service.start_worker("--shards=1")  # All the fleet in one checkpoint.
    service.publish(events[:middle])
    tables = replayed(events)
    service.table("decisions", at_least=12_000)
    first.stop()
    service.publish(events[middle:])
    resumed = service.start_worker().wait_for_log("resuming")["offsets"]
    assert resumed["resources[0]"] > 0
    service.check_equals(tables)
    assert len(tables["intervals"]) == 2
    for topic in ("resources-input", "price-input", "route-checkpoints", "resources-checkpoints"):
        sizes = [len(each.value() or b"") for each in service.messages(f"state.1.{topic}")]
        assert 0 < max(sizes) < KAFKA_DEFAULT_LIMIT_BYTES
