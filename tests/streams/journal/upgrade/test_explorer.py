"""The explorer of a market that the released commit began."""

import json

import pytest

from tests.analysis.explorer.servers import Client, events_in
from tests.streams.journal.upgrade.test_on_kafka import Takeover


@pytest.mark.kafka
def test_it_marks_the_earlier_releases_day_and_streams_what_is_published(kafka_service, released):
    service, takeover = kafka_service, Takeover(kafka_service, released)
    takeover.run_released(until_hour=0.5).stop()
    worker = service.start_worker()
    service.wait_until_shared([worker])
    client = Client(worker.wait_for_log("serving HTTP")["url"])
    assert any("upgrade" in each for each in client.view("market")["caveats"])
    with client.open("/events") as stream:
        takeover.send(until_hour=1)
        streamed = [each["data"] for each in events_in(stream, 6)]
    service.table("intervals", at_least=12)
    assert streamed == [json.loads(each.value()) for each in service.messages("intervals")][6:12]
