import asyncio
import json
from datetime import timedelta

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy
from msgspec.structs import replace

from offerstream.events import ClockTicked, ScedSolved, encode_event
from offerstream.replay.logs import read_logs
from tests.streams.service import replayed

pytestmark = pytest.mark.kafka


async def produce_with_a_bad_header(service, event):
    class NotUtf8(str):
        def encode(self, *_):
            return b"\xff\xfe"

    async with AIOKafkaProducer(bootstrap_servers=service.settings.broker) as producer:
        batch = producer.create_batch()
        batch._builder = _DefaultRecordBatchBuilderPy(2, 0, 0, -1, -1, 0, 2**20)
        headers = [(NotUtf8("ab"), b"")]
        batch.append(timestamp=None, key=None, value=encode_event(event), headers=headers)
        await (await producer.send_batch(batch, f"{service.prefix}.events", partition=0))


def test_bad_messages_become_dead_letters_and_the_stream_goes_on(service, morning):
    worker = service.start_worker()
    cut = len(morning) - 50
    service.publish(morning[:cut])
    tick = b'{"type":"clock_ticked","id":"t","at":"2026-07-15T05:00:00Z"'
    leap = ClockTicked(id="leap", at=morning[-1].at + timedelta(days=3))
    bad = [
        (b"\x00\xff", "malformed"),
        (None, "empty"),
        (tick + b',"v":2}', "newer format"),
        (tick.replace(b"clock_ticked", b"state_estimated") + b',"mw":{"a":1e999}}', "too large"),
        (b'{"a":' * 2_000_000, "nested"),
        (b"x" * (2**24 + 1), "over the limit"),
        (encode_event(leap), "ahead of the market clock"),
    ]
    service.produce([value for value, _ in bad], config={"compression.type": "zstd"}, key=b"\xff")
    asyncio.run(produce_with_a_bad_header(service, morning[cut]))
    service.publish(morning[cut + 1 :])

    service.check_equals(replayed(morning))
    letters = [json.loads(line) for line in service.table("dead_letters", len(bad))]
    assert [each["position"] for each in letters] == list(range(cut, cut + len(bad)))
    for letter, (_, cause) in zip(letters, bad, strict=True):
        assert cause in letter["cause"]
    assert b"\nofferstream_dead_letters_total 7.0\n" in worker.get("/metrics")[1]

    service.produce([encode_event(replace(leap, id="last"))])
    service.run("verify")
    said = service.run("export", "--out", log := service.folder / "exported.jsonl").stderr
    assert list(read_logs([log])) == morning
    assert said.count("Left out the dead letter at position") == len(bad)
    assert f"Left out the event at position {len(morning) + len(bad)}" in said


def test_a_late_case_does_not_rewrite_a_priced_interval(service, morning):
    service.start_worker()
    case = next(each for each in morning if isinstance(each, ScedSolved) and each.approved)
    late = replace(case, id="late", case="late", dispatch_mw=dict.fromkeys(case.dispatch_mw, 1.0))
    service.publish([*morning[:-20], late, *morning[-20:]])
    service.check_equals({"intervals": replayed(morning)["intervals"]})
    service.run("export", "--out", log := service.folder / "exported.jsonl")
    [exported] = [each for each in read_logs([log]) if each.id == "late"]
    assert (exported.at, exported.received) == (case.at, morning[-21].receipt)


def test_a_log_with_a_bad_line_is_not_published_at_all(service, day_log):
    log = service.folder / "bad.jsonl"
    log.write_bytes(
        day_log.read_bytes() + b'{"type":"sced_approved","id":"a","at":"2026-07-17T00:00:00Z"}'
    )
    said = service.run("publish", log, status=2).stderr
    assert "bad.jsonl, line" in said
    assert "`case`" in said
    assert "there is no journal" in service.run("export", "--out", "-", status=2).stderr


def test_committed_transactions_count_and_aborted_ones_do_not(kafka_service, morning):
    service = kafka_service
    first = service.start_worker()
    service.publish(morning[:-60])
    producer = service.producer({"transactional.id": service.prefix, "compression.type": "snappy"})
    producer.init_transactions(60)
    ruin = ClockTicked(id="aborted", at=morning[-1].at + timedelta(hours=3))

    def transact(events, end):
        producer.begin_transaction()
        for event in events:
            producer.produce(f"{service.prefix}.events", encode_event(event))
        producer.flush(60)
        end(60)

    for start in (-60, -50, -40):
        transact(morning[start : start + 10], producer.commit_transaction)
        transact([ruin], producer.abort_transaction)
    service.table("intervals", at_least=len(replayed(morning[:-30])["intervals"]))
    first.stop()  # Its checkpoint is followed by a marker, an aborted event and another marker.
    transact(morning[-30:], producer.commit_transaction)
    service.start_worker()
    service.check_equals(replayed(morning))
    service.run("verify")
